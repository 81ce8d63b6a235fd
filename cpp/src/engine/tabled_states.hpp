// Where a block's groups share their counts, the shares of each state come from a table.
#pragma once

#include "engine/kernels.hpp"
#include "mttdl/metrics/group_mttdl.hpp"

namespace mttdl {

// As many registers as keep the multiply-add units busy without spilling, for lanes that share
// their counts and for lanes that have their own.
#if defined(EIGEN_VECTORIZE_AVX512) || defined(EIGEN_VECTORIZE_NEON)
using Wide = simd::Pack<6>;
using Mixed = simd::Pack<3>;
#else
using Wide = simd::Pack<4>;
using Mixed = simd::Pack<2>;
#endif

// For groups with the same data and parity counts.
class TabledStates {
 public:
  explicit TabledStates(const Block& block)
      : data_(block.in[group_input::data].high),
        parity_(static_cast<Index>(block.in[group_input::parity].high)),
        states_(data_, static_cast<double>(parity_), block.options.repair) {
    prepare(parity_);
  }

  [[nodiscard]] bool serves(const Block& block) const {
    return block.in[group_input::data].high == data_ &&
           block.in[group_input::parity].high == static_cast<double>(parity_);
  }

  [[nodiscard]] Index most_parity() const { return parity_; }
  [[nodiscard]] Wide failed(Index left) const { return static_cast<double>(parity_ - left); }
  [[nodiscard]] double per_disk(Index left) const { return one_.data()[left - lowest_]; }

  [[nodiscard]] detail::StateShares<double> shares(Index left) const {
    return {per_disk(left), repair_.data()[left - lowest_]};
  }
  static void advance(auto& rates, Index /*left*/) { rates.advance(); }

  void prepare(Index left) {
    const Index lowest = std::max<Index>(left - 1, 0) / window * window;
    if (lowest != lowest_) fill(lowest, left);
  }

 private:
  static constexpr Index window = 128;
  static_assert(window % detail::anchor_interval == 0 && window >= detail::most_short_parity);

  MTTDL_NOINLINE void fill(Index lowest, Index highest) {
    static constexpr std::array<double, widest_register> lane_numbers{0, 1, 2, 3, 4, 5, 6, 7};
    lowest_ = lowest;
    for (Index left = lowest; left <= highest; left += width<Register>) {
      const auto shares =
          states_.shares_at(Register::load(lane_numbers.data()) + static_cast<double>(left));
      store(one_.data() + (left - lowest), shares.one);
      store(repair_.data() + (left - lowest), shares.repair);
    }
  }

  double data_;
  Index parity_;
  Index lowest_ = -1;
  detail::LaneStates<Register> states_;
  std::array<double, window + widest_register> one_, repair_;
};

// The same for a few parities, small enough for a loop to keep its own copy. `Size` counts the
// states. A repair rate that all groups share may be multiplied in.
template <class Size>
class FewStates {
 public:
  FewStates(const TabledStates& table, Size size, double repair_rate = 1) : size_(size) {
    detail::for_states(size, [&](std::size_t left) {
      const auto shares = table.shares(static_cast<Index>(left));
      shares_[left] = {shares.one, shares.repair * repair_rate};
    });
  }

  [[nodiscard]] Index most_parity() const { return static_cast<Index>(size_) - 1; }
  [[nodiscard]] detail::StateShares<double> shares(Index left) const {
    return shares_.data()[left];
  }
  static void advance(auto& rates, Index /*left*/) { rates.advance(); }

 private:
  Size size_;
  std::array<detail::StateShares<double>, detail::most_parity_in_given_time + 1> shares_;
};

// For short chains with the same data count, and each their own parity.
class MixedStates {
 public:
  MixedStates(const Mixed& parity, Repair repair, const TabledStates& table)
      : states_(0.0, parity, repair), table_(table) {}

  [[nodiscard]] Index most_parity() const { return states_.most_parity(); }
  [[nodiscard]] const Mixed& parity() const { return states_.parity(); }
  [[nodiscard]] detail::StateShares<Mixed> shares(Index left) const {
    return states_.shares_at(static_cast<double>(left), table_.per_disk(left));
  }
  void advance(detail::GrowthSteps<Mixed>& rates, Index left) const {
    states_.advance(rates, left);
  }

 private:
  detail::LaneStates<Mixed> states_;
  const TabledStates& table_;
};

template <class B>
int whole_packs(int count) {
  return count / width<B> * width<B>;
}

}  // namespace mttdl
