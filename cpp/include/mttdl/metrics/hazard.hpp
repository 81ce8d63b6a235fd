// Loss probabilities travel as the cumulative hazard -log R. It keeps the digits of both a tiny
// loss and a tiny reliability, and the hazards of independent groups simply add.
#pragma once

#include "mttdl/number/elementary.hpp"

namespace mttdl::detail {

template <class T>
T reliability_of(const T& hazard) {
  // Far below the double range, and short of the exponents that stand for an exact zero.
  return decay<T>(plain(min(hazard, T(1e9)))).remaining;
}

template <class T>
Plain<T> log_of_likely_loss(const T& hazard) {
  return plain(log1p(-reliability_of(hazard)));
}

// With the Bernoulli numbers B_k, and to the last digit for a hazard h up to 1/2,
//
//   log(1 - exp(-h)) = log h - h / 2 + sum over even k of B_k h^k / (k k!).
template <class T>
Plain<T> log_loss_of(const T& hazard) {
  using B = Plain<T>;
  constexpr std::array terms{1. / 24,           -1. / 2880,     1. / 181440,
                             -1. / 9676800,     1. / 479001600, -691. / 15692092416000,
                             1. / 1046139494400};
  const auto likely = T(0.5) < hazard;
  const T rare = min(hazard, T(0.5));
  const B h = plain(max(rare, T(linear_range)));
  const B log_loss =
      mul_add(mul_add(polynomial(h * h, terms), h, B(-0.5)), h, log_of_fraction(rare));
  if (!any(likely)) return log_loss;
  return select(likely, out_of_line<T, log_of_likely_loss<T>>(select(likely, hazard, T(1.0))),
                log_loss);
}

template <class T>
T hazard_of_log_loss(const Plain<T>& log_loss) {
  const auto [loss, survival] = decay<T>(-log_loss);
  return select(log_loss == -infinity, T(0.0), minus_log(T(survival), loss));
}

}  // namespace mttdl::detail
