// When parts fail in one mission.
//
// A part starts events at the rate u h(t) (own + bursts) for its hazard rate h and its unit's
// frailty u. Growth multiplies that while the disk is up, and the surplus is its excess. The
// sampler may change this process through a Tilt, and `likelihood_ratio` undoes that.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "batch/random.hpp"
#include "systems/cascade.hpp"
#include "systems/lists.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

// The hazards of all parts laid end to end, so that a mission can skip from one that fails to the
// next.
struct HazardTable {
  explicit HazardTable(const System& system);

  std::vector<Id> parts;          // unit by unit, and then those without a frailty
  std::vector<double> sums;       // of the hazards before each, and then of all
  std::vector<std::size_t> ends;  // of each unit in `parts`, and of the rest
  std::vector<Id> likely;         // parts whose hazards would swamp the digits of the others

  // Without ageing or frailties, all events are one Poisson process, and `sums` are of its rates.
  bool is_steady;
};

// How a mission that is forced differs from a natural one at its start.
struct Tilt {
  // A worn part may have to be kept from failing before the time at which it is to be forced.
  struct Shield {
    Id part;
    double chance;
    double until;
    int renewals_left;  // before the part that it is for is in service
    double since = 0;   // from when that is
    double age = 0;     // and its age then
    bool has_failed = false;
  };

  std::vector<Id> frail_units;  // once for each failure that will be forced there
  std::vector<Shield> shields;
  double quiet_until = 0;  // A steady system has no failure before this.
};

struct Failure {
  Id part;  // For a burst, it is any disk of the unit.
  bool is_burst;
  bool is_excess;
};

class Failures {
 public:
  Failures(const System& system, const HazardTable& table);

  void start(const Tilt& tilt, Random& random);

  [[nodiscard]] double next_time();
  Failure take_next(Random& random);

  // An ageing part stops failing until it is renewed.
  void retire(Id part, double now);
  void renew(Id part, double now, Random& random);

  // `update_growth` must follow these, once all the disks of an event are done.
  void set_down(Id disk, const Failure& failure, Id root, bool is_from_the_start);
  void set_up(Id disk);
  void update_growth(double now, Random& random);

  // Raises the rates in a unit that has just begun an outage, until the cascade has its target.
  void steer(Id unit, const Cascade& cascade, Id group, double now, Random& random);

  // The hazard rate of a part with its frailty, and with or without its excess.
  [[nodiscard]] double hazard_rate(Id part, double now, bool with_excess) const;

  // Disks that have been down from the start raise the rates, but are no part of a unit's outage.
  [[nodiscard]] int disks_down(Id unit) const;
  // The event with which the unit's outage began, or no_id if it has none or no cascade can follow.
  [[nodiscard]] Id root(Id unit) const;

  // The natural density of the mission so far over its tilted one.
  [[nodiscard]] double likelihood_ratio(double now) const;

  double take_work() { return std::exchange(work_, 0); }

 private:
  enum class Source : std::uint8_t { steady, base, excess, steered_failure, steered_burst };

  struct Clock {
    double time;
    Id subject;  // a part if the source is `base`, and otherwise a unit
    Id version;
    Id disk;  // that fails
    Source source;

    bool operator<(const Clock& other) const { return time > other.time; }  // earliest on top
  };

  struct PartState {
    double installed = std::numeric_limits<double>::quiet_NaN();  // NaN for the original part
    Id version = 0;
    bool is_retired = false;
    bool is_down = false;
    bool is_from_the_start = false;
  };

  struct UnitState {
    int down = 0;
    int down_from_the_start = 0;  // apart from those
    double grown = 1;
    Id root = no_id;
    Id version = 0;
  };

  // It adds failures at the rate strength / (scale + t), a time t after the unit's last change.
  // That falls off, so the likelihood ratio grows only as a power of t.
  struct Steering {
    Id unit;
    Id group;
    const Cascade* cascade;
    bool has_excess = false;  // among the group's disks
    bool is_assisted = false;
    bool is_done = false;
    int taken = 0;
    double since = 0;
    double scale = 1;
    double strength = 0;
    Cascade::Urges each{};  // the parts of that for one disk that is up

    // The part of the likelihood ratio that is for the failures that it has not added.
    [[nodiscard]] double waiting_ratio(double now) const {
      return std::pow(1 + (now - since) / scale, strength);
    }
  };

  [[nodiscard]] double age(Id part, double now) const;
  [[nodiscard]] double frailty(Id part) const;
  [[nodiscard]] double growth_factor(Id disk) const;
  [[nodiscard]] bool is_down(Id disk) const;
  [[nodiscard]] bool is_in_group(Id disk, Id group) const;
  [[nodiscard]] Steering* steering_of(Id unit);
  void draw_frailties(const Tilt& tilt, Random& random);
  void raise_shield(Tilt::Shield& shield, double now, Random& random);
  void draw_steady_event(double now, Random& random);
  void draw_first_events(Random& random);
  void draw_next_event(Id part, double now, Random& random);
  void draw_excess(Id unit, double now, Random& random);
  void draw_steered(Steering& steering, double now, Random& random);
  void push(const Clock& clock);

  const System* system_;
  const HazardTable* table_;
  std::vector<Clock> clocks_;  // a heap
  SparseMap<PartState> parts_;
  SparseMap<UnitState> units_;
  std::vector<Id> changed_units_;
  std::vector<double> frailties_;
  std::vector<Tilt::Shield> shields_;
  std::vector<Steering> steerings_;
  double ratio_ = 1;
  double work_ = 0;
};

}  // namespace mttdl::systems
