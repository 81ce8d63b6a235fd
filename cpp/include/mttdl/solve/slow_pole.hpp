// The reliability from state 0 in O(p), wherever its slowest mode provably is all that is left.
//
// With K(s) and W(s) the loss and time of a Cycle, the reliability has the transform
// 1 / (s + H(s)), H = K / W. Its slowest pole is at -theta, theta = H(-theta), so
//
//   R(t) = exp(-theta t) / (1 + H'(-theta)) + remainder.
//
// K and W - 1 are transforms of positive measures, so on the line Re s = -sigma they are bounded by
// their values at -sigma, provided that every pivot there is positive. If W(-sigma) <= 3/2 and
// K(-sigma) <= sigma / 4, then |s W + K| >= |s| / 4 on the line. By Rouche's theorem -theta is the
// only pole to its right, and the inversion integral along it gives
//
//   |remainder| <= 2 K(-sigma) exp(-sigma t) / sigma.
#pragma once

#include "mttdl/number/dual.hpp"
#include "mttdl/number/elementary.hpp"
#include "mttdl/solve/cycles.hpp"

namespace mttdl::detail {

template <class T>
struct ProvenHazard {
  T hazard;  // -log R(t)
  Mask<T> proven;
};

template <class T>
struct SlowPole : ProvenHazard<T> {
  T rate;  // theta
};

template <class Cycles, class T>
SlowPole<T> solve_slow_pole(const Cycles& cycles, const T& time) {
  using Sloped = Dual<T, 1>;
  constexpr double decays = 40;             // sigma t is at least this
  constexpr double decayed = 4.2484e-18;    // exp(-decays)
  constexpr double tolerance = 1e-14;       // on the remainder, relative to the loss probability
  constexpr double step_tolerance = 1e-12;  // leaves a Newton error below 1e-13
  constexpr int most_newton_steps = 12;

  const Cycle<T> undiscounted = cycles.at(T(0.0));
  T theta = undiscounted.loss / nonzero(undiscounted.time);

  // A branch, so that the next cycle need not wait for that one.
  T sigma = T(decays) / nonzero(time);
  if (any(sigma < T(8.0) * theta)) sigma = max(sigma, T(8.0) * theta);
  const CheckedCycle<T> edge = cycles.checked_at(-sigma);
  sigma = sigma * edge.factor;  // From here on it is compared with K, which has that factor.
  Mask<T> proven = T(0.0) < time && edge.pivots_are_positive && edge.time <= T(1.5) * edge.factor &&
                   T(4.0) * edge.loss <= sigma;
  if (!any(proven)) return {{T(0.0), proven}, T(0.0)};

  // A lane stops once it has converged, so that its neighbours cannot change its digits.
  theta = select(proven, theta, T(0.0));
  T slope = 0.0;
  Mask<T> moving = proven;
  for (int steps = 1;; ++steps) {
    const Cycle<Sloped> cycle = cycles.at(Sloped(-theta, {T(1.0)}));
    const Sloped rate = cycle.loss / cycle.time;
    const T step = (rate.value - theta) / nonzero(T(1.0) + rate.partials[0]);
    theta = select(moving, theta + step, theta);
    slope = select(moving, rate.partials[0], slope);
    moving = moving && !(abs(step) * edge.loss <= T(step_tolerance) * sigma * theta);
    if (!any(moving) || steps == most_newton_steps) break;
  }
  proven = proven && !moving && T(-0.5) < slope;

  const T hazard = mul_add(theta, time, rare_log1p(select(proven, slope, T(0.0))));
  const T least_loss = T(0.5) * min(hazard, T(1.0));
  return {{hazard, proven && T(2 * decayed) * edge.loss <= T(tolerance) * sigma * least_loss},
          theta};
}

template <class Chain, class T>
SlowPole<T> slow_pole_hazard(const Chain& chain, const T& time) {
  if constexpr (!has_bursts<Chain>) {
    if (chain.size() <= most_undivided_states)
      return solve_slow_pole(EliminatedCycles<Chain, false>{chain}, time);
  }
  return solve_slow_pole(EliminatedCycles<Chain, true>{chain}, time);
}

}  // namespace mttdl::detail
