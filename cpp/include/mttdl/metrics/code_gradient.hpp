// The partial derivatives of log MTTDL where the passage recurrence does not reach: those in each
// rate of the chain, joined by the chain rule.
//
// With a failure rate above zero data is lost in the end, so the solves need no infinitesimal
// discount.
#pragma once

#include "mttdl/metrics/chain_rule.hpp"

namespace mttdl::detail {

// For a code that is not MDS. `chain` is working space.
template <class T>
GroupGradient<T> code_gradient(const GroupOf<Plain<T>>& group, const CodeTable& code,
                               std::vector<StateRates<T>>& chain, const Checkpoint& checkpoint) {
  fill_rates(group, nonzero(T(group.failure_rate)), code, chain, checkpoint);
  ChainRule<T> rule(group, code);
  const auto add_state = [&](std::size_t i, const auto& slopes) {
    checkpoint.at_state(static_cast<Index>(i));
    rule.add_state(i, chain[i], slopes);
  };
  const T mttdl = log_mttdl_sensitivity(chain, Healthy{}, T(0.0), add_state);
  return with_limits(rule.result(mttdl), group.failure_rate == 0.0);
}

template <class T>
ExtendedGradient<T> extended_gradient(const GroupOf<Plain<T>>& group, const CodeTable& code,
                                      std::vector<Failures<T>>& storage,
                                      const Checkpoint& checkpoint) {
  const ExtendedChain<T> chain(group, nonzero(T(group.failure_rate)), code, storage, checkpoint);
  ExtendedChainRule<T> rule(group, chain);
  const T mttdl =
      log_mttdl_sensitivity(chain, Degraded<T>{group.failed}, chain.disaster_rate(),
                            [&](std::size_t i, const auto& slopes) { rule.add_state(i, slopes); });
  const T clean = chain.first_rebuild().clean;
  rule.add_first_rebuild(-inverse(clean));

  ExtendedGradient<T> result = rule.result(mttdl * clean);
  result.read_error = select(is_zero(clean), T(-infinity), result.read_error);
  for (T* each : {&result.mttdl, &result.failure_rate, &result.repair_rate, &result.growth,
                  &result.max_failure_rate, &result.read_error, &result.disaster_rate,
                  &result.burst_share, &result.burst_size}) {
    *each = select(group.failure_rate == 0.0, limit_of(*each), *each);
  }
  return result;
}

}  // namespace mttdl::detail
