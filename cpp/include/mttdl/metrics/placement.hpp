// The paper's initial defects, and its two ways to place z groups on storage nodes.
#pragma once

#include <algorithm>

#include "mttdl/metrics/group_mttdl.hpp"

namespace mttdl::detail {

// The sum over l of share(l) MTTDL(data, parity - l): defective disks are never replaced.
// `share` is called for l = 0, 1, ... in turn.
template <class T, class Share>
T defect_mixture(GroupOf<Plain<T>> group, const T& failure_rate, Index most_defects,
                 const Checkpoint& checkpoint, const Share& share) {
  using B = Plain<T>;
  const B parity = group.parity;
  T sum = 0.0;
  for (Index defects = 0; defects <= most_defects; ++defects) {
    const B left = parity - static_cast<double>(defects);
    const T weight = share(defects);
    const auto counts = left >= 0.0 && !is_zero(weight);
    if (!any(counts)) continue;
    group.parity = max(left, B(0.0));
    sum = sum + weight * select(counts, general_mttdl(group, failure_rate, checkpoint), T(0.0));
    if (most_defects > anchor_interval) checkpoint();
  }
  return sum;
}

// The first of z Weibull lifetimes with shape k ends z^(1/k) times sooner than one does.
template <class T>
T first_of_many(const T& mttdl, const Plain<T>& groups, const Plain<T>& shape) {
  // With z divided out apart, the exponential case has no rounding from the logarithm.
  return mttdl / T(groups) * decay<T>(log(groups) * ((1.0 - shape) / shape)).remaining;
}

// A node of z = groups disks that repairs one at a time is a birth-death chain. Its steady state
// has j failed disks with the weight w_j, the product of (z - k) lambda_k / mu over k < j.
template <class B>
struct NodeSums {
  Scaled<B> degraded;  // of w_j over j >= 1
  Scaled<B> failed;    // of j w_j
  Scaled<B> working;   // of (z - j) w_j: a sum of its own, as 1 - rho can be tiny

  Scaled<B> total() const { return degraded + Scaled<B>(1.0); }

  // In the steady state disks fail as often as they are repaired.
  Scaled<B> average_failure_rate(const GroupOf<B>& group) const {
    return Scaled<B>(group.repair_rate) * degraded / (total() * Scaled<B>(group.groups));
  }
};

// Calls observe(j, base, relative) for j = 1..z, where w_j = base * relative. The
// weights span thousands of decades, but a short run of them usually fits a plain T.
template <class T, class Observe>
NodeSums<Plain<T>> node_sums(const GroupOf<Plain<T>>& group, const Checkpoint& checkpoint,
                             const Observe& observe) {
  using B = Plain<T>;
  using Wide = Scaled<B>;
  FailureRates<T> failure_rates(group.failure_rate, group.growth, group.max_failure_rate);
  const T rebuild_time = inverse(T(group.repair_rate));
  const auto disks = static_cast<Index>(largest_lane(group.groups));

  NodeSums<B> sums{0.0, 0.0, group.groups};
  Wide base = 1.0;
  for (Index first = 0; first < disks; first += anchor_interval) {
    T relative = 1.0;
    T degraded = 0.0;
    T failed = 0.0;
    T working = 0.0;
    for (Index j = first + 1; j <= std::min(first + anchor_interval, disks); ++j) {
      const B count = static_cast<double>(j);
      const T rate = failure_rates.next();
      relative = relative * (T(max(group.groups - count + 1.0, B(0.0))) * rebuild_time * rate);
      degraded = degraded + relative;
      failed = mul_add(T(count), relative, failed);
      working = mul_add(T(group.groups - count), relative, working);
      observe(j, base, relative);
    }
    sums = {mul_add(base, Wide(degraded), sums.degraded), mul_add(base, Wide(failed), sums.failed),
            mul_add(base, Wide(working), sums.working)};
    base = base * Wide(relative);
    checkpoint.at_state(first);
  }
  return sums;
}

// The MTTDL of one group that has each disk on another node. A disk is down at the start with the
// chance rho, and the others fail independently at the node's average rate.
template <class T>
Scaled<Plain<T>> vertical_mttdl(const GroupOf<Plain<T>>& group, const Checkpoint& checkpoint) {
  using B = Plain<T>;
  using Wide = Scaled<B>;
  const NodeSums<B> node = node_sums<T>(group, checkpoint, [](Index, auto&, auto&) {});
  const Wide slots = node.failed + node.working;
  const B disks = group.data + group.parity;
  const Wide odds = node.failed / node.working;
  Wide binomial =
      decay<Wide>(disks * plain(minus_log(node.working / slots, node.failed / slots))).remaining;

  GroupOf<B> spread = group;
  spread.growth = 0.0;
  const Wide mttdl = defect_mixture(
      spread, node.average_failure_rate(group), static_cast<Index>(largest_lane(group.parity)),
      checkpoint, [&](Index defects) {
        const B count = static_cast<double>(defects);
        if (defects > 0) binomial = binomial * odds * Wide((disks - count + 1.0) / count);
        return binomial;
      });
  // Without repair every disk is down in the steady state.
  return select(group.repair_rate == 0.0 && group.failure_rate > 0.0, Wide(0.0), mttdl);
}

}  // namespace mttdl::detail
