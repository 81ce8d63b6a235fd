#include "systems/proposal.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "batch/crew.hpp"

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

// The first life exactly, and its successors at the mean rate of a young part.
double expected_failures(const Part& part, double from, double to) {
  const Life& life = part.life;
  if (!life.ages()) return life.hazard(0, to - from);
  const double first = std::exp(-life.hazard(part.age, from)) *
                       -std::expm1(-life.hazard(part.age + from, to - from));
  const double replaced = -std::expm1(-life.hazard(part.age, to));
  const double youth = std::min(to, 1 / life.rate);
  return first + replaced * life.hazard(0, youth) / youth * (to - from);
}

Masses masses_of(const Part& part, const RebuildLaw& law, double from, double to) {
  const double middle = (from + to) / 2;
  const double reach = law.reach(part.rebuild, middle);
  const auto survival = [&](double time) { return law.survival(part.rebuild, time); };
  return {.failures = expected_failures(part, from, to),
          .down = expected_failures(part, std::max(middle - reach, 0.0), middle),
          .still_down = part.failed ? (survival(from) + survival(to)) / 2 : 0,
          .reach = reach};
}

double rough_read_chance(const System& system, std::size_t group) {
  double hazard = 0;
  double shards = 0;
  for (const Node& node : system.nodes[group]) {
    if (!system.parts[node.part].is_disk()) continue;
    hazard += node.shards * system.parts[node.part].read_hazard;
    shards += node.shards;
  }
  const auto [parity, copies] = system.groups[group];
  return parity == 0 ? 0 : -std::expm1(-copies * hazard * (shards - parity) / shards);
}

}  // namespace

Proposal::Proposal(const System& system, const Checkpoint& checkpoint)
    : system_(system), edges_(period_edges(system)) {
  masses_.reserve(system.parts.size() * periods());
  for (const Part& part : system.parts) {
    checkpoint();
    for (std::size_t period = 0; period < periods(); ++period) {
      masses_.push_back(masses_of(part, system.rebuild_law, start_of(period), end_of(period)));
      events_ += masses_.back().failures;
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

void Proposal::weigh_groups(int threads, const Checkpoint& interrupt) {
  const std::size_t groups = system_.groups.size();
  read_chances_.resize(groups);
  cumulative_.resize(groups * periods());
  Crew(static_cast<Index>(groups), threads, interrupt)
      .run([&](const Crew::Take& take, const Checkpoint& checkpoint) {
        Cuts cuts;
        for (Crew::Range range = take(); range.size() > 0; range = take()) {
          for (auto group = static_cast<Id>(range.first); group < range.end; ++group) {
            checkpoint();
            read_chances_[group] = rough_read_chance(system_, group);
            for (std::size_t period = 0; period < periods(); ++period) {
              cumulative_[group * periods() + period] =
                  cuts.total(system_.nodes[group], system_.groups[group].parity,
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
