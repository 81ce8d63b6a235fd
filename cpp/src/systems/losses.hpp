// The outcomes: what the critical events of a mission cost.
//
// A group that comes to miss j shards, from i, is lost with the chance 1 - q_j / q_i, where q is
// its recoverability. If it survives, a read error counts as one more missing shard. Neither is
// drawn: a mission carries the chance that it has had no loss so far.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "systems/lists.hpp"
#include "systems/repair.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

enum class Quantity : std::uint8_t { loss_probability, data_lost };

// What is to be estimated.
struct Goal {
  Quantity quantity;
  std::vector<double> sizes;    // by group: its data, or 0 if it is left out
  std::vector<double> stripes;  // by group: the data that one read error loses
};

// One group's part of the quantity, at one event.
struct Harm {
  Critical critical;
  double amount;
  double by_read_errors;  // the share of that
};

class Losses {
 public:
  Losses(const System& system, const Goal& goal)
      : system_(&system), goal_(&goal), lost_(system.groups.size()) {}

  void clear() {
    survival_ = 1;
    lost_.clear();
  }

  // Whether nothing can be added any more.
  [[nodiscard]] bool is_over() const { return survival_ == 0; }

  // `list_missing(group)` returns its missing shards, of which `event` has just taken some.
  template <class ListMissing>
  void score(std::span<const Critical> critical, Id event, ListMissing list_missing,
             std::vector<Harm>& harms) {
    for (const Critical& each : critical) {
      const Id group = each.group;
      if (goal_->sizes[group] == 0 || system_->recoverability(group, each.before) == 0) continue;
      const Id code = system_->groups[group].code;
      const auto [lost, exposed, errors] = code == no_id || system_->fatal_sets[code].empty()
                                               ? by_count(each, list_missing)
                                               : by_sets(group, list_missing(group), event);
      if (goal_->quantity == Quantity::data_lost) {
        double& earlier = lost_[system_->groups[group].owner];
        const double stripes = (1 - lost) * exposed * errors * goal_->stripes[group];
        const double amount = (1 - earlier) * (lost * goal_->sizes[group] + stripes);
        earlier += (1 - earlier) * lost;
        if (amount > 0) harms.push_back({each, amount, 0});
      } else {
        const double unreadable = (1 - lost) * exposed * -std::expm1(-errors);
        const double chance = lost + unreadable;
        if (chance > 0) harms.push_back({each, chance, unreadable / chance});
      }
    }
    if (goal_->quantity == Quantity::loss_probability) share_first_loss(harms);
  }

 private:
  struct Danger {
    double lost;     // the chance
    double exposed;  // the chance that a read error would lose data, if it is not lost
    double errors;   // their expected number
  };

  [[nodiscard]] double read_hazard(Id group, Id shard) const {
    return system_->groups[group].read * system_->parts[system_->shard_disks[shard]].read_hazard;
  }

  template <class ListMissing>
  Danger by_count(const Critical& critical, ListMissing list_missing) const {
    const Id group = critical.group;
    const double kept = system_->recoverability(group, critical.after);
    Danger danger{1 - kept / system_->recoverability(group, critical.before), 0, 0};
    if (kept == 0 || !system_->has_read_errors) return danger;
    danger.exposed = 1 - system_->recoverability(group, critical.after + 1) / kept;
    const std::span<const MissingShard> missing = list_missing(group);
    for (Id i = system_->first_shards[group]; i < system_->first_shards[group + 1]; ++i) {
      if (std::ranges::find(missing, i, &MissingShard::index) == missing.end())
        danger.errors += read_hazard(group, i);
    }
    return danger;
  }

  // Each fatal set that the event leaves with one shard must read that one.
  [[nodiscard]] Danger by_sets(Id group, std::span<const MissingShard> missing, Id event) const {
    const Id first = system_->first_shards[group];
    std::uint64_t all = 0;
    std::uint64_t newest = 0;
    for (const MissingShard& shard : missing) {
      all |= std::uint64_t{1} << (shard.index - first);
      if (shard.event == event) newest |= std::uint64_t{1} << (shard.index - first);
    }
    Danger danger{0, 1, 0};
    for (const std::uint64_t set : system_->fatal_sets[system_->groups[group].code]) {
      const std::uint64_t left = set & ~all;
      if (left == 0) return {1, 0, 0};
      if (std::has_single_bit(left) && (set & newest) != 0)
        danger.errors += read_hazard(group, first + static_cast<Id>(std::countr_zero(left)));
    }
    return danger;
  }

  // The groups share the chance of the first loss by their hazards, and those that are surely
  // lost share it alone.
  void share_first_loss(std::vector<Harm>& harms) {
    const auto is_sure = [](const Harm& x) { return x.amount >= 1 && x.by_read_errors == 0; };
    const bool has_sure = std::ranges::any_of(harms, is_sure);
    if (has_sure) std::erase_if(harms, [&](const Harm& x) { return !is_sure(x); });
    constexpr double sure_hazard = 800;
    double total = 0;
    for (Harm& harm : harms) {
      harm.amount = harm.amount >= 1 ? sure_hazard : -std::log1p(-harm.amount);
      total += harm.amount;
    }
    if (harms.empty()) return;
    const double each = survival_ * -std::expm1(-total) / total;
    for (Harm& harm : harms) harm.amount *= each;
    survival_ *= std::exp(-total);
  }

  const System* system_;
  const Goal* goal_;
  double survival_ = 1;
  SparseMap<double> lost_;  // by owner: the chance that its data is gone
};

}  // namespace mttdl::systems
