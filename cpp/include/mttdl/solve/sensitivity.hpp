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

// The derivatives in one state's rates. Those in its flight's chances hold for changes that keep
// their sum.
template <class Rates, class T>
struct StateSlopes : Rates {
  // In moving rate from forward to loss, which the difference of those two would cancel.
  T diversion = 0.0;
  T flight_diversion = 0.0;  // the same from `lands` to `lost`
};

// Calls emit(i, slopes) for each state, and returns MTTDL. `s` is zero, or an infinitesimal for a
// chain that may never lose data. With bursts it may be any loss rate that all states share, and
// its derivative is the sum of those in their loss rates.
template <class Chain, class Initial, class T, class Emit>
T log_mttdl_sensitivity(const Chain& chain, const Initial& initial, const T& s, const Emit& emit) {
  using Rates = std::remove_cvref_t<decltype(chain[0])>;
  const std::vector<T> times = occupancy(chain, initial, s);
  const auto ahead = outlook(chain, s);
  T mttdl = 0.0;
  for (const T& time : times) mttdl = mttdl + time;

  Difference<T> to_zero;             // t_0 - t_i
  Difference<T> to_below;            // t_(i-1) - t_i
  [[maybe_unused]] T passing = 0.0;  // the bursts that pass through i, over MTTDL
  for (std::size_t i = 0; i < chain.size(); ++i) {
    const Rates rates = chain[i];
    const auto& above = ahead.visits[i + 1];
    const T& life = ahead.from[i].time;
    const T life_above = i + 1 < chain.size() ? ahead.from[i + 1].time : T(0.0);
    const T share = times[i] * inverse(mttdl);
    // 1 - s t_j, which would cancel.
    const auto unspent = [&](std::size_t j, const T& time) {
      return has_bursts<Chain> ? ahead.from[j].loss * time : time;
    };
    // t_i less the expected lifetime at the start of a visit above.
    const auto drop_to = [&](const auto& visit) -> Difference<T> {
      const T time = unspent(i, visit.time);
      return {visit.loss * life - visit.reset * to_zero.value - time,
              visit.loss * life + visit.reset * to_zero.terms + time};
    };

    // t_i - t_(i+1) by the balance of state i, which subtracts nothing while there is no loss
    // rate, and by the visit above, which serves where losses dominate.
    const T own = unspent(i, T(1.0));
    Difference<T> balance{
        own + rates.reset * to_zero.value + rates.step * to_below.value - rates.loss * life,
        own + rates.reset * to_zero.terms + rates.step * to_below.terms + rates.loss * life};
    StateSlopes<Rates, T> slopes{rates};
    if constexpr (has_bursts<Chain>) {
      const Difference<T> leap = drop_to(above.burst);
      balance = {balance.value - rates.leap * leap.value, balance.terms + rates.leap * leap.terms};
      slopes.leap = -(share * leap.value);
      slopes.flight.passes = -(passing * leap.value);
    }
    const T wait = inverse(rates.forward);
    const Difference<T> drop =
        more_accurate({balance.value * wait, balance.terms * wait}, drop_to(above));

    slopes.forward = -(share * drop.value);
    slopes.reset = share * to_zero.value;
    slopes.step = share * to_below.value;
    slopes.loss = -(share * life);
    if (i + 1 < chain.size()) slopes.diversion = -(share * life_above);
    if constexpr (has_bursts<Chain>) {
      slopes.flight.lands = -(passing * drop.value);
      slopes.flight.lost = -(passing * life);
      slopes.flight_diversion = -(passing * life_above);
      passing = rates.passing_above(share, passing);
    }
    emit(i, slopes);

    // t_0 - t_(i+1) by adding up the drops, or afresh where they would cancel.
    const T steps = i + 1 < chain.size() ? above.stay * chain[i + 1].step : T(0.0);
    const T at_stake = above.loss * ahead.from[0].time;
    const T spent = unspent(0, above.time);
    to_zero = more_accurate<T>(
        {to_zero.value + drop.value, to_zero.terms + drop.terms},
        {at_stake + steps * to_zero.value - spent, at_stake + steps * to_zero.terms + spent});
    to_below = drop;
  }
  return mttdl;
}

}  // namespace mttdl::detail
