#include "systems/proposal.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "batch/parallel_for.hpp"

namespace mttdl::systems {
namespace {

// Short at first, where the chance of being down still changes quickly.
std::vector<double> period_edges(const System& system) {
  const double quickest = std::ranges::min(system.parts, {}, &Part::rebuild).rebuild;
  const double shortest = std::min(quickest, system.mission) / 16;
  std::vector<double> edges{system.mission};
  while (edges.back() > shortest) {
    edges.push_back(edges.back() - std::min(system.mission / 12, edges.back() / 3));
  }
  edges.push_back(0);
  std::ranges::reverse(edges);
  return edges;
}

double first_failures(const Life& life, double age, double from, double to) {
  return std::exp(-life.hazard(age, from)) * -std::expm1(-life.hazard(age + from, to - from));
}

// Roughly how often the successors of a part fail at a time, given that it has been replaced.
double successors_rate(const Part& part, double replaced, double time) {
  const Life& life = part.life;
  if (life.shape < 1 || replaced < 0.02) {
    const double youth = std::min(time, 1 / life.rate);
    return life.hazard(0, youth) / youth;
  }
  // With wear, it matters when they were born.
  constexpr int births = 8;
  double sum = 0;
  for (int i = 0; i < births; ++i) {
    const double age = time - life.span(part.age, -std::log1p(-replaced * (i + 0.5) / births));
    if (!(age > 0)) continue;
    const double hazard = life.hazard(0, age);
    const double survival = std::exp(-hazard);
    sum += survival * life.shape * hazard / age + life.rate * std::pow(1 - survival, life.shape);
  }
  return sum / births;
}

Masses masses_of(const Part& part, const RebuildLaw& law, double from, double to) {
  const Life& life = part.life;
  const double middle = (from + to) / 2;
  const double reach = law.reach(part.rebuild, middle);
  const auto survival = [&](double time) { return law.survival(part.rebuild, time); };
  Masses masses{.failures = life.rate * (to - from),
                .down = life.rate * reach,
                .still_down = part.failed ? (survival(from) + survival(to)) / 2 : 0,
                .reach = reach,
                .spared = 0};
  if (!life.ages()) return masses;

  const double replaced = -std::expm1(-life.hazard(part.age, middle));
  const double later = replaced * successors_rate(part, replaced, middle);
  const double first = first_failures(life, part.age, from, to);
  masses.failures = first + later * (to - from);
  // A worn part may be sure to fail at once, and then be down from before the reach.
  const double earliest = std::max(middle - reach, 0.0);
  masses.down = first_failures(life, part.age, earliest, middle) + later * reach +
                first_failures(life, part.age, 0, earliest) * survival(middle);
  if (life.shape > 1 && !part.failed && later > 0) {
    // So that the first life lasts about as often as it is the one that fails.
    const double later_share = later * (to - from) / masses.failures;
    masses.spared = std::clamp(1 - later_share / replaced, 0.0, 0.9);
  }
  return masses;
}

bool have_same_laws(const Part& one, const Part& other) {
  const auto laws = [](const Part& x) {
    return std::tie(x.life.rate, x.life.shape, x.age, x.rebuild, x.failed);
  };
  return laws(one) == laws(other);
}

double rough_read_chance(const System& system, std::size_t group) {
  double hazard = 0;
  double shards = 0;
  for (const Node& node : system.nodes[group]) {
    if (!system.parts[node.part].is_disk()) continue;
    hazard += node.shards * system.parts[node.part].read_hazard;
    shards += node.shards;
  }
  const auto [parity, read] = system.groups[group];
  return parity == 0 ? 0 : -std::expm1(-read * hazard * (shards - parity) / shards);
}

}  // namespace

Proposal::Proposal(const System& system, const Checkpoint& checkpoint)
    : system_(system), edges_(period_edges(system)) {
  for (Id part = 0; part < system.parts.size(); ++part) {
    checkpoint();
    const Part& own = system.parts[part];
    if (part == 0 || !have_same_laws(own, system.parts[part - 1])) {
      for (std::size_t period = 0; period < periods(); ++period) {
        masses_.push_back(masses_of(own, system.rebuild_law, start_of(period), end_of(period)));
      }
    }
    first_masses_.push_back(static_cast<Id>(masses_.size() - periods()));
    for (std::size_t period = 0; period < periods(); ++period) {
      events_ +=
          masses(part, period).failures * static_cast<double>(system.disks_below[part].size());
    }
  }
  for (const Host& host : system.hosts) {
    events_ += host.burst_rate * system.mission * system.burst_sizes.mean_within(host.size);
  }
}

auto Proposal::roles(Id group, std::size_t period) const {
  return [this, period, nodes = system_.nodes[group]](std::size_t i, auto take) {
    const Node& node = nodes[i];
    const Masses& mass = masses(node.part, period);
    take({mass.failures, node.shards, Reason::own_failure, true});
    take({mass.down, node.shards, Reason::own_failure, false});
    if (mass.still_down > 0) take({mass.still_down, node.shards, Reason::from_the_start, false});
    if (node.exposure == nobody) return;
    const Exposure& exposure = system_.exposures[node.exposure];
    const double rate = system_.hosts[system_.parts[node.part].host].burst_rate;
    for (std::size_t victims = 1; victims <= exposure.disks(); ++victims) {
      // Any of the group's disks in the host may be the anchor, so each has an equal part.
      const double own = rate * exposure.chances[victims] / static_cast<double>(exposure.disks());
      const int shards = shards_taken(node, victims);
      take({own * (end_of(period) - start_of(period)), shards, Reason::burst, true, victims});
      take({own * mass.reach, shards, Reason::burst, false, victims});
    }
  };
}

// Whether two groups have the same masses, as most in a large system do.
bool Proposal::weigh_alike(Id one, Id other) const {
  const auto traits = [&](const Node& node) {
    const Id host = system_.parts[node.part].host;
    return std::tuple(first_masses_[node.part], node.exposure, node.shards, node.subtree,
                      node.host_shards, node.continues_host,
                      host == nobody ? 0 : system_.hosts[host].burst_rate);
  };
  return system_.groups[one].parity == system_.groups[other].parity &&
         read_chance(one) == read_chance(other) &&
         std::ranges::equal(system_.nodes[one], system_.nodes[other], {}, traits, traits);
}

void Proposal::weigh_groups(int threads, const Checkpoint& interrupt) {
  const std::size_t groups = system_.groups.size();
  read_chances_.resize(groups);
  cumulative_.resize(groups * periods());
  ParallelFor(static_cast<Index>(groups), threads, interrupt)
      .run([&](const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint) {
        Cuts cuts;
        for (ParallelFor::Range range = next_range(); range.size() > 0; range = next_range()) {
          const auto first = static_cast<Id>(range.first);
          const auto end = static_cast<Id>(range.end);
          for (Id group = first; group < end; ++group) {
            checkpoint();
            read_chances_[group] = rough_read_chance(system_, group);
            double* const own = &cumulative_[group * periods()];
            if (group > first && weigh_alike(group, group - 1)) {
              std::copy_n(own - periods(), periods(), own);
              continue;
            }
            for (std::size_t period = 0; period < periods(); ++period) {
              own[period] = cuts.total(system_.nodes[group], system_.groups[group].parity,
                                       read_chances_[group], roles(group, period));
            }
          }
        }
      });
  std::partial_sum(cumulative_.begin(), cumulative_.end(), cumulative_.begin());
}

void Proposal::draw(Random& random, Cuts& cuts, Plan& plan) const {
  const auto index = static_cast<std::size_t>(
      std::ranges::lower_bound(cumulative_, random.uniform() * total()) - cumulative_.begin());
  plan.group = static_cast<Id>(index / periods());
  plan.period = index % periods();
  const auto for_each_role = roles(plan.group, plan.period);
  cuts.total(system_.nodes[plan.group], system_.groups[plan.group].parity, read_chance(plan.group),
             for_each_role);
  cuts.draw(for_each_role, random, plan.cut);
}

std::size_t Proposal::period_of(double time) const {
  const auto later = std::upper_bound(edges_.begin() + 1, edges_.end() - 1, time);
  return static_cast<std::size_t>(later - edges_.begin()) - 1;
}

}  // namespace mttdl::systems
