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

// Adds the visit that starts with a burst which passes through i.
template <class S>
struct BurstVisit : Visit<S> {
  S step;  // chance that the visit from state i ends in i - 1
  struct {
    S returns;  // chance that it steps down to state i itself
    S time, loss, reset;
  } burst;
};

template <class Chain, class S>
using VisitOf = std::conditional_t<has_bursts<Chain>, BurstVisit<S>, Visit<S>>;

// What follows the last state: data loss, at once.
template <class Chain, class S>
VisitOf<Chain, S> beyond_last() {
  const S zero(RateOf<Chain>(0.0));
  const S one(RateOf<Chain>(1.0));
  if constexpr (has_bursts<Chain>) {
    return {{zero, zero, one, zero}, zero, {zero, zero, one, zero}};
  } else {
    return {zero, zero, one, zero};
  }
}

// A burst through i goes on to a visit above, which may step down into a visit from i.
template <class S, class T>
BurstVisit<S> with_burst(const Visit<S>& visit, const BurstRates<T>& rates,
                         const BurstVisit<S>& above) {
  const Flight<T>& flight = rates.flight;
  const S returns = above.step * mul_add(flight.passes, above.burst.returns, flight.lands);
  const auto in_all = [&](const S& own, const S& landed, const S& passed, const T& at_once) {
    return mul_add(returns, own,
                   mul_add(flight.lands, landed, mul_add(flight.passes, passed, at_once)));
  };
  return {visit,
          visit.stay * rates.step,
          {returns, in_all(visit.time, above.time, above.burst.time, T(0.0)),
           in_all(visit.loss, above.loss, above.burst.loss, flight.lost),
           in_all(visit.reset, above.reset, above.burst.reset, T(0.0))}};
}

// A visit to state 0, per unit of time spent there. MTTDL is time / loss.
template <class S>
struct Cycle {
  S time;
  S loss;

  S stay(const S& s) const { return inverse(mul_add(s, time, loss)); }
};

// Calls observe(i, rates, visit) for i = last..1. Unless `Divided`, no visit is divided by its
// pivot, which stands in place of its stay; the cycle then has the last of those as a factor too.
// That is quicker, and stays in range only for a short chain.
template <bool Divided = true, class Chain, class S, class Observe>
Cycle<S> eliminate(const Chain& chain, const S& s, const Observe& observe) {
  using T = RateOf<Chain>;
  static_assert(Divided || !has_bursts<Chain>);
  VisitOf<Chain, S> above = beyond_last<Chain, S>();
  above.stay = S(T(1.0));
  const auto own = [&](const T& x) {
    if constexpr (Divided) {
      return x;
    } else {
      return above.stay * x;
    }
  };
  std::size_t i = chain.size() - 1;
  auto rates = chain[i];
  S time(T(1.0));
  S loss(rates.forward + rates.loss);
  S reset(rates.reset);
  while (i > 0) {
    const S pivot = mul_add(s, time, loss + reset + own(rates.step));
    if constexpr (!Divided) {
      above = {pivot, time, loss, reset};
    } else if constexpr (has_bursts<Chain>) {
      const S stay = quick_inverse(pivot);
      above = with_burst({stay, time * stay, loss * stay, reset * stay}, rates, above);
    } else {
      const S stay = inverse(pivot);
      above = {stay, time * stay, loss * stay, reset * stay};
    }
    observe(i, rates, above);

    rates = chain[--i];
    time = mul_add(rates.forward, above.time, own(T(1.0)));
    loss = mul_add(rates.forward, above.loss, own(rates.loss));
    reset = mul_add(rates.forward, above.reset, own(rates.reset));
    if constexpr (has_bursts<Chain>) {
      time = mul_add(rates.leap, above.burst.time, time);
      loss = mul_add(rates.leap, above.burst.loss, loss);
      reset = mul_add(rates.leap, above.burst.reset, reset);
    }
  }
  return {time, loss};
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

// Follows the time in the states upwards, from that in state 0.
template <class S>
struct Ascent {
  S time;
  S passing;  // the bursts that pass through the current state

  // `entering` is the next state's in a Descent, and `stay` and `returns` are of its visit.
  template <class Rates>
  void rise(const Rates& below, S entering, const S& stay, [[maybe_unused]] const S& returns) {
    if constexpr (requires { below.leap; }) {
      entering = mul_add(below.flight.lands, passing, entering);
      passing = below.passing_above(time, passing);
      entering = mul_add(returns, passing, entering);
    }
    time = mul_add(below.forward, time, entering) * stay;
  }

  template <class Rates>
  void rise(const Rates& below, const S& entering, const Visit<S>& visit) {
    rise(below, entering, visit.stay, visit.stay);
  }
  template <class Rates>
  void rise(const Rates& below, const S& entering, const BurstVisit<S>& visit) {
    rise(below, entering, visit.stay, visit.burst.returns);
  }
};

// The discounted time in each state, if an arrival in state 0 means stay_of(cycle) there in all.
template <class Chain, class Initial, class S, class StayOf>
std::vector<S> occupancy(const Chain& chain, const Initial& initial, const S& s,
                         const StayOf& stay_of) {
  using T = RateOf<Chain>;
  const S zero(T(0.0));
  std::vector<S> stay(chain.size(), zero);
  std::vector<S> result(chain.size(), zero);
  std::vector<S> returns(has_bursts<Chain> ? chain.size() : 0, zero);
  Descent<S> descent(zero);
  const Cycle<S> cycle = eliminate(chain, s, [&](std::size_t i, auto& rates, auto& visit) {
    descent.pass(initial_share<T>(initial, i), rates, visit);
    stay[i] = visit.stay;
    result[i] = descent.entering;
    if constexpr (has_bursts<Chain>) returns[i] = visit.burst.returns;
  });
  result[0] = descent.reaching_zero(initial_share<T>(initial, 0)) * stay_of(cycle);
  Ascent<S> ascent{result[0], zero};
  for (std::size_t i = 1; i < chain.size(); ++i) {
    ascent.rise(chain[i - 1], result[i], stay[i], has_bursts<Chain> ? returns[i] : zero);
    result[i] = ascent.time;
  }
  return result;
}

// The Laplace transform of each state's probability.
template <class Chain, class Initial, class S>
std::vector<S> occupancy(const Chain& chain, const Initial& initial, const S& s) {
  return occupancy(chain, initial, s, [&](const Cycle<S>& cycle) { return cycle.stay(s); });
}

// The fate of the chain from each starting state, and the visits that it is made of.
template <class Chain, class T>
struct Outlook {
  std::vector<Fate<T>> from;
  std::vector<VisitOf<Chain, T>> visits;  // entry 0 is unused; the last is data loss
};

template <class Chain, class T>
Outlook<Chain, T> outlook(const Chain& chain, const T& s) {
  Outlook<Chain, T> result;
  result.visits.assign(chain.size() + 1, beyond_last<Chain, T>());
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
