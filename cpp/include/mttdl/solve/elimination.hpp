// Solves A(s) x = initial for any chain, from the last state down.
//
// Gaussian elimination would subtract from the diagonal, and lose every digit by six parities.
// Here each pivot is summed from the rates that leave, so for s >= 0 nothing is ever subtracted.
#pragma once

#include <vector>

#include "mttdl/number/scaled.hpp"
#include "mttdl/solve/state_rates.hpp"

namespace mttdl::detail {

// A visit to the states from i up: it starts in i, and ends in data loss, a reset, or state i - 1.
// S is the type of s, and every quantity is discounted at that rate.
template <class S>
struct Visit {
  S stay;   // expected time in state i itself
  S time;   // expected length
  S loss;   // chance that it ends in data loss
  S reset;  // chance that it ends in a reset
};

// The same for state 0, per unit of time spent there. MTTDL is time / loss.
template <class S>
struct Cycle {
  S time;
  S loss;

  S stay(const S& s) const { return inverse(mul_add(s, time, loss)); }
};

// Calls observe(i, rates, visit) for i = last..1.
template <class Chain, class S, class Observe>
Cycle<S> eliminate(const Chain& chain, const S& s, const Observe& observe) {
  using T = RateOf<Chain>;
  Visit<S> above{S(T(0.0)), S(T(0.0)), S(T(1.0)), S(T(0.0))};
  for (std::size_t i = chain.size() - 1;; --i) {
    const StateRates<T>& rates = chain[i];
    const S time = mul_add(rates.forward, above.time, T(1.0));
    const S loss = mul_add(rates.forward, above.loss, rates.loss);
    if (i == 0) return {time, loss};
    const S reset = mul_add(rates.forward, above.reset, rates.reset);
    const S stay = inverse(mul_add(s, time, loss + reset + rates.step));
    above = {stay, time * stay, loss * stay, reset * stay};
    observe(i, rates, above);
  }
}

template <class Chain, class S>
Cycle<S> eliminate(const Chain& chain, const S& s) {
  return eliminate(chain, s, [](std::size_t, const auto&, const auto&) {});
}

// Follows the initial probabilities down to state 0, in step with the elimination.
template <class S>
struct Descent {
  S entering;  // chance that the current state starts a visit before state 0 is reached
  S stepping;  // chance that this visit then steps down
  S time;      // expected time before state 0 or data loss
  S loss;      // chance of data loss before state 0
  S reset;     // chance of reaching state 0 by a reset

  explicit Descent(const S& zero)
      : entering(zero), stepping(zero), time(zero), loss(zero), reset(zero) {}

  template <class T>
  void pass(const T& share, const StateRates<T>& rates, const Visit<S>& visit) {
    entering = stepping + share;
    stepping = entering * (visit.stay * rates.step);
    time = mul_add(entering, visit.time, time);
    loss = mul_add(entering, visit.loss, loss);
    reset = mul_add(entering, visit.reset, reset);
  }

  template <class T>
  S reaching_zero(const T& share_of_zero) const {
    return stepping + reset + share_of_zero;
  }
};

template <class T>
struct Fate {
  T time;  // the transform of the reliability: MTTDL at s = 0
  T loss;  // the transform of the density of the time to data loss
};

template <class Chain, class Initial, class T>
Fate<T> fate(const Chain& chain, const Initial& initial, const T& s) {
  if constexpr (std::is_same_v<Initial, Healthy>) {
    const Cycle<T> cycle = eliminate(chain, s);
    const T stay = cycle.stay(s);
    return {cycle.time * stay, cycle.loss * stay};
  } else {
    Descent<T> descent(0.0);
    const Cycle<T> cycle = eliminate(chain, s, [&](std::size_t i, auto& rates, auto& visit) {
      descent.pass(T(initial[i]), rates, visit);
    });
    const T stay = descent.reaching_zero(T(initial[0])) * cycle.stay(s);
    return {mul_add(cycle.time, stay, descent.time), mul_add(cycle.loss, stay, descent.loss)};
  }
}

// The discounted time in each state: the Laplace transform of its probability.
template <class Chain, class Initial, class S>
std::vector<S> occupancy(const Chain& chain, const Initial& initial, const S& s) {
  using T = RateOf<Chain>;
  const S zero(T(0.0));
  std::vector<S> stay(chain.size(), zero);
  std::vector<S> result(chain.size(), zero);
  Descent<S> descent(zero);
  const Cycle<S> cycle = eliminate(chain, s, [&](std::size_t i, auto& rates, auto& visit) {
    descent.pass(initial_share<T>(initial, i), rates, visit);
    stay[i] = visit.stay;
    result[i] = descent.entering;
  });
  result[0] = descent.reaching_zero(initial_share<T>(initial, 0)) * cycle.stay(s);
  for (std::size_t i = 1; i < chain.size(); ++i) {
    result[i] = mul_add(chain[i - 1].forward, result[i - 1], result[i]) * stay[i];
  }
  return result;
}

// The fate of the chain from each starting state, and the visits that it is made of.
template <class T>
struct Outlook {
  std::vector<Fate<T>> from;
  std::vector<Visit<T>> visits;  // entry 0 is unused; the entry after the last state is data loss
};

template <class Chain, class T>
Outlook<T> outlook(const Chain& chain, const T& s) {
  Outlook<T> result{{}, std::vector<Visit<T>>(chain.size() + 1, {0.0, 0.0, 1.0, 0.0})};
  const Cycle<T> cycle =
      eliminate(chain, s, [&](std::size_t i, auto&, auto& visit) { result.visits[i] = visit; });
  const T stay = cycle.stay(s);
  const Fate<T> zero{cycle.time * stay, cycle.loss * stay};
  result.from.assign(chain.size(), zero);
  for (std::size_t i = 1; i < chain.size(); ++i) {
    const Visit<T>& visit = result.visits[i];
    const Fate<T>& below = result.from[i - 1];
    const T steps = visit.stay * chain[i].step;
    result.from[i] = {visit.time + visit.reset * zero.time + steps * below.time,
                      visit.loss + visit.reset * zero.loss + steps * below.loss};
  }
  return result;
}

}  // namespace mttdl::detail
