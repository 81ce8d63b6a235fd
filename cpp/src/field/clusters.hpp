// How many clusters of each size a log has, and how many the fitted model would give it.
#pragma once

#include <cstdint>
#include <vector>

#include "batch/block.hpp"
#include "field/fleet.hpp"

namespace mttdl::field {

// Counts by size. `events` chains failures that are within the gap, and `runs` within the window.
struct Clusters {
  std::vector<double> events;
  std::vector<double> runs;

  void add(std::span<const double> failures, const Timing& timing, double weight) {
    count_clusters(failures, timing.gap, weight, events);
    count_clusters(failures, timing.window, weight, runs);
  }
};

Clusters observed_clusters(const Fleet& fleet);

// Returns the means over about `rounds` simulated logs.
Clusters expected_clusters(const Fleet& fleet, const Parameters& parameters, double rounds,
                           std::uint64_t seed, const Checkpoint& checkpoint);

}  // namespace mttdl::field
