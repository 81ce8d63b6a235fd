// What a solver knows of a chain: anything with size() and an operator[] that gives these rates.
#pragma once

#include <initializer_list>
#include <type_traits>
#include <utility>

#include "mttdl/number/scaled.hpp"

namespace mttdl::detail {

// The rates out of state i. State 0 has no reset and no step.
template <class T>
struct StateRates {
  T forward;  // to i + 1, or to data loss from the last state
  T reset;    // to 0
  T step;     // to i - 1
  T loss;     // to data loss

  T total() const { return forward + reset + step + loss; }
  void scale(const T& factor) {
    for (T* rate : {&forward, &reset, &step, &loss}) *rate = *rate * factor;
  }
};

// A burst takes one disk after another in no time. These are the chances of what follows once it
// has taken disk i and is known to go on; they sum to 1.
template <class T>
struct Flight {
  T lands;   // it ends in state i + 1
  T passes;  // it passes through i + 1 as well
  T lost;
};

// With these, the jumps from every state to every later one take O(p) numbers.
template <class T>
struct BurstRates : StateRates<T> {
  T leap;  // a burst that passes through i + 1; the last state has none
  Flight<T> flight;

  T total() const { return StateRates<T>::total() + leap; }
  void scale(const T& factor) {
    StateRates<T>::scale(factor);
    leap = leap * factor;
  }
  // The bursts that pass through i + 1, given the time in state i and those that pass through i.
  template <class S>
  S passing_above(const S& time, const S& passing) const {
    return mul_add(leap, time, passing * flight.passes);
  }
};

template <class Chain>
inline constexpr bool has_bursts = requires(const Chain& chain) { chain[0].leap; };

template <class Chain>
using RateOf = std::remove_cvref_t<decltype(std::declval<const Chain&>()[0].forward)>;

// In place of a number of states, where that is known at compile time.
template <std::size_t States>
using FixedSize = std::integral_constant<std::size_t, States>;

// Calls use(size) with a FixedSize for 2 to 4 parities, which nearly every real code has. Tells
// whether it did.
template <class Use>
bool try_fixed_size([[maybe_unused]] std::size_t states, [[maybe_unused]] const Use& use) {
#ifdef MTTDL_FALLBACK  // This machine runs a better engine, so compile time counts for more.
  return false;
#else
  switch (states) {
    case 3:
      use(FixedSize<3>{});
      return true;
    case 4:
      use(FixedSize<4>{});
      return true;
    case 5:
      use(FixedSize<5>{});
      return true;
    default:
      return false;
  }
#endif
}

// Calls each(i) from `First` up to `size`. A fixed size leaves no loop, and every index a constant,
// so that a short chain can stay in registers.
template <std::size_t First = 0, class Size, class Each>
void for_states(Size size, const Each& each) {
  if constexpr (std::is_integral_v<Size>) {
    for (std::size_t i = First; i < size; ++i) each(i);
  } else if constexpr (First < Size::value) {
    each(First);
    for_states<First + 1>(size, each);
  }
}

// In place of a vector of probabilities: the chain starts in state 0.
struct Healthy {};

// Or in this state.
template <class T>
struct Degraded {
  Plain<T> state;

  T operator[](std::size_t i) const {
    return T(select(state == static_cast<double>(i), Plain<T>(1.0), Plain<T>(0.0)));
  }
};

template <class T, class Initial>
T initial_share(const Initial& initial, std::size_t state) {
  if constexpr (std::is_same_v<Initial, Healthy>) {
    return T(state == 0 ? 1.0 : 0.0);
  } else {
    return initial[state];
  }
}

}  // namespace mttdl::detail
