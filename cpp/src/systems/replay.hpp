// Replays a history through the groups, to find its loss and its likelihood ratio.
//
// A critical event loses a group, or leaves it with no parity where a read error is possible. Only
// such an event can be the trigger of a forced history. replay.cpp has the formulas.
#pragma once

#include <cstddef>
#include <cstdint>
#include <queue>
#include <span>
#include <utility>
#include <vector>

#include "batch/block.hpp"
#include "systems/cut_sets.hpp"
#include "systems/history.hpp"
#include "systems/proposal.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

struct Sample {
  // L(h): the chance of a loss, given the history. Read errors are averaged over, and not drawn.
  double loss = 0;
  // R(h): the density of the history when forced over its natural density, times Proposal::total.
  double likelihood_ratio = 0;
  // Whether the forced trigger was a critical event of its group, with no anchor in a lost domain.
  bool realizes_cut = false;
  // Parts of `loss`, by Cause and then by the index in System::failed of a disk that it needed.
  std::vector<std::pair<std::size_t, double>> attribution;
  // The cost in steps of about a nanosecond: a measure of time that is the same on every run.
  double work = 0;
};

class Replay {
 public:
  Replay(const System& system, const Proposal& proposal, const History& history,
         const Checkpoint& checkpoint);

  // Evaluates the history that was drawn last. `forced_group` is no_id for a natural one.
  const Sample& run(Id forced_group, bool with_ratio);

 private:
  // All that most outages need to know of their part is side by side, for the cache.
  struct State {
    Id outage = no_id;
    std::uint16_t max_shards = 0;   // of any one group
    std::uint8_t reasons_down = 0;  // for a disk: itself, and the domains above it
    bool is_disk = false;
  };

  struct Timestamp {
    double time;
    Id outage;

    bool operator<(const Timestamp& other) const { return time > other.time; }  // earliest on top
  };

  void order_outages();
  void end_outages(double time);
  [[nodiscard]] std::span<const Id> disks_of(const Id& part) const {
    return states_[part].is_disk ? std::span(&part, 1) : system_.disks_below[part];
  }
  void take_down(Id outage);
  void bring_up(Id outage);
  void score_critical_event(const Outage& event, Id group, bool with_ratio);
  [[nodiscard]] bool is_forced_event(const Outage& event) const;
  [[nodiscard]] double read_error_chance(Id group) const;
  void add_loss(const Outage& event, Id group, double chance);
  double likelihood_ratio(const Outage& event, Id group);
  [[nodiscard]] Role own_role(const Node& node, const Outage& outage, const Outage& event,
                              std::size_t period) const;
  [[nodiscard]] Role burst_role(std::span<const Node> nodes, std::size_t first, const Outage& event,
                                std::size_t period) const;
  [[nodiscard]] double forced_time_ratio(const Outage& outage, double forced_survival, double from,
                                         double to) const;
  [[nodiscard]] const Outage* outage_of(Id part) const;
  // Tells whether a disk is down by itself, and not also with a domain.
  [[nodiscard]] bool is_down_alone(Id disk) const {
    return states_[disk].outage != no_id && states_[disk].reasons_down == 1;
  }

  const System& system_;
  const Proposal& proposal_;
  const History& history_;
  Checkpoint checkpoint_;
  CutSets cuts_;
  Sample sample_;
  Id forced_group_ = no_id;
  double survival_ = 1;

  std::vector<std::int16_t> margins_;  // the parity that each group has left
  // Most outages overlap no other. Their disks stay out of the margins until a critical event is
  // possible, which is when missing_bound_ reaches critical_threshold_.
  std::vector<Id> uncounted_;
  int missing_bound_ = 0;  // an upper bound on the shards that any one group misses
  int critical_threshold_ = System::max_parity + 1;
  std::vector<State> states_;
  std::vector<Timestamp> by_start_;
  std::vector<Id> slot_ends_;
  std::priority_queue<Timestamp> endings_;
  std::vector<Id> critical_groups_;
};

}  // namespace mttdl::systems
