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
// most of their work does not depend on s. Unless it is `Lossy`, it has no loss rates.
template <class T, class Size, bool Lossy>
class ProductCycles {
 public:
  explicit ProductCycles(Size size) : size_(size) {
    reaches_[0] = reach_;
    exits_[0] = 0.0;
  }

  // Takes the states in turn.
  void add(std::size_t i, const StateRates<T>& rates) {
    totals_[i] = rates.forward + rates.reset;
    reaches_[i] = reach_;
    if constexpr (Lossy) {
      totals_[i] = totals_[i] + rates.loss;
      exits_[i] = rates.loss * reach_;
    }
    reach_ = reach_ * rates.forward;
  }

  template <class S>
  Cycle<S> at(const S& s) const {
    if constexpr (Lossy) return {sum(s, reaches_), sum(s, exits_) + reach_};
    return {sum(s, reaches_), S(reach_)};
  }

  CheckedCycle<T> checked_at(const T& s) const {
    T factor = 1.0;
    T least = 1.0;
    for_states<1>(size_, [&](std::size_t i) {
      const T pivot = s + totals_[i];
      factor = factor * pivot;
      least = min(least, pivot);
    });
    return {at(s), factor, T(0.0) < least};
  }

 private:
  using ByState = std::array<T, std::is_integral_v<Size> ? most_undivided_states : Size{}>;

  template <class S>
  S sum(const S& s, const ByState& weights) const {
    S result(weights[0]);
    for_states<1>(size_, [&](std::size_t i) { add_product(result, s + totals_[i], weights[i]); });
    return result;
  }

  ByState totals_, reaches_, exits_;
  T reach_ = 1.0;
  Size size_;
};

}  // namespace mttdl::detail
