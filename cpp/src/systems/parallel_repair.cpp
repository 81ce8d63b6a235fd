#include "systems/parallel_repair.hpp"

#include <algorithm>

namespace mttdl::systems {

void ParallelRepair::clear() {
  now_ = 0;
  parts_.clear();
  groups_.clear();
  endings_.clear();
  uncounted_.clear();
  missing_bound_ = 0;
}

bool ParallelRepair::fail(const Outage& outage, Random& random, RepairChanges& changes) {
  if (is_down(outage.part)) return false;
  const Part& part = system_->parts[outage.part];
  const double mean = outage.has_spare ? part.spare_rebuild : part.rebuild;
  double end = now_ + system_->rebuild_distribution.draw_longer_than(mean, outage.held_for, random);
  // Rounding must not end it before the failure that it is held for.
  end = std::max(end, (now_ + outage.held_for) * (1 + 0x1p-50));
  parts_[outage.part].event = outage.event;
  if (part.restart_set == no_id) {
    end_at(outage.part, end);
  } else {
    for (const Id disk : system_->restart_sets[part.restart_set]) {
      if (is_down(disk)) end_at(disk, end);
    }
  }

  const std::size_t earlier = uncounted_.size();
  for (const Id disk : system_->disks_below[outage.part]) {
    if (parts_[disk].reasons_down++ > 0) continue;
    uncounted_.push_back(disk);
    missing_bound_ += system_->max_shards[disk];
  }
  changes.work += 10 * static_cast<double>(system_->disks_below[outage.part].size());
  if (missing_bound_ < system_->least_critical_count) return true;
  for (std::size_t i = 0; i < uncounted_.size(); ++i) {
    count_missing(uncounted_[i], outage.event, i >= earlier, changes);
  }
  uncounted_.clear();
  return true;
}

void ParallelRepair::end_at(Id part, double time) {
  parts_[part].end = time;
  endings_.push_back({time, part});
  std::push_heap(endings_.begin(), endings_.end());
}

void ParallelRepair::count_missing(Id disk, Id event, bool is_new, RepairChanges& changes) {
  const auto shards = system_->shards_on[disk];
  changes.work += 5 * static_cast<double>(shards.size());
  for (const Shard& shard : shards) {
    GroupState& group = groups_[shard.group];
    if (++group.missing < system_->least_critical_count || !is_new) continue;
    if (group.critical_event == event) {
      changes.critical[group.critical_index].after = group.missing;
    } else if (group.missing >= system_->critical_count(shard.group)) {
      group.critical_event = event;
      group.critical_index = static_cast<Id>(changes.critical.size());
      changes.critical.push_back({shard.group, group.missing - 1, group.missing});
    }
  }
}

double ParallelRepair::advance(double until, bool /*is_watched*/, RepairChanges& changes) {
  if (endings_.empty() || endings_.front().time > until) return now_ = until;
  std::pop_heap(endings_.begin(), endings_.end());
  const auto [time, part] = endings_.back();
  endings_.pop_back();
  if (is_down(part) && parts_[part].end == time) bring_up(part, changes);
  return now_ = time;
}

void ParallelRepair::bring_up(Id part, RepairChanges& changes) {
  parts_[part].event = no_id;
  changes.returned.push_back(part);
  for (const Id disk : system_->disks_below[part]) {
    if (--parts_[disk].reasons_down > 0) continue;
    missing_bound_ -= system_->max_shards[disk];
    if (std::erase(uncounted_, disk) > 0 || missing_bound_ == 0) continue;
    for (const Shard& shard : system_->shards_on[disk]) --groups_[shard.group].missing;
  }
  if (missing_bound_ == 0) groups_.clear();
}

void ParallelRepair::list_missing(Id group, std::vector<MissingShard>& missing) const {
  missing.clear();
  for (Id i = system_->first_shards[group]; i < system_->first_shards[group + 1]; ++i) {
    const PartState* disk = parts_.find(system_->shard_disks[i]);
    if (disk == nullptr || disk->reasons_down == 0) continue;
    Id topmost = no_id;
    for (Id part = system_->shard_disks[i]; part != no_id; part = system_->parts[part].parent) {
      if (is_down(part)) topmost = parts_.find(part)->event;
    }
    missing.push_back({i, topmost});
  }
}

}  // namespace mttdl::systems
