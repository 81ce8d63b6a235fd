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

// The rates and shares in the order of ExtendedGradient, and then the time.
template <class T>
using LossPartials = std::array<T, 9>;

// The derivative of the log loss in the hazard of the mission, after a `rebuild` at its start.
template <class T>
T by_hazard(const T& hazard, const ReadOutcome<T>& rebuild = {}) {
  return reliability_of(hazard) *
         inverse(mul_add(rebuild.clean, rare_one_minus_exp(hazard), rebuild.failed));
}

// The rule has had the slopes of all the groups' hazard, times the chance of a clean rebuild at the
// start. `hazard` and `by_time` are those of all the groups too, without the disasters.
template <class T>
LossPartials<T> log_loss_partials(const GroupOf<Plain<T>>& group, const ExtendedChainRule<T>& rule,
                                  const ReadOutcome<T>& rebuild, const T& time, const T& hazard,
                                  const T& by_time) {
  const ExtendedGradient<T> by = rule.result(hazard);
  const T disasters(group.disaster_rate);
  const T factor = by_hazard(mul_add(disasters, time, hazard), rebuild);
  LossPartials<T> partials{
      by.failure_rate,     by.repair_rate, by.growth,
      by.max_failure_rate, by.read_error,  time * rebuild.clean,
      by.burst_share,      by.burst_size,  (by_time + disasters) * rebuild.clean};
  for (T& partial : partials) partial = partial * factor;
  return partials;
}

// For the paper's chain, whose slow pole is -theta: the partials in its five parameters, and then
// the time. `states` is working space.
template <class T>
std::array<T, 6> paper_pole_partials(const GroupOf<Plain<T>>& group, const CodeTable& code,
                                     const T& theta, const T& time,
                                     std::vector<PlainModeState<T>>& states) {
  states.resize(code.size());
  code_rates(group, T(group.failure_rate), code, false,
             [&](std::size_t i, const StateRates<T>& rates) { states[i].rates = rates; });
  const SlowMode mode(states, theta, time);
  const T groups(group.groups);
  ChainRule<T> rule(group, code);
  slopes_at_pole(mode, time, groups,
                 [&](std::size_t i, const auto& slopes) { rule.add_state(i, mode[i], slopes); });
  const GroupGradient<T> by = rule.result(mode.hazard);
  const T factor = by_hazard(mode.hazard * groups);
  return {by.failure_rate * factor,     by.repair_rate * factor, by.growth * factor,
          by.max_failure_rate * factor, by.read_error * factor,  mode.rate * groups * factor};
}

template <class T>
LossPartials<T> extended_pole_partials(const GroupOf<Plain<T>>& group,
                                       const ExtendedChain<T>& chain, const T& theta, const T& time,
                                       std::vector<BurstModeState<T>>& states) {
  const auto mode = slow_mode(chain, theta, time, states);
  const T groups(group.groups);
  ExtendedChainRule<T> rule(group, chain);
  slopes_at_pole(mode, time, groups,
                 [&](std::size_t i, const auto& slopes) { rule.add_state(i, slopes); });
  return log_loss_partials(group, rule, {}, time, mode.hazard * groups, mode.rate * groups);
}

// Nothing is `known` where the chain is too stiff.
template <class B>
struct MatrixPartials {
  LossPartials<Scaled<B>> partials;
  Mask<B> known;
};

template <class B, class Square>
MatrixPartials<B> matrix_partials(const GroupOf<B>& group, const ExtendedChain<Scaled<B>>& chain,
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

  const ReadOutcome<T> rebuild = chain.first_rebuild();
  ExtendedChainRule<T> rule(group, chain);
  slopes_of_coupling(
      rates,
      [&](std::size_t i, std::size_t j) { return couplings[i * columns + j] * rebuild.clean; },
      [&](std::size_t i, const auto& slopes) { rule.add_state(i, slopes); });
  rule.add_first_rebuild(T(1.0));
  const auto known = hazard.mantissa == hazard.mantissa;
  return {log_loss_partials(group, rule, rebuild, time, select(known, hazard, T(1.0)), by_time),
          known};
}

}  // namespace mttdl::detail
