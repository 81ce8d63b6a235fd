// The partial derivatives of log MTTDL, by running the passage recurrence on dual numbers.
//
// Time is not counted in repairs here: undoing that would cancel the derivative in a small mu.
#pragma once

#include "mttdl/metrics/group_mttdl.hpp"
#include "mttdl/number/dual.hpp"

namespace mttdl::detail {

template <class T>
struct GroupGradient {
  T mttdl;  // of one group
  T failure_rate, repair_rate, growth, max_failure_rate, read_error;
};

// Where disks never fail, the gradient is its limit.
template <class T>
GroupGradient<T> with_limits(GroupGradient<T> result, const Mask<T>& never) {
  result.mttdl = select(never, T(infinity), result.mttdl);
  for (T* partial : {&result.failure_rate, &result.repair_rate, &result.growth,
                     &result.max_failure_rate, &result.read_error}) {
    *partial = select(never, limit_of(*partial), *partial);
  }
  return result;
}

// 1 / lambda_i = kept_i / lambda_0 + gone_i / lambda_max with kept_i = (1 + r)^-i, and its
// partials. The one in r comes from this closed form, as the recurrence cancels it when lambda_0 is
// near the cap.
template <class T>
class SlopedRates {
  using B = Plain<T>;

 public:
  enum Direction : std::uint8_t { first_wait, repair, growth, least_wait, directions };
  using Number = Dual<T, directions>;

  explicit SlopedRates(const GroupOf<B>& group)
      : first_(inverse(T(group.failure_rate))),
        least_(T(1.0) / T(group.max_failure_rate)),
        kept_(1.0, 0.0, group.growth),
        gone_(0.0, 1.0, group.growth) {
    const auto capped = group.max_failure_rate < infinity;
    const B cap = select(capped, group.max_failure_rate, B(1.0));
    const T room = select(capped, T(cap - group.failure_rate) * least_, T(1.0));
    growth_slope_ = -(first_ * room * kept_.keep);
  }

  Number wait(const B& failed) const {
    const T& kept = kept_.wait;
    return {mul_add(first_, kept, least_ * gone_.wait),
            {kept, T(0.0), growth_slope_ * T(failed) * kept, gone_.wait}};
  }
  void advance(const Mask<T>& lanes) {
    kept_.advance(lanes);
    gone_.advance(lanes);
  }
  void anchor(const B& failed) {
    kept_.anchor(failed);
    gone_.anchor(failed);
  }

  // From the derivatives in the reciprocals.
  T by_failure_rate(const T& by_first_wait) const { return -(by_first_wait * first_ * first_); }
  T by_cap(const T& by_least_wait) const { return -(by_least_wait * least_ * least_); }

 private:
  T first_;  // 1 / lambda_0
  T least_;  // 1 / lambda_max
  Growth<T> kept_, gone_;
  T growth_slope_;
};

template <class T, bool Resets>
GroupGradient<T> group_gradient(const GroupOf<Plain<T>>& group, const Checkpoint& checkpoint) {
  using B = Plain<T>;
  using Rates = SlopedRates<T>;
  using Number = typename Rates::Number;
  Rates rates(group);
  const LaneStates<B> states(group);
  const T mu(group.repair_rate);

  Passage<Number, Resets> climb(Number(T(0.0)));
  walk_anchored(
      states, rates, checkpoint,
      [&](Index left) {
        const StateShares<B> shares = states.shares(left);
        const T share(shares.repair);
        climb.advance(Number(share * mu, {T(0.0), share, T(0.0), T(0.0)}), T(shares.one),
                      rates.wait(states.failed(left)));
      },
      [&](const B& failed) { rates.anchor(failed); });

  // The last state adds (1 - P) X, where X = (c + k c mu setback) u / (1 + k c mu u P) and u is
  // 1 / lambda_p. The quotient rule would cancel under hard errors, so X is differentiated by hand.
  ReadOutcome<T> read;
  T read_slope(group.data);  // dP / d eta
  if (any(group.read_error > 0.0)) {
    read = read_disks<T>(group.data, rebuild_read_error(group));
    read_slope = read_slope * read_disks<T>(group.data - 1.0, group.read_error).clean;
  }
  const StateShares<B> shares = states.shares(0);
  const T one(shares.one);
  const T repair = T(shares.repair) * mu;
  const Number wait = rates.wait(group.parity);
  const Number& setback = climb.setback();
  const T damping = T(1.0) / mul_add(repair * wait.value, read.failed, T(1.0));
  const T stay = wait.value * damping;
  const T attempts = mul_add(setback.value, repair, one);
  const T last = attempts * stay;

  Number total = climb.total;
  total.value = mul_add(read.clean, last, total.value);
  const T by_setback = read.clean * repair * stay;
  const T by_wait = read.clean * attempts * damping * damping;
  for (std::size_t k = 0; k < Rates::directions; ++k) {
    total.partials[k] = mul_add(by_setback, setback.partials[k],
                                mul_add(by_wait, wait.partials[k], total.partials[k]));
  }
  const T by_repair =
      total.partials[Rates::repair] + read.clean * T(shares.repair) * stay * damping *
                                          (setback.value - read.failed * one * wait.value);
  const T by_read_error =
      select(group.parity > 0.0, -(last * (T(1.0) + by_setback)) * read_slope, T(0.0));

  const T relative = T(1.0) / total.value;
  const auto slope = [&](const T& partial) { return partial * relative; };
  return with_limits(
      GroupGradient<T>{total.value, rates.by_failure_rate(slope(total.partials[Rates::first_wait])),
                       slope(by_repair), slope(total.partials[Rates::growth]),
                       rates.by_cap(slope(total.partials[Rates::least_wait])),
                       slope(by_read_error)},
      group.failure_rate == 0.0);
}

template <class T>
GroupGradient<T> group_gradient(const GroupOf<Plain<T>>& group, const Checkpoint& checkpoint) {
  return resets(group.repair) ? group_gradient<T, true>(group, checkpoint)
                              : group_gradient<T, false>(group, checkpoint);
}

}  // namespace mttdl::detail
