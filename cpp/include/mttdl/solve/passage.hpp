// The expected time to climb a chain that has no loss rates; the paper's recursion in p.
//
// From state i, reaching i + 1 takes tau_i = (1 + repair_i setback_i) / f_i, where the setback is
// the time to regain state i after a repair: the whole climb T after a reset, tau_(i-1) after a
// step.
#pragma once

#include "mttdl/number/scaled.hpp"

namespace mttdl::detail {

template <class T, bool Resets>
struct Passage {
  T total;
  T last;

  explicit Passage(const T& zero) : total(zero), last(zero) {}

  T& setback() { return Resets ? total : last; }

  // In place of the first `advance`, where there is no setback yet.
  void begin(const T& one, const T& wait) { total = last = one * wait; }

  // tau = (one + repair setback) wait. A caller may move any factor from `wait` into the other two.
  template <class One>
  void advance(const T& repair, const One& one, const T& wait) {
    const T attempts = mul_add(setback(), repair, one);
    if constexpr (Resets) {
      total = mul_add(attempts, wait, total);
    } else {
      last = attempts * wait;
      total = total + last;
    }
  }
};

// The same climb in plain numbers that share one binary exponent, moved now and then by `settle`.
// It costs one more multiplication a state, where Scaled would cost ten times as much.
template <class B, bool Resets>
class RescaledPassage {
 public:
  void advance(const B& repair, const B& one, const B& wait) {
    passage_.advance(repair, one * unit_, wait);
  }

  void settle() {
    if constexpr (!Resets) {
      // The last step may fall far below the total and rise again, so the two part ways.
      banked_ = total();
      passage_.total = 0.0;
    }
    B& setback = passage_.setback();
    const B shift = select(setback > 0.0, min(binary_exponent(setback), B(1022.0)), B(0.0));
    setback = setback * power_of_two(-shift);
    exponent_ = exponent_ + shift;
    // The floor is too small to count, and keeps products with `wait` from going subnormal.
    unit_ = power_of_two(max(-exponent_, B(-450.0)));
  }

  // Not finite if the climb overflowed between two calls of `settle`.
  Scaled<B> total() const {
    const auto recent = Scaled<B>::from_parts(passage_.total, exponent_);
    return Resets ? recent : banked_ + recent;
  }

 private:
  Passage<B, Resets> passage_{0.0};
  Scaled<B> banked_;
  B exponent_ = 0.0;
  B unit_ = 1.0;
};

}  // namespace mttdl::detail
