// The MTTDL of a group, fused from its rates and the passage recurrence.
//
// Time is counted in repairs: with v = mu / lambda_i, c = 1 / (n - i) and S = mu T, a state under
// concurrent repair is three fused multiply-adds and no division:
//
//   S += (S i c + c) v;   v = v a + b.
//
// Three routes run that recurrence, each covering what the one before cannot.
#pragma once

#include "mttdl/metrics/group_walk.hpp"
#include "mttdl/rates/hard_errors.hpp"
#include "mttdl/solve/passage.hpp"

namespace mttdl::detail {

// Hard errors only shorten the wait in the last state. It is entered with the chance 1 - P, and a
// repair from it leads to another such trial, so it is left for good at the rate f + P k mu.
template <class T>
T last_wait(const T& wait, const T& repair_share, const ReadOutcome<T>& read) {
  return read.clean * wait * reciprocal(mul_add(repair_share * wait, read.failed, T(1.0)));
}

// Without a parity there is no rebuild, and so no read error.
template <class B>
Mask<B> has_rebuilds(const B& parity) {
  return parity > 0.0;
}

template <class B>
B rebuild_read_error(const GroupOf<B>& group) {
  return select(has_rebuilds(group.parity), group.read_error, B(0.0));
}

// `shorten` is last_wait for the group's read errors, or returns the wait as it is.
template <class T, class Climb, class B, class Shorten>
void finish(Climb& climb, const StateShares<B>& shares, const T& wait, const Shorten& shorten) {
  const T repair(shares.repair);
  const T shortened = shorten(wait, repair);
  climb.advance(repair, T(shares.one), shortened);
}

template <class T, class B>
auto shortened_by_read_errors(const GroupOf<B>& group, double deepest = 1e15) {
  return [&group, deepest](const T& wait, const T& repair_share) {
    if (!any(group.read_error > 0.0)) return wait;
    return last_wait(wait, repair_share,
                     read_disks<T>(group.data, rebuild_read_error(group), deepest));
  };
}

// Within these bounds no quantity of the plain routes underflows, and overflow shows in the result.
inline constexpr double moderate = 0x1p80;
inline constexpr double deepest_plain_decay = 200;

// Whether every group between the two has moderate parameters.
inline bool is_moderate(const Group& low, const Group& high) {
  return low.failure_rate >= 1 / moderate && low.max_failure_rate >= 1 / moderate &&
         high.failure_rate <= moderate && high.repair_rate <= moderate && high.growth <= moderate &&
         high.groups <= moderate;
}

// What the plain routes need of a moderate group. `Rates` is GrowthSteps or Growth.
template <class B, class Rates>
struct ModerateGroup {
  Rates rates;
  B to_mttdl;  // turns S into the MTTDL of the fleet
};

// Rates this far outside the moderate range act as zero and infinity do, without dividing by them.
template <class B>
B inverse_cap(const B& max_failure_rate) {
  return reciprocal(min(max_failure_rate, B(0x1p300)));
}

template <class B>
ModerateGroup<B, Growth<B>> moderate_group(const GroupOf<B>& group, const B& over_cap) {
  const B repair_rate = max(group.repair_rate, B(0x1p-200));
  const B fleet_rate = repair_rate * group.groups;
  const B shared = reciprocal(group.failure_rate * fleet_rate);  // one division for two
  return {{repair_rate * (fleet_rate * shared), repair_rate * over_cap, group.growth},
          group.failure_rate * shared};
}

// The rounding of a = 1 / (1 + r) grows with p^2 / 2 until an anchor removes it.
inline constexpr Index most_short_parity = 64;

// Route 1: moderate parameters and a short chain. Not finite if it overflowed.
template <bool Resets, class B, class Rates, class States, class Shorten>
B short_mttdl(ModerateGroup<B, Rates> group, States& states, const Shorten& shorten) {
  Passage<B, Resets> climb(0.0);
  walk(states, group.rates, states.most_parity(), 0, [&](Index left) {
    const StateShares<B> shares = states.shares(left);
    climb.advance(shares.repair, shares.one, group.rates.wait);
  });
  finish(climb, states.shares(0), group.rates.wait, shorten);
  return climb.total * group.to_mttdl;
}

// Route 2: moderate parameters and any chain. Not finite if it overflowed between two anchors.
template <bool Resets, class B, class States>
Scaled<B> long_mttdl(const GroupOf<B>& parameters, States& states, const Checkpoint& checkpoint) {
  auto group = moderate_group(parameters, inverse_cap(parameters.max_failure_rate));
  RescaledPassage<B, Resets> climb;
  walk_anchored(
      states, group.rates, checkpoint,
      [&](Index left) {
        const StateShares<B> shares = states.shares(left);
        climb.advance(shares.repair, shares.one, group.rates.wait);
      },
      [&](const B& failed) {
        group.rates.anchor(failed, 2 * deepest_plain_decay);
        climb.settle();
      });
  finish(climb, states.shares(0), group.rates.wait,
         shortened_by_read_errors<B>(parameters, deepest_plain_decay));
  return climb.total() * Scaled<B>(group.to_mttdl);
}

// Route 3: anything, with T a Scaled. The MTTDL of one group whose first failure rate is given
// apart, as it may lie outside the double range.
template <class T>
T general_mttdl(const GroupOf<Plain<T>>& group, const T& failure_rate,
                const Checkpoint& checkpoint) {
  using B = Plain<T>;
  const T repair_rate = nonzero(T(group.repair_rate));
  Growth<T> rates(repair_rate / nonzero(failure_rate), repair_rate / T(group.max_failure_rate),
                  group.growth);
  const LaneStates<B> states(group);

  const auto total = [&](auto climb) {
    walk_anchored(
        states, rates, checkpoint,
        [&](Index left) {
          const StateShares<B> shares = states.shares(left);
          climb.advance(T(shares.repair), T(shares.one), rates.wait);
        },
        [&](const B& failed) { rates.anchor(failed); });
    finish(climb, states.shares(0), rates.wait, shortened_by_read_errors<T>(group));
    return climb.total;
  };
  const T repairs =
      resets(group.repair) ? total(Passage<T, true>(0.0)) : total(Passage<T, false>(0.0));
  return select(is_zero(failure_rate), T(infinity), repairs / repair_rate);
}

template <class T>
T general_mttdl(const GroupOf<Plain<T>>& group, const Checkpoint& checkpoint) {
  return general_mttdl(group, T(group.failure_rate), checkpoint);
}

}  // namespace mttdl::detail
