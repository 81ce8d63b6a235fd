#include "systems/repair_queue.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace mttdl::systems {
namespace {

constexpr double all_slots = 1 + 1e-9;  // The shares of the slots are rounded.
constexpr double negligible_hours = 1e-9;
constexpr Id word_bits = 64;
constexpr std::size_t most_jobs = 20'000'000;
constexpr std::size_t jobs_of_a_runaway = 200'000;

// Growth can make the disks of a unit fail as fast as they return. One such mission takes seconds.
bool has_run_away(const System& system, std::size_t jobs) {
  return jobs > jobs_of_a_runaway + 4 * system.shard_disks.size() &&
         !system.growth_units.items.empty();
}

double host_share(const Part& part, const JobKind& kind) {
  return std::max(part.host_share, kind.network_share);
}

Id host_of(const Part& part, const JobKind& kind) { return kind.is_in_host ? part.host : no_id; }

}  // namespace

double start_wait(const System& system, const Shard& shard, double hardware_wait) {
  if (system.starts[shard.index] == Start::never_repaired) return 2 * system.mission;
  const bool waits = system.starts[shard.index] == Start::waiting_for_hardware;
  return std::max({system.parts[system.shard_disks[shard.index]].delay,
                   system.jobs[shard.group].start_delay, waits ? hardware_wait : 0});
}

// While a job waits, the cluster's slots or its host's are full, but for less than one job's share.
QueueBounds::QueueBounds(const System& system)
    : load(system.parts.size()), least_room(system.levels(), std::numeric_limits<int>::max()) {
  double least_share = 1;
  double largest_share = 0;
  for (Id group = 0; group < system.jobs.size(); ++group) {
    const JobKind& kind = system.jobs[group];
    longest_job = std::max(longest_job, kind.hours);
    mean_job += kind.hours / static_cast<double>(system.jobs.size());
    least_share = std::min(least_share, kind.cluster_share);
    least_room[kind.level] = std::min(least_room[kind.level], kind.room);
    most_parity = std::max(most_parity, system.groups[group].parity);
  }
  for (Id part = 0; system.is_queued() && part < load.size(); ++part) {
    const Part& own = system.parts[part];
    for (const Shard& shard : system.shards_on[part]) {
      const JobKind& kind = system.jobs[shard.group];
      const double share =
          std::max(kind.cluster_share, host_of(own, kind) == no_id ? 0 : host_share(own, kind));
      load[part] += kind.hours * share;
      largest_share = std::max(largest_share, share);
    }
  }
  if (system.is_queued()) stretch = 1 / std::max(1 - largest_share, least_share);
}

bool QueueBounds::lacks_room(const System& system, Id part) const {
  for (std::size_t level = 0; level < least_room.size(); ++level) {
    if (system.holds[part * least_room.size() + level] > least_room[level]) return true;
  }
  return false;
}

RepairQueue::RepairQueue(const System& system, const QueueBounds& bounds)
    : system_(&system),
      bounds_(&bounds),
      groups_(system.groups.size()),
      batches_of_disks_(system.parts.size()),
      priorities_(static_cast<std::size_t>(bounds.most_parity) + 2),
      host_loads_(system.parts.size()) {}

void RepairQueue::clear() {
  now_ = 0;
  missing_hardware_.clear();
  forget_jobs();
}

void RepairQueue::forget_jobs() {
  deferred_.clear();
  missing_bound_ = 0;
  busy_until_ = 0;
  jobs_.clear();
  batches_.clear();
  live_batches_.clear();
  groups_.clear();
  batches_of_disks_.clear();
  known_bits_.clear();
  known_counts_.assign(priorities_, 0);
}

double RepairQueue::hardware_wait(const Outage& outage) const {
  const Part& part = system_->parts[outage.part];
  return outage.has_spare ? part.spare_rebuild : part.rebuild;
}

int RepairQueue::domains_out(std::size_t level, double time) const {
  int count = 0;
  for (const auto& [part, from, until] : missing_hardware_) {
    if (from <= time && time < until) count += system_->holds[part * system_->levels() + level];
  }
  return count;
}

bool RepairQueue::fail(const Outage& outage, Random& /*random*/, RepairChanges& changes) {
  const Part& part = system_->parts[outage.part];
  const double wait = hardware_wait(outage);
  if (deferred_.empty()) {
    std::erase_if(missing_hardware_, [&](const MissingHardware& x) { return x.until <= now_; });
  }
  if (wait > 0 && (part.failed || !outage.is_from_the_start)) {
    missing_hardware_.push_back({outage.part, now_, now_ + wait});
  }
  double delay = part.delay;
  for (std::size_t level = 0; level < system_->levels(); ++level) {
    if (domains_out(level, now_) > bounds_->least_room[level]) delay = std::max(delay, wait);
  }
  busy_until_ = std::max(busy_until_, now_ + delay) + bounds_->stretch * bounds_->load[outage.part];
  missing_bound_ += system_->max_shards[outage.part];

  // Growth needs to know when a disk returns, as soon as a second one may be down.
  const bool may_wait = live_batches_.empty() && !outage.is_watched &&
                        (deferred_.empty() || system_->growth_units.items.empty());
  if (may_wait && missing_bound_ < system_->least_critical_count) {
    deferred_.push_back({outage, now_});
    return system_->max_shards[outage.part] > 0;
  }
  catch_up(changes);
  return add_jobs({outage, now_}, changes);
}

void RepairQueue::catch_up(RepairChanges& changes) {
  const auto run_until = [&](double time) {
    while (!live_batches_.empty() && queue_time_ < time) step(time, changes);
    queue_time_ = time;
  };
  for (const Failure& failure : deferred_) {
    run_until(failure.time);
    add_jobs(failure, changes);
  }
  deferred_.clear();
  run_until(now_);
}

bool RepairQueue::add_jobs(const Failure& failure, RepairChanges& changes) {
  const Outage& outage = failure.outage;
  const double time = failure.time;
  const Part& part = system_->parts[outage.part];
  const bool at_start = outage.is_from_the_start;
  const bool keeps_down = part.is_disk() && (part.failed || !at_start);
  const bool was_down = batches_of_disks_[outage.part] > 0;
  const auto wait_of = [&](const Shard& shard) {
    if (at_start) return start_wait(*system_, shard, hardware_wait(outage));
    const JobKind& kind = system_->jobs[shard.group];
    const bool waits = !missing_hardware_.empty() &&
                       system_->holds[outage.part * system_->levels() + kind.level] > 0 &&
                       domains_out(kind.level, time) > kind.room;
    return std::max(part.delay, waits ? hardware_wait(outage) : 0);
  };

  if (jobs_.size() > most_jobs) throw std::length_error("a queue has had over 20,000,000 jobs");
  if (has_run_away(*system_, jobs_.size())) {
    throw std::length_error("growth can make drives fail as fast as the queue repairs them");
  }
  const std::size_t first_batch = batches_.size();
  const auto shards = (at_start ? system_->start_shards_on : system_->shards_on)[outage.part];
  for (const Shard& shard : shards) {
    const Id slot = groups_.slot_of(shard.group);
    Id job = groups_.in_slot(slot).first_job;
    while (job != no_id && jobs_[job].shard != shard.index) job = jobs_[job].next;
    if (job != no_id) continue;  // A shard that is missing already keeps its job.

    const double ready = time + wait_of(shard);
    const bool is_lone_disk = !(at_start && part.is_in_lost_host);
    const Id host = is_lone_disk ? host_of(part, system_->jobs[shard.group]) : no_id;
    if (batches_.size() == first_batch || batches_.back().ready != ready ||
        batches_.back().host != host) {
      const auto first = static_cast<Id>(jobs_.size());
      live_batches_.push_back(static_cast<Id>(batches_.size()));
      batches_.push_back({time + part.delay, ready, first, first, 0, outage.event, outage.part,
                          host, false, keeps_down});
      if (keeps_down) ++batches_of_disks_[outage.part];
      if (at_start) busy_until_ = std::numeric_limits<double>::infinity();
    }
    add_job(shard, slot, changes);
  }
  known_bits_.resize((jobs_.size() / word_bits + 1) * priorities_);
  changes.work += 15 * static_cast<double>(shards.size());
  return batches_.size() > first_batch && !was_down;
}

void RepairQueue::add_job(const Shard& shard, Id slot, RepairChanges& changes) {
  GroupState& group = groups_.in_slot(slot);
  Batch& batch = batches_.back();
  jobs_.push_back({system_->jobs[shard.group].hours, slot, group.first_job,
                   static_cast<Id>(batches_.size() - 1), shard.index});
  group.first_job = batch.end++;
  ++batch.unfinished;
  if (++group.missing < system_->critical_count(shard.group)) return;
  if (group.critical_event == batch.event) {
    changes.critical[group.critical_index].after = group.missing;
  } else {
    group.critical_event = batch.event;
    group.critical_index = static_cast<Id>(changes.critical.size());
    changes.critical.push_back({shard.group, group.missing - 1, group.missing});
  }
}

double RepairQueue::advance(double until, bool is_watched, RepairChanges& changes) {
  if (deferred_.empty() && live_batches_.empty()) return now_ = until;
  const bool needs_returns = !system_->growth_units.items.empty();
  const bool may_pass = !is_watched && (live_batches_.empty() || !needs_returns);
  if (may_pass && until > busy_until_ + bounds_->longest_job) {
    now_ = until;
    drop_all(changes);
    return now_;
  }
  if (may_pass && live_batches_.empty() && !needs_returns) return now_ = until;
  catch_up(changes);
  if (!live_batches_.empty()) step(until, changes);
  now_ = queue_time_;
  if (live_batches_.empty()) forget_jobs();
  return now_;
}

void RepairQueue::drop_all(RepairChanges& changes) {
  for (const Failure& failure : deferred_) {
    if (system_->max_shards[failure.outage.part] > 0)
      changes.returned.push_back(failure.outage.part);
  }
  forget_jobs();
}

void RepairQueue::step(double until, RepairChanges& changes) {
  until = std::min(until, make_known());
  choose_jobs();
  double hours = until - queue_time_;
  const double longest = hours;
  // If no job waits for a slot, none starts when another ends, and one step can finish them all.
  const bool is_one_step =
      !running_.empty() && system_->growth_units.items.empty() &&
      std::cmp_equal(running_.size(), std::reduce(known_counts_.begin(), known_counts_.end()));
  double last = 0;
  for (const Id job : running_) {
    hours = std::min(hours, jobs_[job].left);
    last = std::max(last, jobs_[job].left);
  }
  if (is_one_step) hours = std::min(last, longest);
  queue_time_ = hours < longest ? std::min(queue_time_ + hours, until) : until;
  for (const Id job : running_) {
    jobs_[job].left -= hours;
    if (jobs_[job].left < negligible_hours) finish(job, changes);
  }
  std::erase_if(live_batches_, [&](Id batch) { return batches_[batch].unfinished == 0; });
  changes.work += static_cast<double>(40 + 20 * (running_.size() + live_batches_.size()));
}

// Returns the next time at which a batch becomes known, or ready to run.
double RepairQueue::make_known() {
  double next = std::numeric_limits<double>::infinity();
  for (const Id index : live_batches_) {
    Batch& batch = batches_[index];
    if (batch.ready > queue_time_) {
      next = std::min(next, batch.known > queue_time_ ? batch.known : batch.ready);
    }
    if (batch.is_known || batch.known > queue_time_) continue;
    batch.is_known = true;
    for (Id job = batch.first; job < batch.end; ++job) {
      const Id slot = jobs_[job].group_slot;
      GroupState& group = groups_.in_slot(slot);
      if (group.known++ == 0) group.priority = priority_of(slot);
      flip(job, group.priority, 1);
      jobs_[job].is_known = true;
      update_priority(slot);
    }
  }
  return next;
}

void RepairQueue::choose_jobs() {
  running_.clear();
  host_loads_.clear();
  double load = 0;
  for (std::size_t priority = 0; priority < priorities_; ++priority) {
    if (known_counts_[priority] == 0) continue;
    for (const Id index : live_batches_) {
      if (batches_[index].ready > queue_time_) continue;
      if (!choose_from(batches_[index], priority, load)) return;
    }
  }
}

// Returns false once the cluster has no slot left.
bool RepairQueue::choose_from(const Batch& batch, std::size_t priority, double& load) {
  double* const host_load = batch.host == no_id ? nullptr : &host_loads_[batch.host];
  for (Id word = batch.first / word_bits; word * word_bits < batch.end; ++word) {
    std::uint64_t bits = known_bits_[word * priorities_ + priority];
    if (word == batch.first / word_bits) bits &= ~std::uint64_t{0} << (batch.first % word_bits);
    for (; bits != 0; bits &= bits - 1) {
      const Id job = word * word_bits + static_cast<Id>(std::countr_zero(bits));
      if (job >= batch.end) return true;
      const JobKind& kind = system_->jobs[groups_.key_in(jobs_[job].group_slot)];
      if (host_load != nullptr) {
        const double share = host_share(system_->parts[batch.part], kind);
        if (*host_load + share > all_slots) return true;
        *host_load += share;
      }
      load += kind.cluster_share;
      if (load > all_slots) return false;
      running_.push_back(job);
    }
  }
  return true;
}

void RepairQueue::finish(Id job, RepairChanges& changes) {
  const Job& own = jobs_[job];
  GroupState& group = groups_.in_slot(own.group_slot);
  Id* link = &group.first_job;
  while (*link != job) link = &jobs_[*link].next;
  *link = own.next;
  flip(job, group.priority, -1);
  --group.missing;
  if (--group.known > 0) update_priority(own.group_slot);

  Batch& batch = batches_[own.batch];
  if (--batch.unfinished == 0 && batch.keeps_down && --batches_of_disks_[batch.part] == 0) {
    changes.returned.push_back(batch.part);
  }
}

int RepairQueue::priority_of(Id slot) {
  const int parity = system_->tolerance(groups_.key_in(slot));
  return std::max(parity + 1 - groups_.in_slot(slot).known, 0);
}

void RepairQueue::update_priority(Id slot) {
  GroupState& group = groups_.in_slot(slot);
  const int priority = priority_of(slot);
  if (priority == group.priority) return;
  for (Id job = group.first_job; job != no_id; job = jobs_[job].next) {
    if (!jobs_[job].is_known) continue;
    flip(job, group.priority, -1);
    flip(job, priority, 1);
  }
  group.priority = priority;
}

void RepairQueue::flip(Id job, int priority, int change) {
  const auto row = static_cast<std::size_t>(priority);
  known_bits_[job / word_bits * priorities_ + row] ^= std::uint64_t{1} << (job % word_bits);
  known_counts_[row] += change;
}

void RepairQueue::list_missing(Id group, std::vector<MissingShard>& missing) const {
  missing.clear();
  const GroupState* state = groups_.find(group);
  if (state == nullptr) return;
  for (Id job = state->first_job; job != no_id; job = jobs_[job].next) {
    missing.push_back({jobs_[job].shard, batches_[jobs_[job].batch].event});
  }
}

}  // namespace mttdl::systems
