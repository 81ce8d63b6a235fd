// The loop over the states of a group, with its rates generated in registers.
//
// It counts the parities that are left, down to zero, so lanes with different parity counts all
// reach their last state together. A lane with fewer parities idles until its state 0 comes up.
#pragma once

#include "mttdl/group.hpp"
#include "mttdl/rates/growth.hpp"

namespace mttdl::detail {

// With f_i = (n - i) lambda_i and the repair rate k mu:
template <class B>
struct StateShares {
  B one;     // 1 / (n - i), or 0 in an idle lane
  B repair;  // k / (n - i)
};

template <class B>
class LaneStates {
 public:
  LaneStates(const B& data, const B& parity, Repair repair)
      : data_(data),
        parity_(parity),
        each_disk_(repairs_each_disk(repair)),
        most_(static_cast<Index>(largest_lane(parity))) {}
  explicit LaneStates(const GroupOf<B>& group)
      : LaneStates(group.data, group.parity, group.repair) {}

  [[nodiscard]] Index most_parity() const { return most_; }
  const B& parity() const { return parity_; }
  B failed(Index left) const { return parity_ - static_cast<double>(left); }

  StateShares<B> shares(Index left) const { return shares_at(static_cast<double>(left)); }
  StateShares<B> shares_at(const B& left) const {
    return shares_at(left, reciprocal(data_ + left));
  }
  StateShares<B> shares_at(const B& left, const B& per_disk) const {
    const B one = select(left <= parity_, per_disk, B(0.0));
    return {one, each_disk_ ? (parity_ - left) * one : one};
  }

  template <class Rates>
  void advance(Rates& rates, Index left) const {
    rates.advance(B(static_cast<double>(left)) <= parity_);
  }

  // Announces the states from `left` down to the next multiple of anchor_interval.
  void prepare(Index /*left*/) const {}

 private:
  B data_, parity_;
  bool each_disk_;
  Index most_;
};

// Calls step(left) for every state but the last, and leaves `rates` at the last one.
template <class States, class Rates, class Step>
void walk(States& states, Rates& rates, Index from, Index down_to, const Step& step) {
  for (Index left = from; left > down_to; --left) {
    step(left);
    states.advance(rates, left);
  }
}

// The same, with anchor(failed) called between runs of anchor_interval states.
template <class States, class Rates, class Step, class Anchor>
void walk_anchored(States& states, Rates& rates, const Checkpoint& checkpoint, const Step& step,
                   const Anchor& anchor) {
  for (Index left = states.most_parity(); left > 0;) {
    const Index stop = (left - 1) / anchor_interval * anchor_interval;
    states.prepare(left);
    walk(states, rates, left, stop, step);
    left = stop;
    if (left == 0) break;
    const auto failed = states.failed(left);
    anchor(max(failed, decltype(failed)(0.0)));
    checkpoint.at_state(left);
  }
}

}  // namespace mttdl::detail
