// Backblaze's fixed-window convention: time is cut into windows of one rebuild, and data is lost if
// the disks that fail within one of them are more than the code can recover.
#pragma once

#include "mttdl/group.hpp"
#include "mttdl/number/elementary.hpp"
#include "mttdl/rates/code_rates.hpp"

namespace mttdl::detail {

// The cumulative hazard of one group per unit of time. An empty table stands for an MDS code.
template <class T>
T window_hazard_rate(const GroupOf<Plain<T>>& group, const CodeTable& code,
                     const Checkpoint& checkpoint) {
  using B = Plain<T>;
  const T repair_rate = nonzero(T(group.repair_rate));
  const T exposure = T(group.failure_rate) / repair_rate;
  // Beyond this a window is survived only with exactly p failures, and the hazard grows linearly.
  const T counted = min(exposure, T(800.0));
  const B disks = group.data + group.parity;
  const T odds = one_minus_exp(counted) / decay<T>(plain(counted)).remaining;

  // Both binomial tails are summed, as either may be too small to get from the other.
  T term = decay<T>(plain(counted * T(disks))).remaining;
  T survives = 0.0;
  T lost = 0.0;
  T recoverable = 1.0;
  T unrecoverable = 0.0;
  auto open = disks > 0.0;
  for (Index count = 0; any(open); ++count) {
    const B failed = static_cast<double>(count);
    const auto tolerated = failed <= group.parity;
    survives = select(tolerated, survives + term * recoverable, survives);
    lost = select(open && !tolerated, lost + term, lost);
    if (const auto state = static_cast<std::size_t>(count); state < code.size()) {
      lost = mul_add(term, unrecoverable, lost);
      unrecoverable = mul_add(recoverable, T(code[state].fatal), unrecoverable);
      recoverable = recoverable * T(code[state].survival);
    }
    term = term * odds * T(max(disks - failed, B(0.0)) / (failed + 1.0));
    open = open && (tolerated || (T(0.25) < survives && lost * T(linear_range) < term));
    checkpoint.at_state(count);
  }
  const T hazard = minus_log(survives, select(T(0.25) < survives, lost, T(1.0)));
  return repair_rate * mul_add(exposure - counted, T(group.data), hazard);
}

}  // namespace mttdl::detail
