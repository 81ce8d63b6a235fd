// The proposal distribution: a rough weight for every cut of every group, in each period of the
// mission. The weights only steer the samples. A poor one costs time, and never biases the result.
#pragma once

#include <cstddef>
#include <vector>

#include "batch/block.hpp"
#include "systems/cut_sets.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

// The weights of one part in one period. proposal.cpp has their formulas.
struct Weights {
  double failures;         // the expected number of its failures
  double down;             // the chance that it is down after a failure of its own
  double still_down;       // the chance that it has been down from the start
  double restricted_mean;  // of its rebuild time, at the middle of the period
  double forced_survival;  // the chance that it is kept from failing before a forced failure
};

struct ForcedCut {
  Id group;
  std::size_t period;
  std::vector<Member> members;
};

class Proposal {
 public:
  Proposal(const System& system, const Checkpoint& checkpoint);

  // Roughly how often a disk goes down in one mission. It is known before the groups are weighed.
  [[nodiscard]] double events() const { return events_; }

  void weigh_groups(int threads, const Checkpoint& interrupt);

  // The sum Z of all weights, which is near the loss probability where that is small.
  [[nodiscard]] double total() const { return cumulative_.back(); }

  void draw(Random& random, CutSets& cuts, ForcedCut& cut) const;

  [[nodiscard]] std::size_t period_of(double time) const;
  [[nodiscard]] double start_of(std::size_t period) const { return edges_[period]; }
  [[nodiscard]] double end_of(std::size_t period) const { return edges_[period + 1]; }

  [[nodiscard]] const Weights& weights(Id part, std::size_t period) const {
    return weights_[first_weights_[part] + period];
  }

  // The rough chance of a read error with no parity left.
  [[nodiscard]] double read_error_chance(Id group) const { return read_error_chances_[group]; }

  // The shards that a burst counts for, if it takes so many of the group's disks in a node's host.
  [[nodiscard]] int shards_taken(const Node& node, std::size_t victims) const {
    return victims == 1 ? node.shards : system_.exposures[node.exposure].max_shards[victims];
  }

 private:
  [[nodiscard]] std::size_t periods() const { return edges_.size() - 1; }
  [[nodiscard]] auto roles(Id group, std::size_t period) const;
  [[nodiscard]] bool have_same_weights(Id one, Id other) const;

  const System& system_;
  std::vector<double> edges_;
  std::vector<Weights> weights_;
  std::vector<Id> first_weights_;  // Neighbours with the same distributions share theirs.
  std::vector<double> read_error_chances_;
  std::vector<double> cumulative_;  // over groups, and within each over periods
  double events_ = 0;
};

}  // namespace mttdl::systems
