// The causes of a loss. Every group that is lost has exactly one set of them, which is what lets
// the sampler force sets of causes without counting any loss twice.
//
// Each missing shard has the event that keeps it missing. An event is left out if its part lies
// below that of another, or is the part of an earlier one. Then, in a growth unit that has had a
// cascade, the root of the unit's outage stands for all the failures of disks there.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "systems/cut_sets.hpp"
#include "systems/mission.hpp"
#include "systems/repair.hpp"
#include "systems/role_weights.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

class Causes {
 public:
  // An event, and one disk or domain that it took from the group.
  struct Entry {
    Id part;
    Id event;
    int shards;
    bool is_cascade;
  };

  Causes(const System& system, const RoleWeights& weights) : system_(system), weights_(weights) {}

  void find(std::span<const MissingShard> missing, std::span<const Event> events) {
    all_.clear();
    for (const auto& [shard, event] : missing) {
      const Id struck = events[event].failure.part;
      const Id part = system_.parts[struck].is_disk() ? system_.shard_disks[shard] : struck;
      const auto same = std::ranges::find(all_, part, &Entry::part);
      if (same == all_.end()) {
        all_.push_back({part, event, 1, false});
      } else {
        same->event = std::min(same->event, event);
        ++same->shards;
      }
    }
    entries_.clear();
    for (const Entry& entry : all_) {
      const auto is_above = [&](const Entry& x) { return system_.is_below(entry.part, x.part); };
      if (std::ranges::none_of(all_, is_above)) entries_.push_back(entry);
    }
    if (system_.has_cascades) replace_cascades(events);
  }

  [[nodiscard]] std::span<const Entry> entries() const { return entries_; }

  // The share of the loss that belongs to a cut, whose members were these events. It is 0 unless
  // they are its causes. The disks that a burst took share it, as each could have been its anchor.
  [[nodiscard]] double share_of(std::span<const Member> members, std::span<const Id> events,
                                int parity) const {
    std::size_t matched = 0;
    double share = 1;
    for (std::size_t i = 0; i < members.size(); ++i) {
      const Role& role = members[i].role;
      const bool is_cascade = role.reason == Reason::cascade;
      std::size_t count = 0;
      bool has_anchor = false;
      for (const Entry& entry : entries_) {
        if (entry.event != events[i] || entry.is_cascade != is_cascade) continue;
        ++count;
        has_anchor = has_anchor || entry.part == members[i].part;
      }
      const std::size_t victims = std::min(count, static_cast<std::size_t>(parity) + 1);
      if (is_cascade ? victims != role.victims : !has_anchor) return 0;
      if (!is_cascade) share /= static_cast<double>(count);
      matched += count;
    }
    return matched == entries_.size() ? share : 0;
  }

 private:
  void replace_cascades(std::span<const Event> events) {
    const auto root_of = [&](const Entry& entry) { return events[entry.event].root; };
    for (std::size_t i = 0; i < entries_.size(); ++i) {
      const Entry own = entries_[i];
      const Event& event = events[own.event];
      if (own.is_cascade || !event.failure.is_excess || event.root == no_id) continue;
      int earlier = 0;  // events, of which a burst may have several entries
      for (auto other = entries_.begin(); other != entries_.end(); ++other) {
        const bool is_first = std::ranges::find(entries_, other->event, &Entry::event) == other;
        if (is_first && root_of(*other) == event.root && other->event < own.event) ++earlier;
      }
      const UnitTraits& traits = weights_.traits(system_.parts[own.part].growth_unit);
      if (!traits.makes_cascade(event.down_before, earlier)) continue;
      for (Entry& other : entries_) {
        if (root_of(other) == event.root) other = {other.part, event.root, other.shards, true};
      }
    }
  }

  const System& system_;
  const RoleWeights& weights_;
  std::vector<Entry> all_;
  std::vector<Entry> entries_;
};

}  // namespace mttdl::systems
