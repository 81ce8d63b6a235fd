// What a mission and its repair, a ParallelRepair or a RepairQueue, tell each other.
#pragma once

#include <vector>

#include "systems/lists.hpp"

namespace mttdl::systems {

struct Outage {
  Id part;
  Id event;  // the index of the failure event in its mission
  bool has_spare;
  bool is_from_the_start;
  bool is_watched;
  double held_for = 0;  // Under parallel repair, it is drawn given that it lasts longer than this.
};

// A group that has come to miss so many shards that it may lose data.
struct Critical {
  Id group;
  int before;
  int after;
};

struct MissingShard {
  Id index;
  Id event;  // that keeps it missing
};

// What a call has changed. The caller empties these.
struct RepairChanges {
  std::vector<Critical> critical;
  std::vector<Id> returned;  // the parts that are whole again
  double work = 0;           // in steps of about a nanosecond, which are the same on every run
};

}  // namespace mttdl::systems
