// The MTTDL of a group, fused from its rates and the passage recurrence.
//
// With c = 1 / (n - i) and the wait u = 1 / lambda_i, a state under concurrent repair needs no
// division:
//
//   T += (T i c mu + c) u;   u = u a + b.
//
// Counting time in repairs makes mu = 1, which leaves three fused multiply-adds. Three routes run
// that recurrence, each covering what the one before cannot.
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
template <class T, class Passage, class Shorten>
void finish(Passage& passage, const T& repair, const T& one, const T& wait,
            const Shorten& shorten) {
  passage.advance(repair, one, shorten(wait, repair));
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

// Rates this far outside the moderate range act as zero and infinity do, without dividing by them.
template <class B>
B inverse_cap(const B& max_failure_rate) {
  return reciprocal(min(max_failure_rate, B(0x1p300)));
}

// What the plain routes need of a moderate group.
template <class B>
struct ModerateGroup {
  B failure_rate, repair_rate, growth;
  B over_cap;  // its inverse_cap

  static ModerateGroup of(const GroupOf<B>& group) {
    return {group.failure_rate, group.repair_rate, group.growth,
            inverse_cap(group.max_failure_rate)};
  }
};

// Counting time in repairs saves an operation in each state, and costs several to set up. A group's
// own parity decides, so that its digits are the same beside any others.
inline constexpr Index most_parity_in_given_time = 8;
enum class TimeUnit : std::uint8_t { given, repair, by_parity };

// A group's rates in the unit of time that the recurrence counts in.
template <class B>
struct Timescale {
  B first_wait;  // 1 / lambda_0
  B least_wait;  // 1 / lambda_max
  B repair_rate;
  B unit;  // its length in the given one
};

template <class B>
Timescale<B> in_given_time(const ModerateGroup<B>& group) {
  return {1.0 / group.failure_rate, group.over_cap, group.repair_rate, 1.0};
}

template <class B>
Timescale<B> in_repairs(const ModerateGroup<B>& group) {
  const B repair_rate = max(group.repair_rate, B(0x1p-200));
  const B shared = 1.0 / (group.failure_rate * repair_rate);  // one division for two
  return {repair_rate * (repair_rate * shared), repair_rate * group.over_cap, 1.0,
          group.failure_rate * shared};
}

// With a repair rate of 1, in_repairs rounds as in_given_time does. That spares a second division.
template <class B>
Timescale<B> by_parity(ModerateGroup<B> group, const B& parity) {
  const auto few = parity <= static_cast<double>(most_parity_in_given_time);
  const B repair_rate = group.repair_rate;
  group.repair_rate = select(few, B(1.0), repair_rate);
  const Timescale<B> scale = in_repairs(group);
  return {scale.first_wait, scale.least_wait, select(few, repair_rate, B(1.0)),
          select(few, B(1.0), scale.unit)};
}

// The rounding of a = 1 / (1 + r) grows with p^2 / 2 until an anchor removes it.
inline constexpr Index most_short_parity = 64;

// A moderate group has 1 / lambda_i <= 2^80 and mu / lambda_i <= 2^160, so up to here it stays in
// range.
inline constexpr Index most_parity_in_range = 5;

template <class B>
struct ShortRates {
  GrowthSteps<B> waits;
  B repair_rate, unit;  // of the Timescale
};

template <TimeUnit Unit, class B, class States>
ShortRates<B> short_rates(const ModerateGroup<B>& group, [[maybe_unused]] const States& states) {
  const Timescale<B> scale = [&] {
    if constexpr (Unit == TimeUnit::by_parity) {
      return by_parity(group, states.parity());
    } else {
      return Unit == TimeUnit::given ? in_given_time(group) : in_repairs(group);
    }
  }();
  return {GrowthSteps<B>::of(scale.first_wait, scale.least_wait, group.growth), scale.repair_rate,
          scale.unit};
}

// Route 1: moderate parameters and a short chain. The MTTDL of one group; not finite if it
// overflowed.
template <bool Resets, TimeUnit Unit, class B, class States, class Shorten>
B short_mttdl(const ShortRates<B>& rates, const States& states, const Shorten& shorten) {
  const auto repair_of = [&](const auto& shares) {
    return Unit == TimeUnit::repair ? B(shares.repair) : shares.repair * rates.repair_rate;
  };
  GrowthSteps<B> waits = rates.waits;
  Passage<B, Resets> passage(0.0);
  if (const Index most = states.most_parity(); most > 0) {
    passage.begin(states.shares(most).one, waits.wait);
    states.advance(waits, most);
    walk(states, waits, most - 1, 0, [&](Index left) {
      const auto shares = states.shares(left);
      passage.advance(repair_of(shares), B(shares.one), waits.wait);
    });
  }
  const auto last = states.shares(0);
  finish<B>(passage, repair_of(last), last.one, waits.wait, shorten);
  return Unit == TimeUnit::given ? passage.total : passage.total * rates.unit;
}

// Route 2: moderate parameters and any chain. Not finite if it overflowed between two anchors.
template <bool Resets, class B, class States>
Scaled<B> long_mttdl(const GroupOf<B>& group, States& states, const Checkpoint& checkpoint) {
  const Timescale<B> scale = in_repairs(ModerateGroup<B>::of(group));
  Growth<B> rates(scale.first_wait, scale.least_wait, group.growth);
  RescaledPassage<B, Resets> passage;
  walk_anchored(
      states, rates, checkpoint,
      [&](Index left) {
        const auto shares = states.shares(left);
        passage.advance(shares.repair, shares.one, rates.wait);
      },
      [&](const B& failed) {
        rates.anchor(failed, 2 * deepest_plain_decay);
        passage.settle();
      });
  const auto last = states.shares(0);
  finish<B>(passage, last.repair, last.one, rates.wait,
            shortened_by_read_errors<B>(group, deepest_plain_decay));
  return passage.total() * Scaled<B>(scale.unit / group.groups);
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

  const auto total = [&](auto passage) {
    walk_anchored(
        states, rates, checkpoint,
        [&](Index left) {
          const StateShares<B> shares = states.shares(left);
          passage.advance(T(shares.repair), T(shares.one), rates.wait);
        },
        [&](const B& failed) { rates.anchor(failed); });
    const StateShares<B> last = states.shares(0);
    finish(passage, T(last.repair), T(last.one), rates.wait, shortened_by_read_errors<T>(group));
    return passage.total;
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
