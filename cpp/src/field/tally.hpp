// All that the likelihood needs of a log, found once.
#pragma once

#include <array>
#include <cstddef>
#include <map>
#include <vector>

#include "field/fleet.hpp"

namespace mttdl::field {

// How many of a unit's drives were down at a failure. Dates cannot show whether a failure just one
// window earlier still counts, so there are two numbers, of equal chance.
struct State {
  int fewest;
  int most;
};

// A failure so soon after another that it may be of the same burst.
struct Follower {
  State state;
  State after;   // the whole cluster
  bool is_last;  // of its cluster
  bool fills;    // it leaves no drive for a burst to go on to
};

struct Spell {
  int down;
  double share;  // of the observed drive-time that was spent so, and working
};

// That of a unit, or of several that the likelihood cannot tell apart.
struct Record {
  double copies;
  int drives;
  int clusters;
  double observed;
  std::span<const Holding> holdings;
  std::vector<Spell> spells;
  std::vector<Follower> followers;
};

struct Tally {
  explicit Tally(const Fleet& fleet);

  Timing timing;
  std::vector<Record> records;
  // The clusters that began with a drive down, by the unit's drives and the state.
  std::map<std::array<int, 3>, double> later_starts;
  std::vector<double> units_by_clusters;
  double lone_failures = 0;  // but for those that fill their unit
  // Failures that found every drive down. Their units were given as many more as they needed.
  double excess_failures = 0;
  int most_down = 0;
};

}  // namespace mttdl::field
