// Plays a history through the groups: whether it loses data, and how readily it would be forced.
//
// A crisis is an event that leaves a group with no parity and a read error to fear, or that loses
// it. Only a crisis can be the trigger of a forced history. Each cut that is present in a crisis
// could have made this history, at a density that is a product over its members: so Cuts sums
// those too.
#pragma once

#include <cstddef>
#include <cstdint>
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
  void order_outages();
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
    return current_[disk] != nobody && reasons_down_[disk] == 1;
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
  std::vector<std::uint8_t> reasons_down_;
  std::vector<Id> current_;  // each part's outage
  std::vector<Id> by_start_;
  std::vector<Id> by_end_;
  std::vector<Id> in_crisis_;
};

}  // namespace mttdl::systems
