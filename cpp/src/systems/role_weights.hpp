// Rough chances of each part to fail, and to be down, in each period of the mission. They only
// steer the samples. A poor one costs time, and never biases the result.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "batch/block.hpp"
#include "systems/cascade.hpp"
#include "systems/cut_sets.hpp"
#include "systems/repair_queue.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

// The times within which a cut's timed member may fail. With a queue, the cuts that have a member
// from the start have a period of their own, which sets no limit.
struct Period {
  double from;
  double to;
  bool has_start;
};

struct Weights {
  double failures;         // the expected number of the events that it starts, less their factors
  double down;             // the same for those that it would still be down from
  double still_down;       // the chance that it has been down from the start
  double outage;           // the length of the window in which a failure would leave it down
  double forced_survival;  // the chance that it is kept from failing before a forced failure
  int generation;          // to which that applies: 0 is the original part
};

class RoleWeights {
 public:
  RoleWeights(const System& system, const QueueBounds& bounds, const Checkpoint& checkpoint);

  // Roughly how often a disk goes down in one mission, and how many jobs a queue would make of it.
  [[nodiscard]] double events() const { return events_; }
  [[nodiscard]] double jobs() const { return jobs_; }

  [[nodiscard]] std::span<const Period> periods() const { return periods_; }
  [[nodiscard]] const Weights& of(Id part, std::size_t period) const {
    return weights_[first_weights_[part] + period];
  }
  [[nodiscard]] const UnitTraits& traits(Id unit) const { return traits_[unit]; }
  [[nodiscard]] const Cascade& cascade(Id group, std::size_t node, std::size_t victims) const {
    return cascades_[first_cascades_[system_.nodes.starts[group] + node] + victims - 1];
  }

  // Returns the function that CutSets needs.
  [[nodiscard]] auto roles(Id group, std::size_t period) const {
    return [this, group, period, nodes = system_.nodes[group]](std::size_t i, auto take) {
      const Node& node = nodes[i];
      const Part& part = system_.parts[node.part];
      const Weights& weights = of(node.part, period);
      const double raised = start_factor(part.growth_unit, period);
      take({raised * part.own * weights.failures, node.shards, Reason::own_failure, true});
      take({raised * part.own * weights.down, node.shards, Reason::own_failure, false});
      if (node.is_down_at_start && weights.still_down > 0)
        take({weights.still_down, node.shards, Reason::from_the_start, false});
      if (node.exposure == no_id) return;

      // Any of the group's disks in the unit may be the anchor, so each has an equal part.
      const Exposure& exposure = system_.exposures[node.exposure];
      const double length = periods_[period].to - periods_[period].from;
      const auto disks = static_cast<double>(exposure.disks());
      const auto most = static_cast<std::size_t>(system_.groups[group].parity) + 1;
      for (std::size_t victims = 1; victims <= exposure.disks(); ++victims) {
        if (part.burst_unit != no_id) {
          const double rate =
              raised * burst_rate(part.burst_unit, period) * exposure.chances[victims] / disks;
          const int shards = victims == 1 ? node.shards : exposure.max_shards[victims];
          take({rate * length, shards, Reason::burst, true, victims});
          take({rate * weights.outage, shards, Reason::burst, false, victims});
        }
        if (system_.has_cascades && victims <= most) {
          // The scores of cascades vary more than others, so they need more of the samples.
          const double rate = 4 * raised * cascade(group, i, victims).rate() / disks;
          const int shards = exposure.max_shards[victims];
          take({rate * raised_steps(part, raised, victims) * length, shards, Reason::cascade, true,
                victims});
          take({rate * weights.outage, shards, Reason::cascade, false, victims});
        }
      }
    };
  }

  // Most groups of a large system have the same roles as their neighbour.
  [[nodiscard]] bool have_same_roles(Id one, Id other) const;

 private:
  [[nodiscard]] double burst_rate(Id unit, std::size_t period) const {
    return burst_rates_[unit * periods_.size() + period];
  }
  // The growth from the disks that are down at the start.
  [[nodiscard]] double start_factor(Id unit, std::size_t period) const {
    return unit == no_id || start_factors_.empty()
               ? 1
               : start_factors_[unit * periods_.size() + period];
  }
  // That growth raises each step of a cascade. Only a timed one gets this, or cuts with two
  // cascades in one unit, which cannot happen, might outweigh all others.
  [[nodiscard]] double raised_steps(const Part& part, double raised, std::size_t victims) const {
    if (raised == 1) return 1;
    const auto steps = static_cast<int>(part.bursts > 0 ? 1 + victims / 3 : victims);
    return std::pow(raised, std::min(steps, traits(part.growth_unit).fast - 1));
  }
  void weigh_start();
  void weigh_parts(const QueueBounds& bounds, const Checkpoint& checkpoint);
  void weigh_bursts();
  void weigh_cascades(const QueueBounds& bounds, const Checkpoint& checkpoint);

  const System& system_;
  std::vector<Period> periods_;
  std::vector<Weights> weights_;
  std::vector<Id> first_weights_;  // Neighbours with the same distributions share theirs.
  std::vector<double> burst_rates_;
  std::vector<Id> burst_kinds_;  // Units with the same rates have the same kind.
  std::vector<double> start_factors_;
  std::vector<UnitTraits> traits_;
  std::vector<Cascade> cascades_;
  std::vector<Id> first_cascades_;  // by node
  double events_ = 0;
  double jobs_ = 0;
};

// The share of a part's failures that are expected to find no spare.
double share_without_spare(const System& system, const Part& part);

}  // namespace mttdl::systems
