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
  [[nodiscard]] bool makes_cascade(int down, int causes) const {
    return down > causes || down >= fast;
  }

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
  [[nodiscard]] const Root& draw_root(Random& random) const;

  // The shares of a state's value that come through each kind of failure. The rest comes through
  // the return of a disk, or has been reached.
  struct Urges {
    double into_group;
    double outside;
    double burst;
  };
  [[nodiscard]] Urges urges(State state) const;

  // Whether growth may keep the unit down for far longer than one outage.
  [[nodiscard]] bool may_last() const { return lengths_.back() > 20 * traits_.outage; }

  // The mean time until one of so many disks returns.
  [[nodiscard]] double next_return(int down) const {
    return is_queued_ ? traits_.outage : traits_.outage / down;
  }

 private:
  struct Moves {
    Urges gains;  // Each is a rate times the value after it.
    double returned;
    double rate;  // of them all
  };

  [[nodiscard]] std::size_t index(State state) const;
  [[nodiscard]] double value(State state) const { return values_[index(state)]; }
  [[nodiscard]] bool has_arrived(State state) const {
    return state.is_assisted && state.taken >= target_;
  }
  [[nodiscard]] Moves moves_from(State state) const;
  [[nodiscard]] double value_after(State state, int more_down, int more_taken) const;
  [[nodiscard]] double value_after_burst(State state) const;
  [[nodiscard]] std::size_t row(int down) const {
    return static_cast<std::size_t>(std::min(down, most_down_));
  }
  void find_lengths(double mission);
  void solve();
  void list_roots(const System& system, const Exposure& exposure);

  UnitTraits traits_;
  bool is_queued_;
  int size_;
  int disks_;  // of the group
  int target_;
  int most_down_;
  int most_taken_;
  double burst_size_;
  // These are by the number of disks down.
  std::vector<double> factors_;   // on the rates
  std::vector<double> excesses_;  // the share of those that growth adds
  std::vector<double> lengths_;   // the mean time until all are back
  std::vector<double> values_;
  std::vector<Root> roots_;
  double rate_ = 0;
};

}  // namespace mttdl::systems
