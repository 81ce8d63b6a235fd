// The times at which failures are forced. Each comes with the density with which it was drawn.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "batch/random.hpp"
#include "systems/role_weights.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

struct Draw {
  double time;
  double density;
};

// A new part whose hazard rate falls from infinity needs times that follow it, or the weights
// would have a heavy tail.
class InfantMortality {
 public:
  InfantMortality(const Part& part, double from, double to)
      : lifetime_(part.lifetime), age_(part.age), from_(from), to_(to) {}

  [[nodiscard]] bool applies() const { return lifetime_.shape < 1 && total() > 0; }
  double draw(Random& random) const {
    return from_ + lifetime_.time_to_hazard(age_ + from_, random.uniform() * total());
  }
  [[nodiscard]] double density(double time) const {
    return lifetime_.hazard_rate(age_ + time) / total();
  }

 private:
  [[nodiscard]] double total() const {
    return lifetime_.cumulative_hazard(age_ + from_, to_ - from_);
  }

  Lifetime lifetime_;
  double age_;
  double from_;
  double to_;
};

// A time in a window. With the chance `early` it is the first of `following + 1` uniform ones.
inline Draw draw_in_window(double from, double to, std::size_t following, double early,
                           Random& random) {
  const auto count = static_cast<double>(following + 1);
  double left = random.uniform();  // the share of the window that is left after it
  if (following > 0 && random.uniform() < early) left = std::pow(left, 1 / count);
  const double density = 1 - early + early * count * std::pow(left, count - 1);
  return {from + (1 - left) * (to - from), density / (to - from)};
}

inline Draw draw_in_period(const Part& part, const Period& period, std::size_t following,
                           double early, Random& random) {
  const InfantMortality infant(part, period.from, period.to);
  if (!infant.applies()) return draw_in_window(period.from, period.to, following, early, random);
  const double time = infant.draw(random);
  return {time, infant.density(time)};
}

// The start of an outage that is still going on at `end`, under parallel repair. Its density is
// S(end - time) / E[min(D, end)], which is the natural one.
inline Draw draw_start(const System& system, const Part& part, double end, Random& random) {
  const RebuildDistribution& distribution = system.rebuild_distribution;
  const double slow = part.spare_set == no_id ? 1 : 0.5;
  const InfantMortality infant(part, 0, end);
  const double young =
      infant.applies() ? 0.9 * distribution.restricted_mean(part.rebuild, end) / end : 0;
  double time = 0;
  if (random.uniform() < young) {
    time = infant.draw(random);
  } else {
    const double mean = random.uniform() < slow ? part.rebuild : part.spare_rebuild;
    time = end - random.uniform() * std::min(distribution.draw_in_progress(mean, end, random), end);
  }
  const auto natural = [&](double mean) {
    return distribution.survival(mean, end - time) / distribution.restricted_mean(mean, end);
  };
  double density = slow * natural(part.rebuild);
  if (slow < 1) density += (1 - slow) * natural(part.spare_rebuild);
  return {time, (1 - young) * density + (young > 0 ? young * infant.density(time) : 0)};
}

// The same where later failures may draw the outage out. Its age is exponential with the mean
// `scale`, or spread evenly over every order of magnitude beyond that, or uniform if it `may_last`.
inline Draw draw_loose_start(double scale, bool may_last, double end, Random& random) {
  const double near = may_last ? 0.4 : 0.8;
  const double spread = 0.2;
  const double within = -std::expm1(-end / scale);
  const double magnitudes = std::log1p(end / scale);
  const double kind = random.uniform();
  double age = random.uniform() * end;
  if (kind < near) {
    age = -scale * std::log1p(-random.uniform() * within);
  } else if (kind < near + spread) {
    age = scale * std::expm1(random.uniform() * magnitudes);
  }
  const double density = near * std::exp(-age / scale) / (scale * within) +
                         spread / ((scale + age) * magnitudes) + (may_last ? 0.4 / end : 0);
  return {std::max(end - age, 0.0), density};
}

}  // namespace mttdl::systems
