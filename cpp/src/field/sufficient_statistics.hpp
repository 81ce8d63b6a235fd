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
struct DownCount {
  int fewest;
  int most;
};

// A close failure follows another within the gap, so it may be of the same burst.
struct CloseFailure {
  DownCount state;
  DownCount after;  // after the last failure of its cluster
  bool is_last;     // of its cluster
  bool fills_unit;  // it leaves no drive for a burst to go on to
};

struct Occupancy {
  int down;
  double share;  // of the observed time with so many down, times the share of drives that work
};

// The statistics of a unit, or of several that the likelihood cannot tell apart.
struct UnitStatistics {
  double copies;
  int drives;
  int clusters;
  double observed;
  std::span<const Exposure> exposures;
  std::vector<Occupancy> occupancies;
  std::vector<CloseFailure> close_failures;
};

struct SufficientStatistics {
  explicit SufficientStatistics(const Fleet& fleet);

  Timing timing;
  std::vector<UnitStatistics> units;
  // The clusters that began with a drive down, by the unit's drives and the state.
  std::map<std::array<int, 3>, double> degraded_starts;
  std::vector<double> units_by_clusters;
  double isolated_failures = 0;  // clusters of one, but for those that fill their unit
  // Failures that found every drive down. Their units were given as many more as they needed.
  double excess_failures = 0;
  int max_down = 0;
};

}  // namespace mttdl::field
