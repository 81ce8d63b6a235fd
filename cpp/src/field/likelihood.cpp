// The log-likelihood of a failure log is a sum over its units, which are independent.
//
// A unit of n drives is watched for the time T, and holds t_k drive-hours of the model k, which has
// the event rate lambda_k. With i drives down (failed within the window), it has events at the rate
//
//   u rho(i),   rho(i) = (B / T) g(i),   g(i) = (1 - i / n) (1 + r)^i,   B = sum_k lambda_k t_k,
//
// where r is the growth, and the frailty u is gamma with mean 1 and variance v. An event takes s
// drives with the chance P(1) = 1 - b, or P(s) = b c^(s - 2) (1 - c) from 2 up, for the burst share
// b and the continuation c. One that fills its unit has the chance of s or more instead. With H the
// integral of rho over the unit's history, and N events in it, u integrates out:
//
//   F(N) = E[u^N exp(-u H)] = (1 + v) (1 + 2 v) ... (1 + (N - 1) v) / (1 + v H)^(N + 1 / v).
//
// The failures form C clusters. The first of a cluster begins an event. Each other one is a close
// failure: it continues that event, or begins a chance event. With z a choice for all of them,
//
//   likelihood = sum_z F(N) prod_events rho(i) P(s) prod_(chance events) d w(x)
//                * prod_failures lambda_k t_k / B,
//
// where N is C plus the chance events of z, and the last factor is the chance of each failure's
// model. Summing over z makes the models with and without bursts distributions of the same data. d
// is the time within which an event counts as close, which is the gap for exact timestamps, and
//
//   w(x) = (1 + max(x, 0)^4)^(-1/4),   x = (rho(i) - rho(i')) d (1 + v N') / (1 + v H),
//
// with i' drives down after the cluster, and N' = C plus the earlier chance events. Where coarse
// timestamps leave i open, g is the mean over its two values. The code omits the factors
// lambda_k t_k, and 1 / T for each cluster.
#include "field/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "batch/parallel_for.hpp"
#include "mttdl/number/dual.hpp"

namespace mttdl::field {
namespace {

enum Partial : unsigned char {
  by_growth,
  by_share,
  by_continuation,
  by_variance,
  by_log_events,
  partial_count
};
using Dual = detail::Dual<double, partial_count>;

Dual variable(double value, Partial partial, double derivative = 1) {
  Dual result(value);
  result.partials[partial] = derivative;
  return result;
}

Dual logarithm(const Dual& x) { return {std::log(x.value), (x * (1 / x.value)).partials}; }

Dual square_root(const Dual& x) {
  const double value = std::sqrt(x.value);
  return {value, (x * (0.5 / value)).partials};
}

// log(1 + x) / x, which is 1 at 0.
Dual log1p_over(const Dual& argument) {
  const double x = argument.value;
  const double value = x > 0 ? std::log1p(x) / x : 1;
  // The closed form of the derivative cancels near 0.
  const double slope = x < 1e-4 ? -0.5 + x * (2.0 / 3 - 0.75 * x) : (1 / (1 + x) - value) / x;
  return {value, (argument * slope).partials};
}

// Returns w(x). A unit must wait for a chance event, and the exposure has no time for that between
// failures that tie. This matters only where the rate then falls, as when the cluster fills the
// unit: steep growth would make the event more than certain. So the factor is 1 for a small surplus
// x of expected events over those of the state after the cluster, and 1 / x for a large one.
Dual waiting_factor(const Dual& surplus) {
  if (surplus.value < 1e-4) return Dual(1.0);
  if (surplus.value > 1e4) return inverse(surplus);
  const Dual square = surplus * surplus;
  return inverse(square_root(square_root(square * square + 1.0)));
}

class Terms {
 public:
  Terms(const Parameters& parameters, const Timing& timing, int max_down)
      : timing_(timing),
        variance_(variable(parameters.unit_variance, by_variance)),
        share_(variable(parameters.burst_share, by_share)),
        continuation_(variable(parameters.burst_continuation, by_continuation)),
        single_(share_ * -1.0 + 1.0),
        stops_(continuation_ * -1.0 + 1.0) {
    for (int down = 0; down <= max_down; ++down) {
      const double growth_factor = parameters.growth_factor(down);
      growth_factors_.push_back(variable(growth_factor, by_growth,
                                         parameters.is_capped(down) ? 0 : down * growth_factor));
    }
  }

  // Returns the terms that do not depend on a unit's exposure, summed over all units: g(i) at the
  // start of each cluster, P(1) for each isolated failure, and the numerator of F(C).
  Dual pooled(const SufficientStatistics& statistics) const {
    Dual sum = logarithm(single_) * statistics.isolated_failures;
    for (const auto& [key, count] : statistics.degraded_starts) {
      sum = sum + logarithm(relative_rate(key[0], {key[1], key[2]})) * count;
    }
    double units_with_more = 0;
    for (std::size_t k = statistics.units_by_clusters.size(); k-- > 2;) {
      units_with_more += statistics.units_by_clusters[k];
      sum = sum + logarithm(variance_ * static_cast<double>(k - 1) + 1.0) * units_with_more;
    }
    return sum;
  }

  // Returns the rest of one unit's terms: the denominator of F(C), and its close failures.
  Dual of_unit(const UnitStatistics& unit, double baseline_events) const {
    const Dual events = variable(baseline_events, by_log_events, baseline_events);
    Dual mean_rate(0.0);
    for (const Occupancy& occupancy : unit.occupancies)
      mean_rate = mean_rate + growth_factor(occupancy.down) * occupancy.share;
    const Dual hazard = events * mean_rate;
    const Dual scaled_hazard = variance_ * hazard;
    const Dual sum = (hazard + scaled_hazard * unit.clusters) * log1p_over(scaled_hazard) * -1.0;
    if (unit.close_failures.empty()) return sum;
    return sum + close_failure_term(unit, events * inverse((scaled_hazard + 1.0) * unit.observed)) +
           logarithm(events) * -static_cast<double>(unit.close_failures.size());
  }

 private:
  // The sum is exact up to so many close failures in a unit, or with coarse times in a cluster.
  static constexpr std::size_t max_exact = 8;

  // Entry m of the forward recursion has the weight of m chance events so far, split by whether the
  // latest failure began an event or continued one.
  struct ForwardState {
    Dual began{0.0};
    Dual continued{0.0};
  };

  const Dual& growth_factor(int down) const {
    return growth_factors_[static_cast<std::size_t>(down)];
  }

  Dual relative_rate(int drives, DownCount state) const {
    return growth_factor(state.fewest) * (working_share(drives, state.fewest) / 2) +
           growth_factor(state.most) * (working_share(drives, state.most) / 2);
  }

  // Returns d, the time in which one more event would have looked like a close failure. Of the
  // orders of the events that share a coarse timestamp, only one is that of the log.
  Dual coincidence_time(const Dual& earlier_events) const {
    if (timing_.resolution == 0) return Dual(std::max(timing_.gap, 1.0));
    return inverse(earlier_events + 1.0) * timing_.resolution + timing_.gap;
  }

  // Returns the logarithm of the sum over z, by the forward algorithm. Each chance event brings the
  // factor F(N + 1) / F(N) = (1 + v N) / (1 + v H), of which `baseline_rate` holds the denominator.
  Dual close_failure_term(const UnitStatistics& unit, const Dual& baseline_rate) const {
    std::array<ForwardState, max_exact + 1> forward;
    forward[0].began = Dual(1.0);
    std::size_t count = 1;
    Dual sum(0.0);
    Dual in_unit(static_cast<double>(unit.clusters));  // the events before forward[0]
    Dual in_cluster(1.0);
    bool restarts_count = false;
    for (const CloseFailure& failure : unit.close_failures) {
      if (count > max_exact || restarts_count) {
        const Dual mean = collapse(std::span(forward).first(count));
        in_unit = in_unit + mean;
        in_cluster = restarts_count ? Dual(1.0) : in_cluster + mean;
        count = 1;
      }
      restarts_count = failure.is_last && timing_.resolution > 0;
      const Dual rate = baseline_rate * relative_rate(unit.drives, failure.state);
      const Dual fall = rate + baseline_rate * relative_rate(unit.drives, failure.after) * -1.0;
      Dual total(0.0);
      Dual new_event(0.0);
      forward[count++] = {};
      for (std::size_t m = 0; m < count; ++m) {
        auto& [began, continued] = forward[m];
        const Dual ended = began * single_ + continued * stops_;
        continued = began * share_ + continued * continuation_;
        began = new_event;
        const auto more = static_cast<double>(m);
        const Dual time =
            (variance_ * (in_unit + more) + 1.0) * coincidence_time(in_cluster + more);
        new_event = ended * rate * time * waiting_factor(fall * time);
        if (failure.is_last) {  // The next cluster begins with an event.
          began = failure.fills_unit ? began + continued : began * single_ + continued * stops_;
          continued = Dual(0.0);
        }
        total = total + began + continued;
      }
      const Dual scale = inverse(total);
      for (auto& [began, continued] : std::span(forward).first(count)) {
        began = began * scale;
        continued = continued * scale;
      }
      sum = sum + logarithm(total);
    }
    return sum;
  }

  // Replaces the count of chance events by its mean, which it returns. That keeps the work linear.
  static Dual collapse(std::span<ForwardState> forward) {
    Dual mean(0.0);
    for (std::size_t m = 1; m < forward.size(); ++m) {
      const auto& [began, continued] = forward[m];
      mean = mean + (began + continued) * static_cast<double>(m);
      forward[0] = {forward[0].began + began, forward[0].continued + continued};
    }
    return mean;
  }

  Timing timing_;
  Dual variance_, share_, continuation_, single_, stops_;
  std::vector<Dual> growth_factors_;
};

constexpr std::size_t first_rate = 1 + by_log_events;

void add(const Dual& term, std::span<double> sums) {
  sums[0] += term.value;
  for (std::size_t k = 0; k < by_log_events; ++k) sums[1 + k] += term.partials[k];
}

}  // namespace

std::vector<double> log_likelihood(const SufficientStatistics& statistics,
                                   const Parameters& parameters, int threads,
                                   const Checkpoint& interrupt) {
  constexpr std::size_t block = 128;  // fixed, so that the sums do not depend on the threads
  const Terms terms(parameters, statistics.timing, statistics.max_down);
  const std::size_t width = first_rate + parameters.event_rates.size();
  const std::size_t blocks = (statistics.units.size() + block - 1) / block;
  std::vector<double> by_block(blocks * width);
  const auto add_block = [&](std::size_t index) {
    std::vector<double> sums(width);
    const auto rest = std::span(statistics.units).subspan(index * block);
    for (const UnitStatistics& unit : rest.first(std::min(block, rest.size()))) {
      const double events = parameters.baseline_events(unit.exposures);
      if (events == 0) continue;  // It holds only models that never failed.
      const Dual term = terms.of_unit(unit, events) * unit.copies;
      add(term, sums);
      for (const auto& [model, drive_hours] : unit.exposures) {
        sums[first_rate + model] +=
            term.partials[by_log_events] * parameters.event_rates[model] * drive_hours / events;
      }
    }
    std::ranges::copy(sums, std::span(by_block).subspan(index * width).begin());
  };
  ParallelFor(static_cast<Index>(blocks), threads, interrupt)
      .run([&](const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint) {
        for (ParallelFor::Range range = next_range(); range.size() > 0; range = next_range()) {
          for (Index index = range.first; index < range.end; ++index) {
            checkpoint();
            add_block(static_cast<std::size_t>(index));
          }
        }
      });
  std::vector<double> sums(width);
  add(terms.pooled(statistics), sums);
  for (std::size_t i = 0; i < by_block.size(); ++i) sums[i % width] += by_block[i];
  return sums;
}

}  // namespace mttdl::field
