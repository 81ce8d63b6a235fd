// Parts that are rebuilt side by side. A shard is missing while its disk or a domain above is down.
#pragma once

#include <vector>

#include "batch/random.hpp"
#include "systems/lists.hpp"
#include "systems/repair.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

class ParallelRepair {
 public:
  explicit ParallelRepair(const System& system)
      : system_(&system), parts_(system.parts.size()), groups_(system.groups.size()) {}

  void clear();

  // Returns false if the part is down already.
  bool fail(const Outage& outage, Random& random, RepairChanges& changes);

  // Goes on to `until` or to the next repair before it, and returns that time.
  double advance(double until, bool is_watched, RepairChanges& changes);

  void list_missing(Id group, std::vector<MissingShard>& missing) const;

  [[nodiscard]] bool is_down(Id part) const {
    const PartState* state = parts_.find(part);
    return state != nullptr && state->event != no_id;
  }

 private:
  struct PartState {
    double end = 0;
    Id event = no_id;
    int reasons_down = 0;  // for a disk: itself, and the domains above it
  };

  struct GroupState {
    int missing = 0;
    Id critical_event = no_id;
    Id critical_index = 0;  // in RepairChanges::critical, during that event
  };

  struct Ending {
    double time;
    Id part;

    bool operator<(const Ending& other) const { return time > other.time; }  // earliest on top
  };

  void end_at(Id part, double time);
  void count_missing(Id disk, Id event, bool is_new, RepairChanges& changes);
  void bring_up(Id part, RepairChanges& changes);

  const System* system_;
  double now_ = 0;
  SparseMap<PartState> parts_;
  SparseMap<GroupState> groups_;
  std::vector<Ending> endings_;  // a heap
  // Most outages overlap no other. Their disks stay out of the groups' counts until some group
  // may be critical.
  std::vector<Id> uncounted_;
  int missing_bound_ = 0;  // an upper bound on the shards that any one group misses
};

}  // namespace mttdl::systems
