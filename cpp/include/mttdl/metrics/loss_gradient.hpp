// The partial derivatives of the log loss probability, in every parameter and in time.
//
// The chain is to have a failure rate above zero, and the time is above zero too, if only by an
// infinitesimal.
#pragma once

#include "mttdl/metrics/chain_rule.hpp"
#include "mttdl/metrics/extended.hpp"
#include "mttdl/metrics/hazard.hpp"
#include "mttdl/solve/loss_sensitivity.hpp"

namespace mttdl::detail {

template <class T>
struct LossGradient {
  // The rates and shares in the order of ExtendedGradient, and then the time.
  std::array<T, 9> partials;
  Mask<T> known;
};

// `hazard`, `by_time` and `coupling` are those of all the groups, without the disasters and the
// rebuild at the start.
template <class T, class Coupling>
std::array<T, 9> log_loss_partials(const GroupOf<Plain<T>>& group, const ExtendedChain<T>& chain,
                                   const std::vector<BurstRates<T>>& rates, const T& time,
                                   const T& hazard, const T& by_time, const Coupling& coupling) {
  const ReadOutcome<T> rebuild = chain.first_rebuild();
  ExtendedChainRule<T> rule(group, chain);
  slopes_of_coupling(
      rates, [&](std::size_t i, std::size_t j) { return coupling(i, j) * rebuild.clean; },
      [&](std::size_t i, const auto& slopes) { rule.add_state(i, slopes); });
  rule.add_first_rebuild(T(1.0));
  const ExtendedGradient<T> by = rule.result(hazard);

  const T disasters(group.disaster_rate);
  const T later = mul_add(disasters, time, hazard);
  const T factor =
      reliability_of(later) * inverse(mul_add(rebuild.clean, one_minus_exp(later), rebuild.failed));
  std::array<T, 9> partials{
      by.failure_rate,     by.repair_rate, by.growth,
      by.max_failure_rate, by.read_error,  time * rebuild.clean,
      by.burst_share,      by.burst_size,  (by_time + disasters) * rebuild.clean};
  for (T& partial : partials) partial = partial * factor;
  return partials;
}

template <class T>
LossGradient<T> pole_loss_gradient(const GroupOf<Plain<T>>& group, const ExtendedChain<T>& chain,
                                   const T& time) {
  const std::vector<BurstRates<T>> rates = chain.stored();
  const SlowPole<T> pole = slow_pole_hazard(rates, time);
  LossGradient<T> result{{}, pole.proven && group.failed == 0.0};
  result.partials.fill(T(0.0));
  if (!any(result.known)) return result;
  const T groups(group.groups);
  const PoleCoupling<T> coupling(rates, select(result.known, pole.rate, T(0.0)), time);
  result.partials = log_loss_partials(
      group, chain, rates, time, select(result.known, pole.hazard * groups, T(1.0)),
      pole.rate * groups, [&](std::size_t i, std::size_t j) { return coupling(i, j) * groups; });
  return result;
}

template <class B, class Square>
LossGradient<Scaled<B>> matrix_loss_gradient(const GroupOf<B>& group,
                                             const ExtendedChain<Scaled<B>>& chain,
                                             const Scaled<B>& time, const Square& square) {
  using T = Scaled<B>;
  const std::vector<BurstRates<T>> rates = chain.stored();
  const std::size_t columns = rates.size() + 1;
  std::vector<T> couplings(rates.size() * columns);
  T hazard;
  T by_time;
  for (const Start<B>& start : starts(group, chain)) {
    const MatrixCoupling<B> coupling(rates, start.initial, time, square);
    const auto add = [&](T& sum, const T& each) {
      sum = select(start.lanes, mul_add(start.groups, each, sum), sum);
    };
    add(hazard, coupling.hazard);
    add(by_time, coupling.by_time);
    for (std::size_t k = 0; k < couplings.size(); ++k)
      add(couplings[k], coupling(k / columns, k % columns));
  }
  const auto known = hazard.mantissa == hazard.mantissa;
  return {
      log_loss_partials(group, chain, rates, time, select(known, hazard, T(1.0)), by_time,
                        [&](std::size_t i, std::size_t j) { return couplings[i * columns + j]; }),
      known};
}

}  // namespace mttdl::detail
