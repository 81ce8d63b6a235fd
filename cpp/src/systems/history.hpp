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
  Id previous;  // the outage of the same part before it, or nobody
  Id burst;     // or nobody
  Reason reason;
};

// What all histories of a system share, to go from one failure straight to the next.
class Odds {
 public:
  explicit Odds(const System& system);

  // The part on which a point below the last of `first_failures` falls, or one shortly before it.
  [[nodiscard]] Id first_part_near(double point) const { return guide_[slot(point)]; }

  std::vector<double> first_failures;  // the parts' hazards over the mission, summed in turn
  std::vector<double> bursts;          // the hosts' burst rates, summed in turn

 private:
  [[nodiscard]] std::size_t slot(double point) const {
    return static_cast<std::size_t>(point / first_failures.back() *
                                    static_cast<double>(first_failures.size()));
  }

  std::vector<Id> guide_;
};

class History {
 public:
  History(const System& system, const Odds& odds, const Proposal& proposal)
      : system_(system), odds_(odds), proposal_(proposal), states_(system.parts.size()) {}

  // Just as the laws have it.
  void draw(Random& random);

  // The same, but with the cut of a plan forced into it. That fails if a member happens to be down
  // when it should fail.
  bool draw(const Plan& plan, Random& random);

  [[nodiscard]] const std::vector<Outage>& outages() const { return outages_; }

  // Those of the members of the cut, with the trigger's first.
  [[nodiscard]] const std::vector<Id>& forced() const { return forced_; }

  // All that a burst struck, whether they were up or not.
  [[nodiscard]] std::span<const Id> victims(Id burst) const { return victims_[burst]; }

  // When the life began that an outage's part had at an earlier time, or was about to have.
  [[nodiscard]] double birth(const Outage& outage, double time) const;

  // Of drawing and sorting it, in the steps of Verdict::work.
  [[nodiscard]] double work() const {
    return static_cast<double>(300 * (1 + outages_.size() + blows_.size()));
  }

 private:
  struct State {
    double clock = 0;  // Its outages are known up to here.
    double born = 0;
    Id last = nobody;
    bool begun = false;
  };

  struct Blow {
    double time;
    double rebuild;
    Id part;
    Id burst;
    Id member;  // its place in forced_, or nobody
  };

  void clear();
  State& begin(Id part, Random& random, double down_until = 0);
  void run_until(Id part, double time, Random& random);
  void record(Id part, double time, double rebuild, Reason reason, Id burst = nobody);
  double rebuild_time(Id part, Random& random) const;
  double aim(Id part, std::size_t period, double from, double to, Random& random);
  void force(const Member& member, Id group, double time, double rebuild, Random& random);
  void strike(double time, Random& random, const Blow* anchor = nullptr);
  void choose(std::span<const Id> disks, std::size_t among, std::size_t count, Random& random);
  bool finish(Random& random);
  void add_bursts(Random& random);
  void add_first_failures(Random& random);

  const System& system_;
  const Odds& odds_;
  const Proposal& proposal_;
  std::vector<State> states_;
  std::vector<Id> begun_;
  std::vector<Outage> outages_;
  std::vector<Id> forced_;
  std::vector<Blow> blows_;
  std::vector<std::pair<double, Id>> points_;
  Ragged<Id> victims_;
  std::vector<Id> members_;
  std::vector<Id> strangers_;
  std::vector<std::uint8_t> chosen_;
};

}  // namespace mttdl::systems
