// Take a part with the constant failure rate lambda and the outage D, and a period (t0, t1). Let
// S(t) = P(D > t), M(t) = E[min(D, t)] and t' = (t0 + t1) / 2. Its weight as a member of a cut is
//
//                         if it is timed               otherwise
//   by its own failure    lambda (t1 - t0)             lambda M(t')
//   anchoring a burst     beta P(k) (t1 - t0) / d      beta P(k) M(t') / d
//   down from the start                                (S(t0) + S(t1)) / 2
//
// beta is the unit's burst rate, and P(k) the chance that a burst takes exactly k of the group's d
// disks there. A cascade is like a burst. For a part that ages, the first row follows from the
// distribution of its first failure and a rough renewal rate.
#include "systems/role_weights.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

namespace mttdl::systems {
namespace {

// The time for which a queue would leave a shard of the part missing if it came first.
double shortest_outage(const System& system, const QueueBounds& bounds, Id index) {
  const Part& part = system.parts[index];
  const double share = share_without_spare(system, part);
  const double wait = share * part.rebuild + (1 - share) * part.spare_rebuild;
  return std::max(part.delay, bounds.lacks_room(system, index) ? wait : 0) + bounds.mean_job;
}

double longest_start(const System& system, const QueueBounds& bounds) {
  double load = 0;
  double wait = 0;
  for (const Id part : system.failed) {
    load += bounds.load[part];
    for (const Shard& shard : system.start_shards_on[part]) {
      wait = std::max(wait, start_wait(system, shard, system.parts[part].rebuild));
    }
  }
  return std::min(wait + load + bounds.longest_job, system.mission);
}

// Periods are short at first, where the chance of being down still changes quickly.
std::vector<Period> periods_of(const System& system, const QueueBounds& bounds) {
  const bool is_queued = system.is_queued();
  std::vector<Period> periods;
  double to = system.mission;
  const bool ages =
      std::ranges::any_of(system.parts, [](const Part& x) { return x.lifetime.ages(); });
  if (!is_queued || ages) {
    const double quickest =
        is_queued ? bounds.mean_job
                  : std::ranges::min(system.parts, {}, &Part::spare_rebuild).spare_rebuild;
    while (to > std::min(quickest, system.mission) / 16) {
      periods.push_back({to - std::min(system.mission / (ages ? 24 : 3), to / 3), to, !is_queued});
      to = periods.back().from;
    }
  }
  periods.push_back({0, to, !is_queued});
  if (is_queued && !system.failed.empty()) {
    periods.push_back({0, longest_start(system, bounds), true});
  }
  return periods;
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

// Where an outage is drawn out by the failures that follow it, it has no upper limit.
double rough_survival(const System& system, const Part& part, double time) {
  const RebuildDistribution& distribution = system.rebuild_distribution;
  const double share = share_without_spare(system, part);
  const double survival = share * distribution.survival(part.rebuild, time) +
                          (1 - share) * distribution.survival(part.spare_rebuild, time);
  if (part.restart_set == no_id) return survival;
  return std::max(survival, std::pow(1 + time / part.rebuild, -3));
}

// `outage` is for a queue, and is otherwise 0.
Weights weights_of(const System& system, const Part& part, double outage, const Period& period) {
  const Lifetime& lifetime = part.lifetime;
  const auto [from, to, has_start] = period;
  const double middle = (from + to) / 2;
  const auto survival = [&](double time) { return rough_survival(system, part, time); };
  double still_down = has_start ? 1 : 0;
  if (system.is_queued()) {
    outage = std::min(outage, system.mission);
  } else {
    const RebuildDistribution& distribution = system.rebuild_distribution;
    const double share = share_without_spare(system, part);
    outage = share * distribution.restricted_mean(part.rebuild, middle) +
             (1 - share) * distribution.restricted_mean(part.spare_rebuild, middle);
    still_down = (survival(from) + survival(to)) / 2;
  }
  Weights weights{lifetime.rate * (to - from), lifetime.rate * outage, still_down, outage, 0, 0};
  if (!lifetime.ages()) return weights;

  const double replaced = -std::expm1(-lifetime.cumulative_hazard(part.age, middle));
  const double later = replaced * renewal_rate(part, replaced, middle);
  weights.failures = first_failures(lifetime, part.age, from, to) + later * (to - from);
  if (system.is_queued()) {
    weights.down =
        first_failures(lifetime, part.age, from, to + outage) * outage / (to - from + outage) +
        later * outage;
  } else {
    // A worn part may be sure to fail at once, and so be down since before `earliest`.
    const double earliest = std::max(middle - outage, 0.0);
    weights.down = first_failures(lifetime, part.age, earliest, middle) + later * outage +
                   first_failures(lifetime, part.age, 0, earliest) * survival(middle);
  }
  if (lifetime.shape > 1 && !part.failed && later > 0) {
    // The original part then survives about as often as it is the one that fails.
    const double later_share = later * (to - from) / weights.failures;
    weights.forced_survival = std::clamp(1 - later_share / replaced, 0.0, 0.9);
    if (later_share > 0.5) {
      const double first_life = lifetime.time_to_hazard(part.age, 1);
      weights.generation =
          static_cast<int>(std::clamp(std::round((middle - first_life) * lifetime.rate), 1.0, 1e3));
      // Without sharp wear, or after many lives, nobody can say which replacement will be in
      // service.
      weights.forced_survival =
          std::clamp(1 - 2 * std::sqrt(weights.generation) / lifetime.shape, 0.0, 0.9);
    }
  }
  return weights;
}

}  // namespace

double share_without_spare(const System& system, const Part& part) {
  if (part.spare_set == no_id) return 1;
  return std::max(std::pow(0.5, system.spares[part.spare_set]), 0.02);
}

RoleWeights::RoleWeights(const System& system, const QueueBounds& bounds,
                         const Checkpoint& checkpoint)
    : system_(system), periods_(periods_of(system, bounds)) {
  weigh_parts(bounds, checkpoint);
  weigh_bursts();
  if (!system.failed.empty()) weigh_start();
  if (system.has_cascades) weigh_cascades(bounds, checkpoint);
}

void RoleWeights::weigh_parts(const QueueBounds& bounds, const Checkpoint& checkpoint) {
  const auto outage = [&](Id part) {
    return system_.is_queued() ? shortest_outage(system_, bounds, part) : 0;
  };
  const auto parameters = [&](Id part) {
    const Part& x = system_.parts[part];
    return std::tuple(x.lifetime.rate, x.lifetime.shape, x.age, x.rebuild, x.spare_rebuild,
                      share_without_spare(system_, x), x.restart_set == no_id, x.failed,
                      outage(part));
  };
  for (Id index = 0; index < system_.parts.size(); ++index) {
    checkpoint();
    const Part& part = system_.parts[index];
    if (index == 0 || parameters(index) != parameters(index - 1)) {
      for (const Period& period : periods_) {
        weights_.push_back(weights_of(system_, part, outage(index), period));
      }
    }
    first_weights_.push_back(static_cast<Id>(weights_.size() - periods_.size()));
    double failures = 0;
    for (std::size_t period = 0; period < periods_.size(); ++period) {
      if (!system_.is_queued() || !periods_[period].has_start)
        failures += of(index, period).failures;
    }
    if (part.burst_unit == no_id) {
      failures *= part.own;
    } else {
      const auto size = static_cast<double>(system_.burst_units[part.burst_unit].size());
      failures *= part.own + part.bursts * std::min(system_.burst_size, size);
    }
    events_ += failures * static_cast<double>(system_.disks_below[index].size());
    jobs_ += failures * static_cast<double>(system_.shards_on[index].size());
  }
}

void RoleWeights::weigh_bursts() {
  std::map<std::vector<double>, Id> kinds;
  for (std::size_t unit = 0; unit + 1 < system_.burst_units.starts.size(); ++unit) {
    for (std::size_t period = 0; period < periods_.size(); ++period) {
      double bursts = 0;
      for (const Id disk : system_.burst_units[unit]) {
        bursts += system_.parts[disk].bursts * of(disk, period).failures;
      }
      burst_rates_.push_back(bursts / (periods_[period].to - periods_[period].from));
    }
    const auto own = burst_rates_.end() - static_cast<std::ptrdiff_t>(periods_.size());
    const auto kind = kinds.try_emplace({own, burst_rates_.end()}, static_cast<Id>(kinds.size()));
    burst_kinds_.push_back(kind.first->second);
  }
}

void RoleWeights::weigh_start() {
  constexpr double likely_failure = 0.03;  // within one outage; more adds little to a cut
  for (std::size_t unit = 0; unit + 1 < system_.growth_units.starts.size(); ++unit) {
    const auto disks = system_.growth_units[unit];
    const double rate = system_.parts[disks.front()].typical_rate;
    for (std::size_t period = 0; period < periods_.size(); ++period) {
      double grown = 1;
      for (const Id disk : disks) {
        if (system_.parts[disk].failed) grown *= 1 + system_.growth * of(disk, period).still_down;
      }
      const double most = std::max(likely_failure / (rate * of(disks.front(), period).outage), 1.0);
      start_factors_.push_back(std::min(system_.growth_factor(rate, std::min(grown, 1e30)), most));
    }
  }
}

void RoleWeights::weigh_cascades(const QueueBounds& bounds, const Checkpoint& checkpoint) {
  // Units that are nearly alike share their cascades.
  const auto rounded = [](double x) {
    return x > 0 ? std::exp2(std::round(8 * std::log2(x)) / 8) : 0;
  };
  constexpr double likely_failure = 0.3;  // of one disk within one outage
  for (std::size_t unit = 0; unit + 1 < system_.growth_units.starts.size(); ++unit) {
    const auto disks = system_.growth_units[unit];
    const auto size = static_cast<double>(disks.size());
    UnitTraits sums{};
    for (const Id disk : disks) {
      const Part& part = system_.parts[disk];
      sums.rate += part.own * part.typical_rate / size;
      sums.burst_rate += part.bursts * part.typical_rate;
      const double outage = system_.is_queued()
                                ? shortest_outage(system_, bounds, disk) + bounds.load[disk]
                                : part.rebuild;
      sums.outage += std::min(outage, system_.mission) / size;
    }
    UnitTraits traits{rounded(sums.rate), rounded(sums.burst_rate), rounded(sums.outage), 1};
    while (traits.fast < size &&
           traits.rate * traits.outage *
                   system_.growth_factor(traits.rate, system_.grown(traits.fast)) <
               likely_failure) {
      ++traits.fast;
    }
    traits_.push_back(traits);
  }

  const int most_parity = std::ranges::max(system_.groups, {}, &Group::parity).parity;
  std::map<std::pair<UnitTraits, Id>, Id> known;
  for (const Node& node : system_.nodes.items) {
    checkpoint();
    first_cascades_.push_back(no_id);
    if (node.exposure == no_id) continue;
    const UnitTraits& traits = traits_[system_.parts[node.part].growth_unit];
    const auto [entry, is_new] =
        known.try_emplace({traits, node.exposure}, static_cast<Id>(cascades_.size()));
    first_cascades_.back() = entry->second;
    const Exposure& exposure = system_.exposures[node.exposure];
    const int most = std::min(static_cast<int>(exposure.disks()), most_parity + 1);
    for (int target = 1; is_new && target <= most; ++target) {
      checkpoint();
      cascades_.emplace_back(system_, traits, exposure, target);
    }
  }
}

bool RoleWeights::have_same_roles(Id one, Id other) const {
  const auto traits = [&](const Node& node) {
    const Part& part = system_.parts[node.part];
    const auto index = static_cast<std::size_t>(&node - system_.nodes.items.data());
    return std::tuple(first_weights_[node.part], part.own, part.is_disk(), node.exposure,
                      node.shards, node.subtree, node.unit_shards, node.continues_unit,
                      node.is_down_at_start, start_factor(part.growth_unit, periods_.size() - 1),
                      system_.has_cascades ? first_cascades_[index] : no_id);
  };
  const auto are_alike = [&](const Node& first, const Node& second) {
    if (traits(first) != traits(second)) return false;
    const Id unit = system_.parts[first.part].burst_unit;
    const Id other_unit = system_.parts[second.part].burst_unit;
    if (unit == no_id || other_unit == no_id) return unit == other_unit;
    return burst_kinds_[unit] == burst_kinds_[other_unit];
  };
  return std::ranges::equal(system_.nodes[one], system_.nodes[other], are_alike);
}

}  // namespace mttdl::systems
