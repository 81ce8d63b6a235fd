// A failure log with the exposure of its units, and the law that is fitted to it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace mttdl::field {

// Times are whole seconds, so that equal spans are equal doubles.
struct Timing {
  double window;  // how long a failure raises the rate of its unit
  double reach;   // the longest lag between two failures of one burst
  double tick;    // a day or an hour, where times say only in which one a failure fell; or 0
};

struct Holding {
  std::size_t model;
  double drive_hours;
};

struct Unit {
  double copies;  // units without a failure are given many at a time
  int drives;
  double observed;
  double end;
  std::span<const Holding> holdings;
  std::span<const double> failures;  // in order
};

// Its units point into it, so it can be moved but not copied.
struct Fleet {
  Fleet() = default;
  Fleet(Fleet&&) = default;
  Fleet& operator=(Fleet&&) = default;
  Fleet(const Fleet&) = delete;
  Fleet& operator=(const Fleet&) = delete;

  Timing timing{};
  std::vector<Holding> holdings;
  std::vector<double> failures;
  std::vector<Unit> units;
};

struct Law {
  std::vector<double> event_rates;  // for each drive-hour of a model, while no drive is down
  double log_growth;                // log(1 + r)
  double burst_share;
  double burst_goes_on;  // the chance that a burst of two or more takes one more
  double unit_variance;

  // The events to expect in a unit of average quality, if its failures had no effect.
  double plain_events(std::span<const Holding> holdings) const {
    double sum = 0;
    for (const Holding& each : holdings) sum += event_rates.at(each.model) * each.drive_hours;
    return sum;
  }

  // Past any rate that a log could show, it levels off, and so stays in range.
  bool levels_off(int down) const { return down * log_growth > highest_exponent; }
  double boost(int down) const { return std::exp(std::min(down * log_growth, highest_exponent)); }

  static constexpr double highest_exponent = 200;
};

inline double working_share(int drives, int down) {
  return static_cast<double>(std::max(drives - down, 0)) / drives;
}

// Adds `weight` to counts[k] for each chain of k failures with no lag above `reach`.
inline void count_clusters(std::span<const double> failures, double reach, double weight,
                           std::vector<double>& counts) {
  std::size_t first = 0;
  for (std::size_t next = 1; next <= failures.size(); ++next) {
    if (next < failures.size() && failures[next] - failures[next - 1] <= reach) continue;
    counts.resize(std::max(counts.size(), next - first + 1));
    counts[next - first] += weight;
    first = next;
  }
}

}  // namespace mttdl::field
