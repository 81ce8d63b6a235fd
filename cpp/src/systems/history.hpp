// One mission of a system, as the outages of its parts. It runs on after a loss.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "batch/random.hpp"
#include "systems/proposal.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

struct Outage {
  double start;
  double end;
  Id part;
  Id previous;  // the outage of the same part before it, or no_id
  Id burst;     // or no_id
  Reason reason;
};

// Running sums of the hazards of all parts, which let a history skip from one failure to the next.
class CumulativeHazard {
 public:
  explicit CumulativeHazard(const System& system);

  // Returns the part on which a point below by_part.back() falls, or one shortly before it.
  [[nodiscard]] Id first_part_near(double point) const { return guide_[slot(point)]; }

  std::vector<double> by_part;      // the parts' hazards over the mission, summed in turn
  std::vector<double> burst_rates;  // the hosts' burst rates, summed in turn

 private:
  [[nodiscard]] std::size_t slot(double point) const {
    return static_cast<std::size_t>(point / by_part.back() * static_cast<double>(by_part.size()));
  }

  std::vector<Id> guide_;  // a guide table: the first part of each equal slice of the total
};

class History {
 public:
  History(const System& system, const CumulativeHazard& hazard, const Proposal& proposal)
      : system_(system), hazard_(hazard), proposal_(proposal), states_(system.parts.size()) {}

  // Draws a history from the natural distribution.
  void draw(Random& random);

  // Draws a history with a cut forced into it. Returns false if that proves impossible, as when a
  // member is already down when it should fail.
  bool draw(const ForcedCut& cut, Random& random);

  [[nodiscard]] const std::vector<Outage>& outages() const { return outages_; }

  // The outages of the forced cut's members, with the trigger's first.
  [[nodiscard]] const std::vector<Id>& forced() const { return forced_; }

  // The disks that a burst struck, whether they were up or not.
  [[nodiscard]] std::span<const Id> victims(Id burst) const { return victims_[burst]; }

  // Returns when the outage's part had last been renewed as of an earlier `time`, or was next
  // renewed if it was down then. For an original part, that is minus its age.
  [[nodiscard]] double installation_time(const Outage& outage, double time) const;

  // The cost of drawing and sorting this history, in the steps of Sample::work.
  [[nodiscard]] double work() const {
    return static_cast<double>(300 * (1 + outages_.size() + failure_events_.size()));
  }

 private:
  struct State {
    double clock = 0;  // The part's outages are known up to this time.
    double installed = 0;
    Id last = no_id;
    bool initialized = false;
  };

  struct FailureEvent {
    double time;
    double rebuild;
    Id part;
    Id burst;
    Id member;  // its index in forced_, or no_id
  };

  void clear();
  State& initialize(Id part, Random& random, double down_until = 0);
  void run_until(Id part, double time, Random& random);
  void record(Id part, double time, double rebuild, Reason reason, Id burst = no_id);
  double rebuild_time(Id part, Random& random) const;
  double draw_forced_time(Id part, std::size_t period, double from, double to, Random& random);
  void force(const Member& member, Id group, double time, double rebuild, Random& random);
  void add_burst(double time, Random& random, const FailureEvent* anchor = nullptr);
  void choose(std::span<const Id> disks, std::size_t population, std::size_t count, Random& random);
  bool finish(Random& random);
  void add_natural_bursts(Random& random);
  void add_first_failures(Random& random);

  const System& system_;
  const CumulativeHazard& hazard_;
  const Proposal& proposal_;
  std::vector<State> states_;
  std::vector<Id> initialized_;
  std::vector<Outage> outages_;
  std::vector<Id> forced_;
  std::vector<FailureEvent> failure_events_;
  std::vector<std::pair<double, Id>> points_;
  Ragged<Id> victims_;
  std::vector<Id> members_;
  std::vector<Id> non_members_;
  std::vector<std::uint8_t> chosen_;
};

}  // namespace mttdl::systems
