// A group g, a period j = (t0, t1) and a cut c of g are drawn with the probability W / Z, where
//
//   W(g, j, c) = e(g, c) prod_(m in c) w_m(j),   Z = the sum of W over all g, j and c.
//
// e is 1 if c takes more shards than the parity, and the rough chance of a read error if it takes
// exactly as many. Take a part with the constant failure rate lambda and the rebuild time D, and
// let S(t) = P(D > t), M(t) = E[min(D, t)] and t' = (t0 + t1) / 2. Its weight w_m as a member is
//
//                         as the trigger               down at the trigger's time
//   by its own failure    lambda (t1 - t0)             lambda M(t')
//   anchoring a burst     beta P(k) (t1 - t0) / d      beta P(k) M(t') / d
//   down from the start                                (S(t0) + S(t1)) / 2
//
// beta is the host's burst rate, and P(k) the chance that a burst takes exactly k of the group's d
// disks there. For a part that ages, weights_of estimates the first row from the distribution of
// its first failure and a rough renewal rate.
#include "systems/proposal.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "batch/parallel_for.hpp"

namespace mttdl::systems {
namespace {

// Periods are short at first, where the chance of being down still changes quickly.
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

double first_failures(const Lifetime& lifetime, double age, double from, double to) {
  return std::exp(-lifetime.cumulative_hazard(age, from)) *
         -std::expm1(-lifetime.cumulative_hazard(age + from, to - from));
}

// The rough failure rate of a part's replacements at a time, given that it has been replaced.
double renewal_rate(const Part& part, double replaced, double time) {
  const Lifetime& lifetime = part.lifetime;
  if (lifetime.shape < 1 || replaced < 0.02) {
    const double horizon = std::min(time, 1 / lifetime.rate);
    return lifetime.cumulative_hazard(0, horizon) / horizon;
  }
  // With wear, it matters when they were installed, so this averages over quantiles of that time.
  constexpr int quantiles = 8;
  double sum = 0;
  for (int i = 0; i < quantiles; ++i) {
    const double age =
        time - lifetime.time_to_hazard(part.age, -std::log1p(-replaced * (i + 0.5) / quantiles));
    if (!(age > 0)) continue;
    const double hazard = lifetime.cumulative_hazard(0, age);
    const double survival = std::exp(-hazard);
    sum += survival * lifetime.shape * hazard / age +
           lifetime.rate * std::pow(1 - survival, lifetime.shape);
  }
  return sum / quantiles;
}

Weights weights_of(const Part& part, const RebuildDistribution& distribution, double from,
                   double to) {
  const Lifetime& lifetime = part.lifetime;
  const double middle = (from + to) / 2;
  const double restricted_mean = distribution.restricted_mean(part.rebuild, middle);
  const auto survival = [&](double time) { return distribution.survival(part.rebuild, time); };
  Weights weights{.failures = lifetime.rate * (to - from),
                  .down = lifetime.rate * restricted_mean,
                  .still_down = part.failed ? (survival(from) + survival(to)) / 2 : 0,
                  .restricted_mean = restricted_mean,
                  .forced_survival = 0};
  if (!lifetime.ages()) return weights;

  const double replaced = -std::expm1(-lifetime.cumulative_hazard(part.age, middle));
  const double later = replaced * renewal_rate(part, replaced, middle);
  const double first = first_failures(lifetime, part.age, from, to);
  weights.failures = first + later * (to - from);
  // A worn part may be sure to fail at once, and so be down since before `earliest`.
  const double earliest = std::max(middle - restricted_mean, 0.0);
  weights.down = first_failures(lifetime, part.age, earliest, middle) + later * restricted_mean +
                 first_failures(lifetime, part.age, 0, earliest) * survival(middle);
  if (lifetime.shape > 1 && !part.failed && later > 0) {
    // The original part then survives about as often as it is the one that fails.
    const double later_share = later * (to - from) / weights.failures;
    weights.forced_survival = std::clamp(1 - later_share / replaced, 0.0, 0.9);
  }
  return weights;
}

bool have_same_distributions(const Part& one, const Part& other) {
  const auto parameters = [](const Part& x) {
    return std::tie(x.lifetime.rate, x.lifetime.shape, x.age, x.rebuild, x.failed);
  };
  return parameters(one) == parameters(other);
}

double rough_read_error_chance(const System& system, std::size_t group) {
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
    if (part == 0 || !have_same_distributions(own, system.parts[part - 1])) {
      for (std::size_t period = 0; period < periods(); ++period) {
        weights_.push_back(
            weights_of(own, system.rebuild_distribution, start_of(period), end_of(period)));
      }
    }
    first_weights_.push_back(static_cast<Id>(weights_.size() - periods()));
    for (std::size_t period = 0; period < periods(); ++period) {
      events_ +=
          weights(part, period).failures * static_cast<double>(system.disks_below[part].size());
    }
  }
  for (const Host& host : system.hosts) {
    events_ += host.burst_rate * system.mission * system.burst_sizes.mean_within(host.size);
  }
}

auto Proposal::roles(Id group, std::size_t period) const {
  return [this, period, nodes = system_.nodes[group]](std::size_t i, auto take) {
    const Node& node = nodes[i];
    const Weights& part = weights(node.part, period);
    take({part.failures, node.shards, Reason::own_failure, true});
    take({part.down, node.shards, Reason::own_failure, false});
    if (part.still_down > 0) take({part.still_down, node.shards, Reason::from_the_start, false});
    if (node.exposure == no_id) return;
    const BurstExposure& exposure = system_.exposures[node.exposure];
    const double rate = system_.hosts[system_.parts[node.part].host].burst_rate;
    for (std::size_t victims = 1; victims <= exposure.disks(); ++victims) {
      // Any of the group's disks in the host may be the anchor, so each has an equal part.
      const double own = rate * exposure.chances[victims] / static_cast<double>(exposure.disks());
      const int shards = shards_taken(node, victims);
      take({own * (end_of(period) - start_of(period)), shards, Reason::burst, true, victims});
      take({own * part.restricted_mean, shards, Reason::burst, false, victims});
    }
  };
}

// Most groups of a large system have the same weights as their neighbour.
bool Proposal::have_same_weights(Id one, Id other) const {
  const auto traits = [&](const Node& node) {
    const Id host = system_.parts[node.part].host;
    return std::tuple(first_weights_[node.part], node.exposure, node.shards, node.subtree,
                      node.host_shards, node.continues_host,
                      host == no_id ? 0 : system_.hosts[host].burst_rate);
  };
  return system_.groups[one].parity == system_.groups[other].parity &&
         read_error_chance(one) == read_error_chance(other) &&
         std::ranges::equal(system_.nodes[one], system_.nodes[other], {}, traits, traits);
}

void Proposal::weigh_groups(int threads, const Checkpoint& interrupt) {
  const std::size_t groups = system_.groups.size();
  read_error_chances_.resize(groups);
  cumulative_.resize(groups * periods());
  ParallelFor(static_cast<Index>(groups), threads, interrupt)
      .run([&](const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint) {
        CutSets cuts;
        for (ParallelFor::Range range = next_range(); range.size() > 0; range = next_range()) {
          const auto first = static_cast<Id>(range.first);
          const auto end = static_cast<Id>(range.end);
          for (Id group = first; group < end; ++group) {
            checkpoint();
            read_error_chances_[group] = rough_read_error_chance(system_, group);
            double* const own = &cumulative_[group * periods()];
            if (group > first && have_same_weights(group, group - 1)) {
              std::copy_n(own - periods(), periods(), own);
              continue;
            }
            for (std::size_t period = 0; period < periods(); ++period) {
              own[period] = cuts.total(system_.nodes[group], system_.groups[group].parity,
                                       read_error_chances_[group], roles(group, period));
            }
          }
        }
      });
  std::partial_sum(cumulative_.begin(), cumulative_.end(), cumulative_.begin());
}

void Proposal::draw(Random& random, CutSets& cuts, ForcedCut& cut) const {
  const auto index = static_cast<std::size_t>(
      std::ranges::lower_bound(cumulative_, random.uniform() * total()) - cumulative_.begin());
  cut.group = static_cast<Id>(index / periods());
  cut.period = index % periods();
  const auto for_each_role = roles(cut.group, cut.period);
  cuts.total(system_.nodes[cut.group], system_.groups[cut.group].parity,
             read_error_chance(cut.group), for_each_role);
  cuts.draw(for_each_role, random, cut.members);
}

std::size_t Proposal::period_of(double time) const {
  const auto later = std::upper_bound(edges_.begin() + 1, edges_.end() - 1, time);
  return static_cast<std::size_t>(later - edges_.begin()) - 1;
}

}  // namespace mttdl::systems
