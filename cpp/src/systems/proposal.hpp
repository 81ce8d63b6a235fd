// Where and when a loss is likely: a rough mass for every cut of every group, in each period of the
// mission. The masses only steer the samples. A poor one costs time, and never biases the result.
#pragma once

#include <cstddef>
#include <vector>

#include "batch/block.hpp"
#include "systems/cuts.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

// Of one part in one period.
struct Masses {
  double failures;    // the number expected
  double down;        // the chance that it is down from one of its own
  double still_down;  // the chance that it has been down from the start
  double reach;       // see RebuildLaw
  double spared;      // how often a member is kept from failing before its time
};

struct Plan {
  Id group;
  std::size_t period;
  std::vector<Member> cut;
};

class Proposal {
 public:
  Proposal(const System& system, const Checkpoint& checkpoint);

  // Roughly how often a disk goes down in one mission. It is known before the groups are weighed.
  [[nodiscard]] double events() const { return events_; }

  void weigh_groups(int threads, const Checkpoint& interrupt);

  // The sum of all masses, which is near the loss probability where that is small.
  [[nodiscard]] double total() const { return cumulative_.back(); }

  void draw(Random& random, Cuts& cuts, Plan& plan) const;

  [[nodiscard]] std::size_t period_of(double time) const;
  [[nodiscard]] double start_of(std::size_t period) const { return edges_[period]; }
  [[nodiscard]] double end_of(std::size_t period) const { return edges_[period + 1]; }

  [[nodiscard]] const Masses& masses(Id part, std::size_t period) const {
    return masses_[first_masses_[part] + period];
  }

  // The rough chance of a read error with no parity left.
  [[nodiscard]] double read_chance(Id group) const { return read_chances_[group]; }

  // The shards that a burst counts for, if it takes so many of the group's disks in a node's host.
  [[nodiscard]] int shards_taken(const Node& node, std::size_t victims) const {
    return victims == 1 ? node.shards : system_.exposures[node.exposure].most_shards[victims];
  }

 private:
  [[nodiscard]] std::size_t periods() const { return edges_.size() - 1; }
  [[nodiscard]] auto roles(Id group, std::size_t period) const;
  [[nodiscard]] bool weigh_alike(Id one, Id other) const;

  const System& system_;
  std::vector<double> edges_;
  std::vector<Masses> masses_;
  std::vector<Id> first_masses_;  // Neighbours with the same laws share theirs.
  std::vector<double> read_chances_;
  std::vector<double> cumulative_;  // over groups, and within each over periods
  double events_ = 0;
};

}  // namespace mttdl::systems
