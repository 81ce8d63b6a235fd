// What is left of a chain once all but its slowest mode has died out, from one elimination at the
// pole -theta. Each quantity carries its derivative in s.
#pragma once

#include <vector>

#include "mttdl/solve/slow_pole.hpp"

namespace mttdl::detail {

template <class Rates, class T>
struct ModeState {
  using Sloped = Dual<T, 1>;

  Rates rates;
  VisitOf<std::array<Rates, 1>, Sloped> visit;  // unused in state 0
  // The share y_i of a cycle that is spent here, which is also the chance that data which has
  // survived is here; and the bursts that pass through in that time.
  Ascent<Sloped> share;
  // The share d_i of the transform of the reliability that a start here forfeits, and the same for
  // a burst that passes through.
  Sloped forfeit, burst_forfeit;
};

template <class T>
using PlainModeState = ModeState<StateRates<T>, T>;
template <class T>
using BurstModeState = ModeState<BurstRates<T>, T>;

template <class Rates, class T>
class SlowMode {
  using Sloped = Dual<T, 1>;
  using State = ModeState<Rates, T>;

 public:
  // The states come with their rates, and this fills in the rest. Theta need only be near enough
  // to serve as -s, so a plain number will do.
  SlowMode(std::vector<State>& states, const T& theta, const T& time) : states_(states) {
    const Sloped zero(T(0.0));
    const Cycle<Sloped> cycle =
        eliminate(*this, Sloped(-theta, {T(1.0)}),
                  [&](std::size_t i, auto&, auto& visit) { states[i].visit = visit; });
    const Sloped per_time = inverse(cycle.time);
    const Sloped hazard_rate = cycle.loss * per_time;
    rate = hazard_rate.value;
    slope = hazard_rate.partials[0];
    hazard = mul_add(rate, time, rare_log1p(slope));

    const Sloped minus_rate = hazard_rate * T(-1.0);
    Ascent<Sloped> share{per_time, zero};
    states[0].share = share;
    states[0].forfeit = zero;
    for (std::size_t i = 1; i < size(); ++i) {
      State& state = states[i];
      const State& below = states[i - 1];
      share.rise(below.rates, zero, state.visit);
      state.share = share;
      const Sloped stepped = state.visit.stay * state.rates.step * below.forfeit;
      state.forfeit = stepped + mul_add(state.visit.time, minus_rate, state.visit.loss);
      if constexpr (has_bursts<SlowMode>) {
        const auto& burst = state.visit.burst;
        state.burst_forfeit =
            mul_add(burst.returns, stepped, mul_add(burst.time, minus_rate, burst.loss));
      }
    }
  }

  // It is a chain too.
  [[nodiscard]] std::size_t size() const { return states_.size(); }
  const Rates& operator[](std::size_t i) const { return states_[i].rates; }
  const State& state(std::size_t i) const { return states_[i]; }

  T rate;    // theta, also where it is beyond the double range
  T slope;   // H'(-theta)
  T hazard;  // -log R(t)

 private:
  const std::vector<State>& states_;
};

// `states` is working space.
template <class Chain, class T>
SlowMode<BurstRates<T>, T> slow_mode(const Chain& chain, const T& theta, const T& time,
                                     std::vector<BurstModeState<T>>& states) {
  states.resize(chain.size());
  for (std::size_t i = 0; i < chain.size(); ++i) states[i].rates = chain[i];
  return {states, theta, time};
}

}  // namespace mttdl::detail
