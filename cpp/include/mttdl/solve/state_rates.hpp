// What a solver knows of a chain: anything with size() and an operator[] that gives these rates.
#pragma once

#include <type_traits>
#include <utility>

#include "mttdl/number/plain.hpp"

namespace mttdl::detail {

// The rates out of state i. State 0 has no reset and no step.
template <class T>
struct StateRates {
  T forward;  // to i + 1, or to data loss from the last state
  T reset;    // to 0
  T step;     // to i - 1
  T loss;     // to data loss

  T total() const { return forward + reset + step + loss; }
};

template <class Chain>
using RateOf = std::remove_cvref_t<decltype(std::declval<const Chain&>()[0].forward)>;

// In place of a vector of probabilities: the chain starts in state 0.
struct Healthy {};

template <class T, class Initial>
T initial_share(const Initial& initial, std::size_t state) {
  if constexpr (std::is_same_v<Initial, Healthy>) {
    return T(state == 0 ? 1.0 : 0.0);
  } else {
    return initial[state];
  }
}

}  // namespace mttdl::detail
