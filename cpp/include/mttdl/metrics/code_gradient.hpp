// The partial derivatives of log MTTDL for a code that is not MDS: those in each rate of its chain,
// joined by the chain rule.
#pragma once

#include "mttdl/metrics/group_gradient.hpp"
#include "mttdl/rates/code_rates.hpp"
#include "mttdl/solve/sensitivity.hpp"

namespace mttdl::detail {

// `chain` is working space.
template <class T>
GroupGradient<T> code_gradient(const GroupOf<Plain<T>>& group, const CodeTable& code,
                               std::vector<StateRates<T>>& chain, const Checkpoint& checkpoint) {
  using B = Plain<T>;
  using Rates = SlopedRates<T>;
  // With a failure rate above zero data is lost in the end, so the solve needs no discount.
  fill_rates(group, nonzero(T(group.failure_rate)), code, chain, checkpoint);

  Rates rates(group);
  std::array<T, Rates::directions> by{};
  by.fill(T(0.0));
  T by_read_error = 0.0;
  const auto add_state = [&](std::size_t i, const StateRates<T>& slopes, const T& diversion) {
    const B failed = static_cast<double>(i);
    if (i % anchor_interval != 0) {
      rates.advance(failed > 0.0);
    } else if (i > 0) {
      rates.anchor(failed);
      checkpoint.at_state(static_cast<Index>(i));
    }
    // The forward and loss rates are both in proportion to 1 / wait.
    const StateRates<T>& state = chain[i];
    const auto wait = rates.wait(failed);
    const T by_wait = -(state.forward * slopes.forward + state.loss * slopes.loss) / wait.value;
    for (const auto k : {Rates::first_wait, Rates::growth, Rates::least_wait}) {
      by[k] = mul_add(by_wait, wait.partials[k], by[k]);
    }
    if (i > 0) {
      const T crews(repairs_each_disk(group.repair) ? failed : B(1.0));
      by[Rates::repair] =
          mul_add(crews, resets(group.repair) ? slopes.reset : slopes.step, by[Rates::repair]);
    }
    if (i + 1 < code.size() && code[i + 1].fatal > 0) {
      const B read = group.data + group.parity - failed - 1.0;
      const T at_risk = (state.forward + state.loss) * T(code[i].survival) * T(code[i + 1].fatal);
      const T error_slope = T(read) * read_disks<T>(read - 1.0, group.read_error).clean;
      by_read_error = mul_add(at_risk * error_slope, diversion, by_read_error);
    }
  };
  const T mttdl = log_mttdl_sensitivity(chain, Healthy{}, T(0.0), add_state);
  return with_limits(
      GroupGradient<T>{mttdl, rates.by_failure_rate(by[Rates::first_wait]), by[Rates::repair],
                       by[Rates::growth], rates.by_cap(by[Rates::least_wait]), by_read_error},
      group.failure_rate == 0.0);
}

}  // namespace mttdl::detail
