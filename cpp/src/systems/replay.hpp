// Plays a history through the groups: whether it loses data, and how readily it would be forced.
//
// A crisis is an event that leaves a group with no parity and a read error to fear, or that loses
// it. Only a crisis can be the trigger of a forced history. Each cut that is present in a crisis
// could have made this history, at a density that is a product over its members: so Cuts sums
// those too.
#pragma once

#include <cstddef>
#include <cstdint>
#include <queue>
#include <span>
#include <utility>
#include <vector>

#include "batch/block.hpp"
#include "systems/cuts.hpp"
#include "systems/history.hpp"
#include "systems/proposal.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

struct Verdict {
  // Its chance, given the history. Read errors are weighed and not drawn.
  double loss = 0;
  // The density of the history under forcing over its natural one, times Proposal::total.
  double forcing = 0;
  // Whether the plan's trigger was a crisis of its group, with no anchor inside a lost domain.
  bool went_to_plan = false;
  // Parts of `loss`, by Cause and then by the place in System::failed of a disk that it needed.
  std::vector<std::pair<std::size_t, double>> blame;
  // Steps of about a nanosecond: a measure of time that is the same on every run.
  double work = 0;
};

class Replay {
 public:
  Replay(const System& system, const Proposal& proposal, const History& history,
         const Checkpoint& checkpoint);

  // Of the history as it is now. `forced_group` may be nobody.
  const Verdict& run(Id forced_group, bool with_forcing);

 private:
  // All that most outages need of their part, side by side.
  struct State {
    Id outage = nobody;
    std::uint16_t most_shards = 0;  // of any one group
    std::uint8_t reasons_down = 0;  // for a disk: itself, and the domains above it
    bool is_disk = false;
  };

  struct Moment {
    double time;
    Id outage;

    bool operator<(const Moment& other) const { return time > other.time; }  // for the queue
  };

  void order_outages();
  void end_outages(double time);
  [[nodiscard]] std::span<const Id> disks_of(const Id& part) const {
    return states_[part].is_disk ? std::span(&part, 1) : system_.disks_below[part];
  }
  void take_down(Id outage);
  void bring_up(Id outage);
  void judge(const Outage& event, Id group, bool with_forcing);
  [[nodiscard]] bool is_planned(const Outage& event) const;
  [[nodiscard]] double read_chance(Id group) const;
  void charge(const Outage& event, Id group, double chance);
  double forcing(const Outage& event, Id group);
  [[nodiscard]] Role own_role(const Node& node, const Outage& outage, const Outage& event,
                              std::size_t period) const;
  [[nodiscard]] Role burst_role(std::span<const Node> nodes, std::size_t first, const Outage& event,
                                std::size_t period) const;
  [[nodiscard]] double aimed(const Outage& outage, double spared, double from, double to) const;
  [[nodiscard]] const Outage* outage_of(Id part) const;
  // Down by itself, and not also with a domain.
  [[nodiscard]] bool is_down_alone(Id disk) const {
    return states_[disk].outage != nobody && states_[disk].reasons_down == 1;
  }

  const System& system_;
  const Proposal& proposal_;
  const History& history_;
  Checkpoint checkpoint_;
  Cuts cuts_;
  Verdict verdict_;
  Id forced_group_ = nobody;
  double intact_ = 1;

  std::vector<std::int16_t> margins_;  // the parity that each group has left
  // Most outages are alone. Their disks stay out of the margins until a crisis is possible.
  std::vector<Id> uncounted_;
  int most_missing_ = 0;  // in any one group
  int least_for_a_crisis_ = System::most_parity + 1;
  std::vector<State> states_;
  std::vector<Moment> by_start_;
  std::vector<Id> slot_ends_;
  std::priority_queue<Moment> endings_;
  std::vector<Id> in_crisis_;
};

}  // namespace mttdl::systems
