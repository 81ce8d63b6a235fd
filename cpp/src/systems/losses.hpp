// The outcomes: what the critical events of a mission cost.
//
// A group that comes to miss j shards, from i, is lost with the chance 1 - q_j / q_i, where q is
// its recoverability. If it survives, a read error counts as one more missing shard. Neither is
// drawn: a mission carries the chance that it has had no loss so far.
#pragma once

#include <algorithm>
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

  // `read_hazard(group)` is the sum of Part::read_hazard over the shards that it has.
  template <class ReadHazard>
  void score(std::span<const Critical> critical, ReadHazard read_hazard, std::vector<Harm>& harms) {
    for (const Critical& each : critical) {
      const Id group = each.group;
      const double before = system_->recoverability(group, each.before);
      if (goal_->sizes[group] == 0 || before == 0) continue;
      const double after = system_->recoverability(group, each.after);
      const double exposed =
          after == 0 ? 0 : 1 - system_->recoverability(group, each.after + 1) / after;
      const double errors = exposed == 0 ? 0 : system_->groups[group].read * read_hazard(group);
      const double lost = 1 - after / before;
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
