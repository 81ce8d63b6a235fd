// The chance that a failure loses any of the groups that are still waiting for repair.
#pragma once

#include <array>
#include <cstddef>
#include <utility>

#include "mttdl/declustered/cluster.hpp"
#include "mttdl/number/dual.hpp"

namespace mttdl::detail::declustered {

inline constexpr auto most_failures = static_cast<std::size_t>(rule::parity.highest) + 1;

template <class N>
using ByTerm = std::array<N, most_failures + 1>;

// 1 - (1 - x)^count, also where x is tiny.
template <class N>
N chance_of_any(const N& x, const N& count) {
  return one_minus_exp(-(count * log1p(-min(x, N(1 - 0x1p-53)))));
}

// For J groups, each of which is lost with the chance x y, and for i from 0 to n,
//
//   phi_i = 1 - E (1 - x y)^J = 1 - 2F1(-J, 1; i + 1; x),   with y ~ Beta(1, i), and y = 1 for i =
//   0.
//
// Integration by parts links neighbours:
//
//   i (x + (1 - x) phi_(i-1)) = (J + i) x (1 - phi_i).
//
// That is stable upwards where J x is large. Where it is small, phi_n comes from its series
// sum_k (-1)^(k+1) J (J - 1) ... (J - k + 1) x^k n! / (n + k)!, and the recurrence runs downwards.
template <class N>
void chances_downwards(const N& groups, const N& x, int n, ByTerm<N>& phi) {
  N term = groups * x * N(1.0 / (n + 1));
  N sum = term;
  for (int k = 1;;) {
    // A lane that has its digits must not go on to underflow.
    const auto is_open = value_of(sum) * 0x1p-56 < abs(value_of(term));
    if (!any(is_open)) break;
    term = select(is_open, term, N(0.0));
    // The test costs more than a term does, and terms past it change no digit.
    for (const int end = k + 4; k < end; ++k) {
      term = term * ((N(k) - groups) * x * N(1.0 / (n + k + 1)));
      sum = sum + term;
    }
  }
  const N odds = x / (N(1.0) - x);
  for (int i = n; i > 0; --i) {
    phi[static_cast<std::size_t>(i)] = sum;
    sum = (groups - (groups + N(i)) * sum) * (odds * N(1.0 / i));
  }
  phi[0] = sum;
}

template <class N>
void chances_upwards(const N& groups, const N& x, int n, ByTerm<N>& phi) {
  phi[0] = chance_of_any(x, groups);
  for (std::size_t i = 1; std::cmp_less_equal(i, n); ++i) {
    const N order(static_cast<double>(i));
    phi[i] = N(1.0) - mul_add(N(1.0) - x, phi[i - 1], x) * (order / ((groups + order) * x));
  }
}

template <class N>
void chances_of_any_group(const N& groups, const N& x, int n, ByTerm<N>& phi) {
  const auto is_small = value_of((groups + N(n)) * x) <= value_of((N(1.0) - x) * N(n / 3.0));
  if (any(is_small)) chances_downwards(groups, select(is_small, x, N(0.0)), n, phi);
  if (!any(!is_small)) return;
  if (!any(is_small)) return chances_upwards(groups, x, n, phi);
  ByTerm<N> large;
  chances_upwards(groups, select(is_small, N(0.5), x), n, large);
  for (std::size_t i = 0; std::cmp_less_equal(i, n); ++i) {
    phi[i] = select(is_small, phi[i], large[i]);
  }
}

}  // namespace mttdl::detail::declustered
