// The transition probabilities of a small Markov chain over one unit of time, each to full
// relative accuracy.
//
// The series of the uniformised matrix and the squarings that follow add and multiply non-negative
// numbers only. Rescaling each row to its known sum after every squaring stops the rounding error
// from doubling with it.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "mttdl/number/scaled.hpp"

namespace mttdl::detail {

template <class B>
struct Jump {
  std::size_t from;
  std::size_t to;
  Scaled<B> rate;
};

// Past this many, probabilities that underflow in the first matrix could add up to matter.
inline constexpr double most_squarings = 700;

// result = matrix * matrix, both by rows.
struct PlainSquare {
  Checkpoint checkpoint;

  template <class B>
  void operator()(std::size_t order, const B* matrix, B* result) const {
    for (std::size_t i = 0; i < order; ++i) {
      B* row = result + i * order;
      std::fill_n(row, order, B(0.0));
      for (std::size_t k = 0; k < order; ++k) {
        const B weight = matrix[i * order + k];
        if (!any(weight > 0.0)) continue;
        const B* onward = matrix + k * order;
        for (std::size_t j = 0; j < order; ++j) row[j] = mul_add(weight, onward[j], row[j]);
      }
    }
  }
};

template <class B>
class Transition {
 public:
  template <class Square>
  Transition(std::size_t order, const std::vector<Jump<B>>& jumps, const Square& square)
      : order_(order), matrix_(order * order, B(0.0)), next_(matrix_) {
    std::vector<Scaled<B>> leaving(order);
    for (const Jump<B>& jump : jumps) leaving[jump.from] = leaving[jump.from] + jump.rate;
    Scaled<B> fastest;
    for (const Scaled<B>& rate : leaving) fastest = max(fastest, rate);

    // Under half a jump a step, and more steps than the longest direct path has jumps.
    const B needed = (fastest + Scaled<B>(static_cast<double>(order))).exponent + 2.0;
    feasible_ = needed <= most_squarings;
    const B squarings = select(feasible_, needed, B(0.0));
    const auto step = Scaled<B>::from_parts(select(feasible_, B(1.0), B(0.0)), -squarings);

    sum_series(jumps, leaving, step, square.checkpoint);
    const int rounds = static_cast<int>(largest_lane(squarings));
    for (int round = 0; round < rounds; ++round) {
      square(order, matrix_.data(), next_.data());
      accept_rows(B(static_cast<double>(round)) < squarings);
    }
  }

  // False where the rates would need too many squarings.
  const Mask<B>& feasible() const { return feasible_; }

  Scaled<B> probability(std::size_t from, std::size_t to) const {
    return Scaled<B>::from_parts(matrix_[from * order_ + to], -row_sum_exponent);
  }

 private:
  // Rows sum to 2^500 and entries below 2^-511 are dropped. So probabilities reach down to 2^-1011,
  // and yet no product of two entries overflows or takes the slow subnormal path.
  static constexpr double row_sum_exponent = 500;
  static constexpr double row_sum = 0x1p500;
  static constexpr double least_probability = 0x1p-1011;
  static constexpr int series_terms = 18;

  // Horner's rule for exp(step Q + I / 2), left in `matrix_`.
  void sum_series(const std::vector<Jump<B>>& jumps, const std::vector<Scaled<B>>& leaving,
                  const Scaled<B>& step, const Checkpoint& checkpoint) {
    std::vector<B> chances;
    chances.reserve(jumps.size() + order_);
    for (const Jump<B>& jump : jumps) chances.push_back(plain(jump.rate * step));
    for (const Scaled<B>& rate : leaving) chances.push_back(0.5 - plain(rate * step));

    for (std::size_t i = 0; i < order_; ++i) matrix_[i * order_ + i] = row_sum;
    for (int term = series_terms; term > 0; --term) {
      const double divisor = 1.0 / term;
      for (std::size_t i = 0; i < order_; ++i) {
        const B stay = chances[jumps.size() + i] * divisor;
        for (std::size_t j = i * order_; j < (i + 1) * order_; ++j) next_[j] = stay * matrix_[j];
        next_[i * order_ + i] = next_[i * order_ + i] + row_sum;
      }
      for (std::size_t k = 0; k < jumps.size(); ++k) {
        const B chance = chances[k] * divisor;
        B* row = &next_[jumps[k].from * order_];
        const B* onward = &matrix_[jumps[k].to * order_];
        for (std::size_t j = 0; j < order_; ++j) row[j] = mul_add(chance, onward[j], row[j]);
        checkpoint.at_state(static_cast<Index>(k));
      }
      if (term > 1) std::swap(matrix_, next_);
      if (order_ > 256) checkpoint();
    }
    accept_rows(B(0.0) == 0.0);
  }

  // Moves `next_` into `matrix_` in the given lanes, with each row rescaled.
  void accept_rows(const Mask<B>& lanes) {
    for (std::size_t first = 0; first < matrix_.size(); first += order_) {
      B sum = 0.0;
      for (std::size_t j = first; j < first + order_; ++j) sum = sum + next_[j];
      const B factor = row_sum / sum;
      const B least = sum * least_probability;
      for (std::size_t j = first; j < first + order_; ++j) {
        matrix_[j] = select(lanes, select(next_[j] < least, B(0.0), next_[j]) * factor, matrix_[j]);
      }
    }
  }

  std::size_t order_;
  std::vector<B> matrix_, next_;
  Mask<B> feasible_;
};

}  // namespace mttdl::detail
