// The loss probability of a short mission, in O(p) for each jump that it may make.
//
// Let the chain jump at the pace of its fastest state, and mostly stay where it is. The number of
// jumps in the mission is then Poisson, and weighs the chances u_i of a loss within so many jumps
// from state i. All terms are positive, and the rest of the series is below the rest of the
// weights.
#pragma once

#include <vector>

#include "mttdl/solve/state_rates.hpp"

namespace mttdl::detail {

template <class T>
struct SeriesState {
  BurstRates<T> chances;
  T stay;
  T start;  // 1 in the given state
  T loss;   // u_i
};

template <class T>
struct SeriesLoss {
  T from_zero;
  T from_start;
  Mask<T> proven;
};

// Allows one more jump. Without `Bursts`, every leap is zero.
template <bool Bursts, class T>
void add_jump(std::vector<SeriesState<T>>& states) {
  const T zero = states[0].loss;
  T above = 1.0;
  [[maybe_unused]] T passing = 1.0;
  for (std::size_t i = states.size(); i-- > 0;) {
    SeriesState<T>& state = states[i];
    const BurstRates<T>& chances = state.chances;
    const T own = state.loss;
    T loss = mul_add(chances.step, states[i > 0 ? i - 1 : 0].loss,
                     mul_add(chances.forward, above, chances.loss));
    if constexpr (Bursts) {
      loss = mul_add(chances.leap, passing, loss);
      passing = mul_add(chances.flight.passes, passing,
                        mul_add(chances.flight.lands, above, chances.flight.lost));
    }
    state.loss = mul_add(state.stay, own, mul_add(chances.reset, zero, loss));
    above = own;
  }
}

// `states` is working space. It proves nothing for a long mission, or a likely or vanishing loss.
template <class Chain, class T>
SeriesLoss<T> series_loss(const Chain& chain, const Degraded<T>& start, const T& time,
                          std::vector<SeriesState<T>>& states) {
  using B = Plain<T>;
  constexpr double most_jumps = 512;  // beyond it the matrix is quicker, and the weights overflow
  constexpr double tolerance = 0x1p-54;
  constexpr int terms_between_checks = 4;

  states.resize(chain.size());
  T pace = 0.0;
  bool bursts = false;
  for (std::size_t i = 0; i < states.size(); ++i) {
    const BurstRates<T> rates = chain[i];
    states[i] = {rates, rates.total(), start[i], 0.0};
    pace = max(pace, states[i].stay);
    bursts = bursts || any(!is_zero(rates.leap));
  }
  const auto brief = T(0.0) < pace * time && pace * time <= T(most_jumps);
  if (!any(brief)) return {T(0.0), T(0.0), brief};
  const T per_jump = inverse(pace);
  for (SeriesState<T>& state : states) {
    state.chances.scale(per_jump);
    state.stay = (pace - state.stay) * per_jump;
  }

  // A lane's weight drops to zero when it is done, so that its neighbours cannot change its digits.
  const T jumps = select(brief, pace * time, T(0.0));
  const B last_term =
      mul_add(plain(jumps), B(3.0), B(100.0 + 8 * static_cast<double>(states.size())));
  T weight = 1.0;
  T weights = 1.0;
  SeriesLoss<T> sum{0.0, 0.0, !brief && brief};
  const bool degraded = any(start.state > 0.0);
  for (double term = 0; any(!is_zero(weight));) {
    for (int round = 0; round < terms_between_checks; ++round) {
      bursts ? add_jump<true>(states) : add_jump<false>(states);
      weight = weight * (jumps * T(1 / ++term));
      weights = weights + weight;
      sum.from_zero = mul_add(weight, states[0].loss, sum.from_zero);
      if (!degraded) continue;
      T from_start = 0.0;
      for (const SeriesState<T>& state : states)
        from_start = mul_add(state.start, state.loss, from_start);
      sum.from_start = mul_add(weight, from_start, sum.from_start);
    }
    if (!degraded) sum.from_start = sum.from_zero;

    const T allowed = min(sum.from_zero, sum.from_start) * T(tolerance) * (T(term + 1) - jumps);
    const auto done = weight * jumps < allowed;
    sum.proven = sum.proven || (done && !is_zero(weight));
    weight = select(done || last_term <= term, T(0.0), weight);
  }
  const T per_weight = inverse(weights);
  sum = {sum.from_zero * per_weight, sum.from_start * per_weight, sum.proven};
  sum.proven = sum.proven && max(sum.from_zero, sum.from_start) < T(0.5);
  return sum;
}

}  // namespace mttdl::detail
