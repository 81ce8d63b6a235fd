// Logistic growth of the failure rate with the number i of failed disks:
//
//   lambda_i = lambda_0 e / (1 + (e - 1) lambda_0 / lambda_max),   e = (1 + r)^i.
//
// In reciprocals it is linear and cannot overflow:
//
//   1 / lambda_(i+1) = (1 / lambda_i + r / lambda_max) / (1 + r).
#pragma once

#include "mttdl/number/elementary.hpp"

namespace mttdl::detail {

// The rounding of 1 / (1 + r) compounds from state to state, so long chains restart the recurrence
// from the closed form this often.
inline constexpr Index anchor_interval = 16;

// Steps through scale / lambda_i, for a scale of the caller's choice.
template <class T>
struct GrowthSteps {
  T wait;
  T keep;
  T gain;

  // `first` is scale / lambda_0 and `limit` is scale / lambda_max.
  static GrowthSteps of(const T& first, const T& limit, const Plain<T>& growth) {
    const T share = T(1.0) / T(1.0 + growth);
    return {first, share, limit * (T(growth) * share)};
  }

  void advance() { wait = mul_add(wait, keep, gain); }
  void advance(const Mask<T>& lanes) { wait = select(lanes, mul_add(wait, keep, gain), wait); }
};

// The same steps, and the closed form to restart them from.
template <class T>
class Growth : public GrowthSteps<T> {
  using B = Plain<T>;

 public:
  Growth(const T& first, const T& limit, const B& growth)
      : GrowthSteps<T>(GrowthSteps<T>::of(first, limit, growth)),
        first_(first),
        limit_(limit),
        growth_(growth) {}

  void anchor(const B& failed, double deepest = 1e15) {
    if (!has_log_) log_ratio_ = out_of_line<B, log1p<B>>(growth_);
    has_log_ = true;
    const auto [remaining, gone] = decay<T>(failed * log_ratio_, deepest);
    this->wait = mul_add(first_, remaining, limit_ * T(gone));
  }

 private:
  T first_, limit_;
  B growth_;
  B log_ratio_ = 0.0;
  bool has_log_ = false;
};

// Gives scale / lambda_i for i = 0, 1, ... in turn, anchored as it goes.
template <class T>
class Waits {
 public:
  Waits(const T& first, const T& limit, const Plain<T>& growth) : growth_(first, limit, growth) {}

  const T& next() {
    if (state_ > anchor_interval && state_ % anchor_interval == 1) {
      growth_.anchor(static_cast<double>(state_));
    } else if (state_ > 0) {
      growth_.advance();
    }
    ++state_;
    return growth_.wait;
  }

 private:
  Growth<T> growth_;
  Index state_ = 0;
};

}  // namespace mttdl::detail
