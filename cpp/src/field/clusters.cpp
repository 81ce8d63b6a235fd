#include "field/clusters.hpp"

#include <algorithm>
#include <cmath>

#include "batch/random.hpp"

namespace mttdl::field {
namespace {

double draw_frailty(double variance, Random& random) {
  if (variance < 1e-12) return 1;
  // A gamma of shape a is one of shape a + 1 times U^(1 / a).
  return variance * random.gamma(1 / variance + 1) * std::exp(-random.exponential() * variance);
}

void draw_failures(const Unit& unit, const Parameters& parameters, double window, Random& random,
                   std::vector<double>& failures) {
  const double unit_rate = draw_frailty(parameters.unit_variance, random) *
                           parameters.baseline_events(unit.exposures) / unit.observed;
  failures.clear();
  std::size_t restored = 0;
  const auto down = [&] { return static_cast<int>(failures.size() - restored); };
  for (double now = 0; now < unit.observed;) {
    const double rate =
        unit_rate * working_share(unit.drives, down()) * parameters.growth_factor(down());
    const double next = rate > 0 ? now + random.exponential() / rate : unit.observed;
    if (down() > 0 && failures[restored] + window <= next) {
      now = failures[restored++] + window;
    } else if (now = next; now < unit.observed) {
      double continuation = parameters.burst_share;
      failures.push_back(now);
      while (down() < unit.drives && random.uniform() < continuation) {
        failures.push_back(now);
        continuation = parameters.burst_continuation;
      }
      // Under steep growth, each new drive of a full unit would fail at once, for ever.
      if (down() == unit.drives) {
        restored = failures.size();
        now += window;
      }
    }
  }
}

}  // namespace

Clusters observed_clusters(const Fleet& fleet) {
  Clusters clusters;
  for (const Unit& unit : fleet.units) clusters.add(unit.failures, fleet.timing, 1);
  return clusters;
}

Clusters expected_clusters(const Fleet& fleet, const Parameters& parameters, double rounds,
                           std::uint64_t seed, const Checkpoint& checkpoint) {
  const Timing& timing = fleet.timing;
  Clusters clusters;
  Random random = Random::stream(seed, 0);
  std::vector<double> failures;
  for (const Unit& unit : fleet.units) {
    const double draws = std::ceil(unit.copies * rounds);
    for (auto left = static_cast<std::uint64_t>(draws); left > 0; --left) {
      checkpoint();
      draw_failures(unit, parameters, timing.window, random, failures);
      if (timing.resolution > 0) {
        for (double& time : failures)
          time = std::floor(time / timing.resolution) * timing.resolution;
      }
      clusters.add(failures, timing, unit.copies / draws);
    }
  }
  return clusters;
}

}  // namespace mttdl::field
