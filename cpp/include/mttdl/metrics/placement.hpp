// The paper's initial defects, and its two ways to place z groups on storage nodes.
#pragma once

#include "mttdl/metrics/group_mttdl.hpp"

namespace mttdl::detail {

// The sum over l of share(l) MTTDL(data, parity - l): defective disks are never replaced.
// `share` is called for l = 0, 1, ... in turn.
template <class T, class Share>
Scaled<Plain<T>> defect_mixture(GroupOf<Plain<T>> group, const T& failure_rate, Index most_defects,
                                const Checkpoint& checkpoint, const Share& share) {
  using B = Plain<T>;
  const B parity = group.parity;
  Scaled<B> sum;
  for (Index defects = 0; defects <= most_defects; ++defects) {
    const B left = parity - static_cast<double>(defects);
    const Scaled<B> weight = share(defects);
    const auto counts = left >= 0.0 && !is_zero(weight);
    if (!any(counts)) continue;
    group.parity = max(left, B(0.0));
    sum = sum + weight * Scaled<B>(select(counts, general_mttdl(group, failure_rate, checkpoint),
                                          T(0.0)));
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

// Calls observe(j, base, ways, waits) for j = 1..z, where w_j = base ways / waits. The weights span
// thousands of decades, but a short run of them usually fits a plain T; over the run's common
// denominator, they need no division.
template <class T, class Observe>
NodeSums<Plain<T>> node_sums(const GroupOf<Plain<T>>& group, const Checkpoint& checkpoint,
                             const Observe& observe) {
  using B = Plain<T>;
  using Wide = Scaled<B>;
  const T repair_rate = nonzero(T(group.repair_rate));
  const T first_wait =
      select(group.failure_rate == 0.0, T(1.0), repair_rate) * inverse(T(group.failure_rate));
  Waits<T> all_waits(first_wait, repair_rate / T(group.max_failure_rate), group.growth);
  const auto disks = static_cast<Index>(largest_lane(group.groups));

  NodeSums<B> sums{0.0, 0.0, group.groups};
  Wide base = 1.0;
  B down = 0.0;
  B up = group.groups;
  for (Index first = 0; first < disks; first += anchor_interval) {
    T ways = 1.0;
    T waits = 1.0;
    T degraded = 0.0;
    T failed = 0.0;
    T working = 0.0;
    // A run is never cut short, or a node's digits would depend on the size of its neighbours.
    for (Index j = first + 1; j <= first + anchor_interval; ++j) {
      const T wait = all_waits.next();
      ways = ways * T(up);
      waits = waits * wait;
      down = down + 1.0;
      up = up - 1.0;
      degraded = mul_add(degraded, wait, ways);
      failed = mul_add(failed, wait, ways * T(down));
      working = mul_add(working, wait, ways * T(up));
      if (j <= disks) observe(j, base, ways, waits);
    }
    base = base / Wide(waits);
    sums = {mul_add(base, Wide(degraded), sums.degraded), mul_add(base, Wide(failed), sums.failed),
            mul_add(base, Wide(working), sums.working)};
    base = base * Wide(ways);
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
  const NodeSums<B> node = node_sums<T>(group, checkpoint, [](Index, const auto&...) {});
  const Wide slots = node.failed + node.working;
  const B disks = group.data + group.parity;
  const Wide odds = node.failed / node.working;
  Wide binomial =
      decay<Wide>(disks * plain(minus_log(node.working / slots, node.failed / slots))).remaining;

  GroupOf<B> spread = group;
  spread.growth = 0.0;
  const Wide mttdl = defect_mixture(
      spread, narrowed<T>(node.average_failure_rate(group)),
      static_cast<Index>(largest_lane(group.parity)), checkpoint, [&](Index defects) {
        const B count = static_cast<double>(defects);
        if (defects > 0) binomial = binomial * odds * Wide((disks - count + 1.0) / count);
        return binomial;
      });
  // Without repair every disk is down in the steady state.
  return select(group.failure_rate == 0.0, Wide(infinity),
                select(group.repair_rate == 0.0, Wide(0.0), mttdl));
}

}  // namespace mttdl::detail
