// The derivatives of log MTTDL in every rate of a chain, in O(p).
//
// With x_i the time in state i and t_i the MTTDL from it, the rate from i to j has the derivative
// x_i (t_j - t_i). In a stiff chain the t_i agree in every digit, so their differences come from
// recurrences of their own.
#pragma once

#include "mttdl/solve/elimination.hpp"

namespace mttdl::detail {

// A difference, and the size of the terms that it came from, which bounds its rounding error.
template <class T>
struct Difference {
  T value = 0.0;
  T terms = 0.0;
};

template <class T>
Difference<T> more_accurate(const Difference<T>& a, const Difference<T>& b) {
  const auto first = a.terms < b.terms;
  return {select(first, a.value, b.value), select(first, a.terms, b.terms)};
}

// Calls emit(i, derivatives, diversion) for each state, and returns MTTDL. The diversion is the
// derivative in moving rate from forward to loss, which the difference of those two would cancel.
// `s` is zero, or an infinitesimal for a chain that may never lose data.
template <class Chain, class Initial, class T, class Emit>
T log_mttdl_sensitivity(const Chain& chain, const Initial& initial, const T& s, const Emit& emit) {
  const std::vector<T> times = occupancy(chain, initial, s);
  const Outlook<T> ahead = outlook(chain, s);
  T mttdl = 0.0;
  for (const T& time : times) mttdl = mttdl + time;

  Difference<T> to_zero;   // t_0 - t_i
  Difference<T> to_below;  // t_(i-1) - t_i
  for (std::size_t i = 0; i < chain.size(); ++i) {
    const StateRates<T> rates = chain[i];
    const Visit<T>& above = ahead.visits[i + 1];
    const T& life = ahead.from[i].time;

    // t_i - t_(i+1) by the balance of state i, which subtracts nothing while there is no loss
    // rate, and by the visit above, which serves where losses dominate.
    const T wait = inverse(rates.forward);
    const Difference<T> balance{
        (T(1.0) + rates.reset * to_zero.value + rates.step * to_below.value - rates.loss * life) *
            wait,
        (T(1.0) + rates.reset * to_zero.terms + rates.step * to_below.terms + rates.loss * life) *
            wait};
    const Difference<T> visit{above.loss * life - above.reset * to_zero.value - above.time,
                              above.loss * life + above.reset * to_zero.terms + above.time};
    const Difference<T> drop = more_accurate(balance, visit);

    const T share = times[i] * inverse(mttdl);
    emit(i,
         StateRates<T>{-(share * drop.value), share * to_zero.value, share * to_below.value,
                       -(share * life)},
         i + 1 < chain.size() ? -(share * ahead.from[i + 1].time) : T(0.0));

    // t_0 - t_(i+1) by adding up the drops, or afresh where they would cancel.
    const T steps = i + 1 < chain.size() ? above.stay * chain[i + 1].step : T(0.0);
    const T at_stake = above.loss * ahead.from[0].time;
    to_zero = more_accurate<T>({to_zero.value + drop.value, to_zero.terms + drop.terms},
                               {at_stake + steps * to_zero.value - above.time,
                                at_stake + steps * to_zero.terms + above.time});
    to_below = drop;
  }
  return mttdl;
}

}  // namespace mttdl::detail
