// A failure log with the exposure of its units, and the parameters that are fitted to it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace mttdl::field {

// Times are whole seconds, so that equal spans are equal doubles.
struct Timing {
  double window;      // how long a failure raises the rate of its unit
  double gap;         // the longest lag between two failures of one burst
  double resolution;  // a day or an hour if timestamps are only that exact, or else 0
};

struct Exposure {
  std::size_t model;
  double drive_hours;
};

struct Unit {
  double copies;  // units without a failure are given many at a time
  int drives;
  double observed;  // the length of time for which it was watched
  double end;
  std::span<const Exposure> exposures;
  std::span<const double> failures;  // in order
};

// A fleet's units point into it, so it can be moved but not copied.
struct Fleet {
  Fleet() = default;
  Fleet(Fleet&&) = default;
  Fleet& operator=(Fleet&&) = default;
  Fleet(const Fleet&) = delete;
  Fleet& operator=(const Fleet&) = delete;

  Timing timing{};
  std::vector<Exposure> exposures;
  std::vector<double> failures;
  std::vector<Unit> units;
};

struct Parameters {
  std::vector<double> event_rates;  // for each drive-hour of a model, while no drive is down
  double log_growth;                // log(1 + r)
  double burst_share;
  double burst_continuation;  // the chance that a burst of two or more takes one more
  double unit_variance;       // of the gamma frailty

  // The events to expect in a unit of frailty 1, if its failures had no effect on its rate.
  double baseline_events(std::span<const Exposure> exposures) const {
    double sum = 0;
    for (const Exposure& each : exposures) sum += event_rates.at(each.model) * each.drive_hours;
    return sum;
  }

  // The factor (1 + r)^down is capped past any rate that a log could show, to stay in range.
  bool is_capped(int down) const { return down * log_growth > max_exponent; }
  double growth_factor(int down) const {
    return std::exp(std::min(down * log_growth, max_exponent));
  }

  static constexpr double max_exponent = 200;
};

inline double working_share(int drives, int down) {
  return static_cast<double>(std::max(drives - down, 0)) / drives;
}

// Adds `weight` to counts[k] for each chain of k failures with no lag above `gap`.
inline void count_clusters(std::span<const double> failures, double gap, double weight,
                           std::vector<double>& counts) {
  std::size_t first = 0;
  for (std::size_t next = 1; next <= failures.size(); ++next) {
    if (next < failures.size() && failures[next] - failures[next - 1] <= gap) continue;
    counts.resize(std::max(counts.size(), next - first + 1));
    counts[next - first] += weight;
    first = next;
  }
}

}  // namespace mttdl::field
