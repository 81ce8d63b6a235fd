// The stepping: one mission of a system, from event to event. It runs on after a loss.
//
// It is a value, so a copy of it can be put back to go over the same time again.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <vector>

#include "batch/random.hpp"
#include "systems/failures.hpp"
#include "systems/losses.hpp"
#include "systems/parallel_repair.hpp"
#include "systems/repair.hpp"
#include "systems/repair_queue.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

// The first events of a mission are those of System::failed, in that order.
struct Event {
  Failure failure;
  Id root;          // of the outage of its growth unit, or no_id
  int down_before;  // in that unit
};

// A part that must stay down for some time, under parallel repair.
struct Hold {
  Id part = no_id;
  double hours = 0;
};

template <class Repair>
class Mission {
 public:
  Mission(const System& system, const HazardTable& table, const Goal& goal, Repair repair)
      : system_(&system),
        failures_(system, table),
        repair_(std::move(repair)),
        losses_(system, goal) {}

  void start(std::uint64_t seed, const Tilt& tilt, std::span<const Hold> holds) {
    random_ = Random(seed);
    now_ = 0;
    holding_ratio_ = 1;
    events_.clear();
    spares_out_.clear();
    repair_.clear();
    losses_.clear();
    failures_.start(tilt, random_);
    for (const Id part : system_->failed) {
      const auto hold = std::ranges::find(holds, part, &Hold::part);
      events_.push_back({{part, false, false}, no_id, 0});
      take_down(part, hold == holds.end() ? 0 : hold->hours, true, true);
      changes_.critical.clear();
    }
    failures_.update_growth(0, random_);
    harms_.clear();
  }

  // Goes on to the next change, or to `until`. If it `is_watched`, every repair is a change.
  void step(double until, bool is_watched) {
    harms_.clear();
    const double next_failure = failures_.next_time();
    now_ = repair_.advance(std::min(until, next_failure), is_watched, changes_);
    if (!changes_.returned.empty()) {
      bring_back();
    } else if (now_ >= next_failure) {
      const Failure failure = failures_.take_next(random_);
      victims_.assign(1, failure.part);
      if (failure.is_burst) {
        const auto disks = system_->burst_units[system_->parts[failure.part].burst_unit];
        victims_.assign(disks.begin(), disks.end());
        victims_.resize(
            shuffle_first(victims_, system_->burst_sizes.draw(disks.size(), random_), random_));
      }
      strike(failure, victims_, {}, false);
    }
  }

  // Adds a failure now, and returns its event.
  Id strike(const Failure& failure, std::span<const Id> victims, Hold hold, bool is_forced) {
    if (events_.size() >= most_events) {
      throw std::length_error("a mission has over 10,000,000 failures");
    }
    const auto event = static_cast<Id>(events_.size());
    const Id unit = system_->parts[failure.part].growth_unit;
    const int down = failures_.disks_down(unit);
    const Id root = down == 0 && unit != no_id ? event : failures_.root(unit);
    events_.push_back({failure, system_->has_cascades ? root : no_id, down});
    for (const Id part : victims)
      take_down(part, part == hold.part ? hold.hours : 0, false, is_forced);
    failures_.update_growth(now_, random_);
    harms_.clear();
    if (!changes_.critical.empty()) {
      const auto list_missing = [&](Id group) -> std::span<const MissingShard> {
        repair_.list_missing(group, missing_);
        changes_.work += 5 * static_cast<double>(system_->disks_of(group).size());
        return missing_;
      };
      losses_.score(changes_.critical, event, list_missing, harms_);
      changes_.work += 20 * static_cast<double>(changes_.critical.size());
      changes_.critical.clear();
    }
    return event;
  }

  void steer(Id unit, const Cascade& cascade, Id group) {
    failures_.steer(unit, cascade, group, now_, random_);
  }

  [[nodiscard]] double now() const { return now_; }
  [[nodiscard]] bool is_over() const { return now_ >= system_->mission || losses_.is_over(); }
  // What the last step or strike has cost.
  [[nodiscard]] std::span<const Harm> harms() const { return harms_; }
  [[nodiscard]] std::span<const Event> events() const { return events_; }
  [[nodiscard]] const Failures& failures() const { return failures_; }
  [[nodiscard]] const Repair& repair() const { return repair_; }

  // The natural density of the mission so far over that with its tilt and its holds.
  [[nodiscard]] double likelihood_ratio() const {
    return holding_ratio_ * failures_.likelihood_ratio(now_);
  }

  double take_work() { return std::exchange(changes_.work, 0) + failures_.take_work(); }

 private:
  static constexpr bool is_queued = std::is_same_v<Repair, RepairQueue>;
  static constexpr std::size_t most_events = 10'000'000;

  struct SpareOut {
    Id set;
    double until;
  };

  void take_down(Id index, double held_for, bool is_from_the_start, bool is_forced) {
    const Part& part = system_->parts[index];
    const bool is_new = part.failed || !is_from_the_start;  // Otherwise only its shards are stale.
    const Outage outage{index,
                        static_cast<Id>(events_.size() - 1),
                        is_new && has_spare(part.spare_set),
                        is_from_the_start,
                        is_forced,
                        held_for};
    const bool went_down = repair_.fail(outage, random_, changes_);
    changes_.work += 60;
    if (!is_new || !(went_down || is_queued)) return;
    if (outage.has_spare) spares_out_.push_back({part.spare_set, now_ + system_->spare_time});
    if (held_for > 0) {
      const double mean = outage.has_spare ? part.spare_rebuild : part.rebuild;
      holding_ratio_ *= system_->rebuild_distribution.survival(mean, held_for);
    }
    failures_.retire(index, now_);
    // A queue restores a disk shard by shard, so the new disk is in service from the start.
    if (is_queued) failures_.renew(index, now_, random_);
    if (went_down)
      failures_.set_down(index, events_.back().failure, events_.back().root, is_from_the_start);
  }

  bool has_spare(Id set) {
    if (set == no_id) return false;
    std::erase_if(spares_out_, [&](const SpareOut& x) { return x.until <= now_; });
    return std::ranges::count(spares_out_, set, &SpareOut::set) < system_->spares[set];
  }

  void bring_back() {
    for (const Id part : changes_.returned) {
      if (!is_queued) failures_.renew(part, now_, random_);
      failures_.set_up(part);
    }
    changes_.returned.clear();
    failures_.update_growth(now_, random_);
  }

  const System* system_;
  Random random_{0};
  double now_ = 0;
  double holding_ratio_ = 1;
  Failures failures_;
  Repair repair_;
  Losses losses_;
  RepairChanges changes_;
  std::vector<Event> events_;
  std::vector<SpareOut> spares_out_;
  std::vector<Harm> harms_;
  std::vector<Id> victims_;
  std::vector<MissingShard> missing_;
};

}  // namespace mttdl::systems
