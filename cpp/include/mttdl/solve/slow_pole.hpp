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

  const Cycle<T> undiscounted = cycles.at(T(-0.0));  // Adding -0 compiles to nothing.
  T theta = undiscounted.loss / nonzero(undiscounted.time);

  // A branch, so that the next cycle need not wait for that one.
  T sigma = T(decays) / nonzero(time);
  if (any(sigma < T(8.0) * theta)) sigma = max(sigma, T(8.0) * theta);
  const CheckedCycle<T> edge = cycles.checked_at(-sigma);
  sigma = sigma * edge.factor;  // From here on it is compared with K, which has that factor.
  Mask<T> proven = T(0.0) < time && edge.pivots_are_positive && edge.time <= T(1.5) * edge.factor &&
                   T(4.0) * edge.loss <= sigma;
  if (!any(proven)) return {{T(0.0), proven}, T(0.0)};

  // Newton's step (H - theta) / (1 + H'), with H' = (K' W - K W') / W^2, takes one division as
  //
  //   (K - theta W) W / (W^2 + K' W - K W').
  //
  // A lane that has converged repeats its last step, so its neighbours cannot change its digits.
  theta = select(proven, theta, T(0.0));
  const T small_excess = T(step_tolerance / 2) * sigma;  // since 1 + H' must be above 1/2
  T step, rise, square;
  Mask<T> moving;
  for (int steps = 1;; ++steps) {
    const auto [w, k] = cycles.at(Sloped(-theta, {T(1.0)}));
    const T excess = mul_add(-theta, w.value, k.value);
    square = w.value * w.value;
    rise = mul_add(k.partials[0], w.value, -k.value * w.partials[0]);
    step = excess * w.value / nonzero(square + rise);
    moving = proven && !(abs(excess) * edge.loss <= small_excess * k.value);
    if (!any(moving) || steps == most_newton_steps) break;
    theta = select(moving, theta + step, theta);
  }
  theta = select(proven, theta + step, T(0.0));
  const T slope = rise / nonzero(square);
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
