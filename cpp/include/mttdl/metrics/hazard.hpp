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
Plain<T> log_loss_of(const T& hazard) {
  using B = Plain<T>;
  const auto likely = T(1.0) < hazard;
  const B log_loss = log_of_fraction(rare_one_minus_exp(hazard));
  if (!any(likely)) return log_loss;
  return select(likely, plain(log1p(-reliability_of(select(likely, hazard, T(1.0))))), log_loss);
}

template <class T>
T hazard_of_log_loss(const Plain<T>& log_loss) {
  const auto [loss, survival] = decay<T>(-log_loss);
  return select(log_loss == -infinity, T(0.0), minus_log(T(survival), loss));
}

}  // namespace mttdl::detail
