// A rough model of a cascade: failures that growth brings about within one unit.
//
// Growth makes a disk fail sooner while others of its unit are down. If those others are causes of
// the same loss, the sampler simply forces the failure at its raised rate. Otherwise that rate may
// be huge and rare, so the failure counts as part of a cascade, whose cause is the event that began
// the unit's outage. The sampler forces that root, and then steers the unit towards the group.
//
// The values here only steer. A poor one costs time, and never biases the result.
#pragma once

#include <compare>
#include <cstddef>
#include <vector>

#include "batch/random.hpp"
#include "systems/bursts.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

struct UnitTraits {
  double rate;        // of one disk, outside bursts
  double burst_rate;  // of the unit
  double outage;      // of one disk
  int fast;           // With so many disks down, all that growth adds counts as a cascade.

  // Whether a failure that growth adds makes a cascade, with so many disks down, and so many events
  // there that are causes.
  [[nodiscard]] bool makes_cascade(int down, int causes) const { return down > causes || down >= fast; }

  auto operator<=>(const UnitTraits&) const = default;
};

// The cascades that take `target` of a group's disks in a unit.
class Cascade {
 public:
  struct State {
    int down;
    int taken;         // of the group's disks
    bool is_assisted;  // whether one of those makes it a cascade
  };

  // A single failure has the size 1.
  struct Root {
    std::size_t size;
    std::size_t taken;
    double natural;  // its chance among bursts, or 1
    double chance;   // with which it is drawn
  };

  Cascade(const System& system, const UnitTraits& traits, const Exposure& exposure, int target);

  // How often one happens, weighted by its length in disk outages.
  [[nodiscard]] double rate() const { return rate_; }
  [[nodiscard]] const UnitTraits& traits() const { return traits_; }
  [[nodiscard]] int target() const { return target_; }
  [[nodiscard]] const Root& draw_root(Random& random) const;

  // The share of the next failures that should be among the group's disks.
  [[nodiscard]] double share_in_group(State state) const;

  // The mean time until one of so many disks returns.
  [[nodiscard]] double next_return(int down) const {
    return is_queued_ ? traits_.outage : traits_.outage / down;
  }

 private:
  struct Moves {
    double into_group;  // the rate times the value after it
    double outside;
    double rate;
  };

  [[nodiscard]] std::size_t index(State state) const;
  [[nodiscard]] double value(State state) const { return values_[index(state)]; }
  [[nodiscard]] Moves failures_from(State state) const;
  [[nodiscard]] std::vector<double> lengths(double mission) const;
  void solve(double mission);
  void list_roots(const System& system, const Exposure& exposure);

  UnitTraits traits_;
  bool is_queued_;
  int size_;
  int disks_;  // of the group
  int target_;
  int most_down_;
  std::vector<double> rates_;    // of one disk, by the number down
  std::vector<double> excesses_;  // the share of that rate that growth adds
  std::vector<double> values_;
  std::vector<Root> roots_;
  double rate_ = 0;
};

}  // namespace mttdl::systems
