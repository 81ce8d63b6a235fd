// The loss probability of a short mission, in O(p) for each jump that it may make.
//
// Let the chain jump at the pace of its fastest state, and mostly stay where it is. The number of
// jumps in the mission is then Poisson, and weighs the chances u_i of a loss within so many jumps
// from state i. All terms are positive, and the rest of the series is below the rest of the
// weights.
#pragma once

#include <array>
#include <vector>

#include "mttdl/solve/state_rates.hpp"

namespace mttdl::detail {

// The chances are those of one jump.
template <class T>
struct SeriesState {
  T loss;  // u_i
  T stay, forward, repair, lost, leap;
  Flight<T> flight;
  T start;  // 1 in the given state
};

template <class T>
struct SeriesLoss {
  T from_zero;
  T from_start;
  Mask<T> proven;
};

// Allows one more jump. A repair is a reset or else a step. Without `Bursts`, every leap is zero.
template <bool Resets, bool Bursts, class T, class Size>
void add_jump(SeriesState<T>* states, Size size) {
  const T zero = states[0].loss;
  T above = 1.0;
  [[maybe_unused]] T passing = 1.0;
  const auto onward = [&](const SeriesState<T>& state) {
    T loss = mul_add(state.forward, above, state.lost);
    if constexpr (Bursts) {
      loss = mul_add(state.leap, passing, loss);
      passing = mul_add(state.flight.passes, passing,
                        mul_add(state.flight.lands, above, state.flight.lost));
    }
    above = state.loss;
    return mul_add(state.stay, above, loss);
  };
  for_states<1>(size, [&](std::size_t from_end) {
    const std::size_t i = size - from_end;
    states[i].loss =
        mul_add(states[i].repair, Resets ? zero : states[i - 1].loss, onward(states[i]));
  });
  states[0].loss = onward(states[0]);
}

// Sums the series for so many expected `jumps`, where it is 0 in lanes that want none. jump() calls
// add_jump on the `size` states.
template <class T, class Size, class Jump>
SeriesLoss<T> sum_series(const SeriesState<T>* states, Size size, const T& jumps, bool degraded,
                         const Jump& jump) {
  using B = Plain<T>;
  constexpr double tolerance = 0x1p-54;
  constexpr int terms_between_checks = 8;

  // A lane's weight drops to zero when it is done, so that its neighbours cannot change its digits.
  const B last_term = mul_add(plain(jumps), B(3.0), B(100.0 + 8 * static_cast<double>(size)));
  T weight = 1.0;
  T weights = 1.0;
  SeriesLoss<T> sum{0.0, 0.0, is_zero(weight)};
  for (int terms = 1;; ++terms) {
    const double term = terms;
    jump();
    weight = weight * (jumps * T(1 / term));
    weights = weights + weight;
    sum.from_zero = mul_add(weight, states[0].loss, sum.from_zero);
    if (degraded) {
      T from_start = 0.0;
      for_states(size, [&](std::size_t i) {
        from_start = mul_add(states[i].start, states[i].loss, from_start);
      });
      sum.from_start = mul_add(weight, from_start, sum.from_start);
    }
    if (terms % terms_between_checks != 0) continue;

    if (!degraded) sum.from_start = sum.from_zero;
    const T allowed = min(sum.from_zero, sum.from_start) * T(tolerance) * (T(term + 1) - jumps);
    const auto done = weight * jumps < allowed;
    sum.proven = sum.proven || (done && !is_zero(weight));
    weight = select(done || last_term <= term, T(0.0), weight);
    if (!any(!is_zero(weight))) break;
  }
  const T per_weight = inverse(weights);
  return {sum.from_zero * per_weight, sum.from_start * per_weight, sum.proven};
}

// The same with the quickest add_jump for the chain.
template <class T>
SeriesLoss<T> sum_series(std::vector<SeriesState<T>>& chain, bool resets, bool bursts,
                         const T& jumps, bool degraded) {
  if constexpr (!is_scaled<T>) {
    SeriesLoss<T> sum;
    const auto in_registers = [&](auto size) {
      std::array<SeriesState<T>, size> own;
      for_states(size, [&](std::size_t i) { own[i] = chain[i]; });
      sum = sum_series(own.data(), size, jumps, false,
                       [&] { add_jump<true, false>(own.data(), size); });
    };
    if (resets && !bursts && !degraded && try_fixed_size(chain.size(), in_registers)) return sum;
  }
  SeriesState<T>* const states = chain.data();
  const std::size_t size = chain.size();
  return sum_series(states, size, jumps, degraded, [=] {
    if (bursts) {
      resets ? add_jump<true, true>(states, size) : add_jump<false, true>(states, size);
    } else {
      resets ? add_jump<true, false>(states, size) : add_jump<false, false>(states, size);
    }
  });
}

// All the repairs of the chain are `resets`, or else steps. `states` is working space. It proves
// nothing for a long mission, or a likely or vanishing loss.
template <class Chain, class T>
SeriesLoss<T> series_loss(const Chain& chain, bool resets, const Degraded<T>& start, const T& time,
                          std::vector<SeriesState<T>>& states) {
  constexpr double most_jumps = 512;  // beyond it the matrix is quicker, and the weights overflow

  states.resize(chain.size());
  T pace = 0.0;
  bool bursts = false;
  for (std::size_t i = 0; i < states.size(); ++i) {
    const BurstRates<T> rates = chain[i];
    const T& repair = resets ? rates.reset : rates.step;
    states[i] = {0.0,        rates.total(), rates.forward, repair,
                 rates.loss, rates.leap,    rates.flight,  start[i]};
    pace = max(pace, states[i].stay);
    bursts = bursts || any(!is_zero(rates.leap));
  }
  const auto brief = T(0.0) < pace * time && pace * time <= T(most_jumps);
  if (!any(brief)) return {T(0.0), T(0.0), brief};
  const T per_jump = inverse(pace);
  for (SeriesState<T>& state : states) {
    for (T* rate : {&state.forward, &state.repair, &state.lost, &state.leap})
      *rate = *rate * per_jump;
    state.stay = (pace - state.stay) * per_jump;
  }

  SeriesLoss<T> sum = sum_series(states, resets, bursts, select(brief, pace * time, T(0.0)),
                                 any(start.state > 0.0));
  sum.proven = sum.proven && max(sum.from_zero, sum.from_start) < T(0.5);
  return sum;
}

}  // namespace mttdl::detail
