// How many clusters of each size a log has, and how many a law would give it.
#pragma once

#include <cstdint>
#include <vector>

#include "batch/block.hpp"
#include "field/fleet.hpp"

namespace mttdl::field {

// Counts by size, of failures that are chained by the reach of a burst, and by the window.
struct Clusters {
  std::vector<double> events;
  std::vector<double> runs;

  void add(std::span<const double> failures, const Timing& timing, double weight) {
    count_clusters(failures, timing.reach, weight, events);
    count_clusters(failures, timing.window, weight, runs);
  }
};

Clusters observed_clusters(const Fleet& fleet);

// The means over about `rounds` simulated logs.
Clusters expected_clusters(const Fleet& fleet, const Law& law, double rounds, std::uint64_t seed,
                           const Checkpoint& checkpoint);

}  // namespace mttdl::field
