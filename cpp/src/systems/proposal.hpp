// The proposal distribution: which cut of which group a sample forces, and in which period.
#pragma once

#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include "batch/block.hpp"
#include "batch/random.hpp"
#include "systems/cut_sets.hpp"
#include "systems/losses.hpp"
#include "systems/repair_queue.hpp"
#include "systems/role_weights.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

struct Cut {
  Id group;
  std::size_t period;
  // Those from the start come first. With a queue, the others follow in the order of their times.
  std::vector<Member> members;
  std::size_t shards;
  // One over the chance of drawing it is this times Proposal::total, over its group's `value` and
  // its members' weights.
  double correction;
};

class Proposal {
 public:
  // What a thread needs for its draws.
  struct Scratch {
    explicit Scratch(const System& system) : cuts(system) {}

    CutSets cuts;
    Cut candidate{};
    std::vector<double> values;
    std::vector<double> waits;
    std::vector<double> jobs;
    double work = 0;
  };

  Proposal(const System& system, const QueueBounds& bounds, const RoleWeights& weights,
           const Goal& goal, int threads, const Checkpoint& interrupt);

  // The sum Z of all weights.
  [[nodiscard]] double total() const { return cumulative_.back(); }

  // Near the quantity that is estimated, where losses are rare.
  [[nodiscard]] double first_order() const { return total() * mean_priority_; }

  // How long before its first forced failure a mission must start. It may be infinite.
  [[nodiscard]] double lead_time() const { return lead_time_; }

  // Returns false if it drew only cuts that cannot happen.
  bool draw(Random& random, Scratch& scratch, Cut& cut) const;

  // The group's own factor in the weight of a cut that takes so many of its shards.
  [[nodiscard]] double value(Id group, std::size_t shards) const;

 private:
  [[nodiscard]] double harm(Id group, std::size_t shards) const;
  [[nodiscard]] double size_factor(Id group) const;
  double sum_cuts(Id group, std::size_t period, Scratch& scratch) const;
  void weigh_groups(int threads, const Checkpoint& interrupt);
  void choose_candidates();
  double draw_candidate(bool with_new_group, Random& random, Scratch& scratch) const;
  [[nodiscard]] bool can_happen(const Cut& cut) const;
  [[nodiscard]] double parallel_priority(const Cut& cut) const;
  double queued_priority(const Cut& cut, Scratch& scratch) const;

  const System& system_;
  const QueueBounds& bounds_;
  const RoleWeights& weights_;
  const Goal& goal_;
  std::vector<double> read_hazards_;  // by group: the mean of one shard
  std::vector<double> factors_;       // by group
  std::vector<double> cumulative_;    // over groups, and within each over periods
  double mean_priority_ = 1;
  double lead_time_ = std::numeric_limits<double>::infinity();
  int candidates_ = 1;
};

// Whether groups that hold all these members share the cut. The victims of a burst or a cascade
// are drawn for one group.
bool is_shared(std::span<const Member> members);

}  // namespace mttdl::systems
