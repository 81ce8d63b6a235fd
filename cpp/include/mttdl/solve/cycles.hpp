// Two ways to a chain's Cycle at many values of s. Either may multiply its time and its loss by one
// factor, which spares it every division.
#pragma once

#include <array>

#include "mttdl/solve/elimination.hpp"
#include "mttdl/solve/products.hpp"

namespace mttdl::detail {

// In a longer chain that factor would leave the double range.
inline constexpr std::size_t most_undivided_states = 17;

// For a negative s.
template <class T>
struct CheckedCycle : Cycle<T> {
  T factor;
  Mask<T> pivots_are_positive;
};

template <class Chain, bool Divided>
struct EliminatedCycles {
  using T = RateOf<Chain>;

  const Chain& chain;

  template <class S>
  Cycle<S> at(const S& s) const {
    return eliminate<Divided>(chain, s, [](std::size_t, auto&, auto&) {});
  }

  CheckedCycle<T> checked_at(const T& s) const {
    T factor = 1.0;
    Mask<T> positive = T(0.0) < factor;
    const Cycle<T> cycle = eliminate<Divided>(chain, s, [&](std::size_t, auto&, auto& visit) {
      positive = positive && signed_part(visit.stay) > 0.0;
      if constexpr (!Divided) factor = visit.stay;
    });
    return {cycle, factor, positive};
  }
};

// For a short chain without step repair. Its pivots are s + d_i, so the paper's products serve, and
// most of their work does not depend on s.
template <class T>
class ProductCycles {
 public:
  // Takes the states in turn.
  void add(std::size_t i, const StateRates<T>& rates) {
    states_[i] = {rates.forward + rates.loss + rates.reset, reach_, rates.loss * reach_};
    reach_ = reach_ * rates.forward;
    size_ = i + 1;
  }

  template <class S>
  Cycle<S> at(const S& s) const {
    return sums(s, [](const S&) {});
  }

  CheckedCycle<T> checked_at(const T& s) const {
    T factor = 1.0;
    T least = 1.0;
    const Cycle<T> cycle = sums(s, [&](const T& pivot) {
      factor = factor * pivot;
      least = min(least, pivot);
    });
    return {cycle, factor, T(0.0) < least};
  }

 private:
  struct State {
    T total, reach, exiting;
  };

  template <class S, class Observe>
  Cycle<S> sums(const S& s, const Observe& observe) const {
    ProductSums<S> sums{S(T(1.0)), S(states_[0].exiting)};
    for (std::size_t i = 1; i < size_; ++i) {
      const S pivot = s + states_[i].total;
      observe(pivot);
      sums.add(pivot, states_[i].reach, states_[i].exiting);
    }
    return {sums.time, sums.exits + reach_};
  }

  std::array<State, most_undivided_states> states_;
  T reach_ = 1.0;
  std::size_t size_ = 0;
};

}  // namespace mttdl::detail
