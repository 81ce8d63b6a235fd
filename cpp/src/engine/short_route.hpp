// MTTDL of moderate groups with short chains: the hot path.
//
// The rates of each pack are prepared just before its climb, so that the wait for memory overlaps
// the arithmetic of the pack before. In a sweep often only the counts change, so once a block
// has come with the rates of the one before, they are kept.
#pragma once

#include <memory>
#include <optional>

#include "batch/subset.hpp"
#include "engine/tabled_states.hpp"

namespace mttdl {

// Remembers which input columns a result was computed from.
template <std::size_t... Inputs>
class ComputedFrom {
 public:
  // Tells whether the result has to be computed again for this block, and assumes that it will be.
  bool outdated(const Block& block) {
    const std::array stamps{block.in[Inputs].stamp...};
    const bool same =
        ((block.in[Inputs].stamp != 0) && ...) && stamps == stamps_ && block.count <= count_;
    if (same) return false;
    stamps_ = stamps;
    count_ = block.count;
    return true;
  }
  // The result is for only so many of the points.
  void shorten(int count) { count_ = count; }

 private:
  std::array<std::uint64_t, sizeof...(Inputs)> stamps_{};
  int count_ = 0;
};

class ShortRoute {
 public:
  template <bool Resets>
  bool run(Block& block, Subset& overflowed) {
    using namespace group_input;
    if (rates_source_.outdated(block)) {
      kept_ = false;
    } else {
      repeats_ = true;
    }
    if (!kept_) bounds_ = {};
    if (repeats_ && !kept_) keep_rates(block);
    if (block.in[read_error].high > 0 && reads_source_.outdated(block)) prepare_reads(block);

    int done = 0;
    if (block.count >= width<Mixed> && block.in[data].uniform()) {
      if (!table_ || !table_->serves(block)) table_.emplace(block);
      if (block.in[parity].uniform()) {
        done = climb<Resets, Wide>(block, 0, whole_packs<Wide>(block.count), overflowed,
                                   [&](const auto&) -> TabledStates& { return *table_; });
      }
      done = climb<Resets, Mixed>(block, done, done + whole_packs<Mixed>(block.count - done),
                                  overflowed, [&](const auto& lanes) {
                                    return MixedStates(lanes.input(parity), block.options.repair,
                                                       *table_);
                                  });
    }
    climb<Resets, Register>(block, done, block.count, overflowed, [&](const auto& lanes) {
      return detail::LaneStates(lanes.input(data), lanes.input(parity), block.options.repair);
    });
    if (block.options.form != Form::value) take_logarithms(block);
    return bounds_.are_moderate();
  }

 private:
  struct RateBounds {
    Register least_failure_rate = detail::infinity;
    Register least_other = 0.0;
    Register total = 0.0;  // bounds them all from above, and keeps a NaN

    template <class B>
    void include(const detail::GroupOf<B>& group) {
      const B other = min(group.repair_rate, group.growth);
      const B sum = group.failure_rate + group.repair_rate + group.growth;
      simd::for_registers<B::registers>([&](int r) {
        least_failure_rate = min(least_failure_rate, group.failure_rate.part(r));
        least_other = min(least_other, other.part(r));
        total = total + sum.part(r);
      });
    }
    [[nodiscard]] bool are_moderate() const {
      return all(least_failure_rate >= 1 / detail::moderate && least_other >= 0.0 &&
                 total <= detail::moderate);
    }
  };

  template <class B>
  using Prepared = detail::ModerateGroup<B, detail::GrowthSteps<B>>;

  class Preparer {
   public:
    explicit Preparer(const Block& block)
        : inputs_(block.in.data()),
          one_cap_(inputs_[group_input::max_failure_rate].uniform()),
          over_cap_(largest_lane(
              detail::inverse_cap(Register(inputs_[group_input::max_failure_rate].low)))) {}

    template <class B>
    Prepared<B> at(int first, RateBounds& bounds) const {
      const auto group = group_at<B>(inputs_, Repair::concurrent, first);
      bounds.include(group);
      const auto prepared = detail::moderate_group(
          group, one_cap_ ? B(over_cap_) : detail::inverse_cap(group.max_failure_rate));
      return {prepared.rates, prepared.to_mttdl};
    }

   private:
    const Column* inputs_;
    bool one_cap_;
    double over_cap_;
  };

  MTTDL_FLATTEN MTTDL_NOINLINE void keep_rates(const Block& block) {
    const Preparer preparer(block);
    RateBounds bounds;
    for (int first = 0; first < block.count; first += width<Register>) {
      const auto [rates, to_mttdl] = preparer.at<Register>(first, bounds);
      store(wait_.data() + first, rates.wait);
      store(keep_.data() + first, rates.keep);
      store(gain_.data() + first, rates.gain);
      store(to_mttdl_.data() + first, to_mttdl);
    }
    bounds_ = bounds;
    kept_ = true;
    rates_source_.shorten(block.count);
  }

  MTTDL_FLATTEN MTTDL_NOINLINE void prepare_reads(Block& block) {
    for (int first = 0; first < block.count; first += width<Register>) {
      const auto group = Lanes<Register>(block, first).group();
      const auto read =
          detail::read_disks<Register>(group.data, group.read_error, detail::deepest_plain_decay);
      store(clean_.data() + first, read.clean);
      store(failed_.data() + first, read.failed);
    }
  }

  template <bool Resets, class B, class StatesOf>
  MTTDL_FLATTEN MTTDL_NOINLINE int climb(Block& block, int first, int end, Subset& overflowed,
                                         const StatesOf& states_of) {
    if (first >= end) return end;
    const Preparer preparer(block);
    const bool hard_errors = block.in[group_input::read_error].high > 0;
    const bool kept = kept_;
    RateBounds bounds = bounds_;
    for (; first < end; first += width<B>) {
      prefetch_next_block<B>(block.out[0] + first);
      const Lanes<B> lanes(block, first);
      const auto column = [&](ColumnBuffer& buffer) { return B::load(buffer.data() + first); };
      const auto shorten = [&](const B& wait, const B& repair_share) {
        if (!hard_errors) return wait;
        const B shortened =
            detail::last_wait(wait, repair_share, {column(clean_), column(failed_)});
        return select(detail::has_rebuilds(lanes.input(group_input::parity)), shortened, wait);
      };
      const Prepared<B> group =
          kept ? Prepared<B>{{column(wait_), column(keep_), column(gain_)}, column(to_mttdl_)}
               : preparer.at<B>(first, bounds);
      auto&& states = states_of(lanes);
      const B mttdl = detail::short_mttdl<Resets>(group, states, shorten);
      lanes.write(0, mttdl);
      if (!all(mttdl < detail::infinity)) [[unlikely]] {
        for (int point = first; point < std::min(first + width<B>, end); ++point) {
          if (!std::isfinite(block.out[0][point])) overflowed.add(point);
        }
      }
    }
    bounds_ = bounds;
    return end;
  }

  MTTDL_FLATTEN MTTDL_NOINLINE static void take_logarithms(Block& block) {
    double* results = block.out[0];
    for (int first = 0, count = block.count; first < count; first += width<Register>) {
      store(results + first, log(Register::load(results + first)));
    }
  }

  ColumnBuffer wait_, keep_, gain_, to_mttdl_, clean_, failed_;
  std::optional<TabledStates> table_;
  RateBounds bounds_;
  bool repeats_ = false;
  bool kept_ = false;
  ComputedFrom<group_input::failure_rate, group_input::repair_rate, group_input::growth,
               group_input::max_failure_rate, group_input::groups>
      rates_source_;
  ComputedFrom<group_input::data, group_input::read_error> reads_source_;
};

// Adds the points that it cannot finish to `overflowed`. Returns false if a rate may be NaN,
// invalid or too extreme for this route.
inline bool run_short_route(Block& block, Subset& overflowed) {
  const auto run_on = [&](ShortRoute& route) {
    return detail::resets(block.options.repair) ? route.run<true>(block, overflowed)
                                                : route.run<false>(block, overflowed);
  };
  if (block.count <= widest_register) {
    ShortRoute once;  // a single point must not pay for an allocation
    return run_on(once);
  }
  if (!block.scratch) block.scratch = std::make_unique_for_overwrite<ShortRoute>();
  return run_on(*static_cast<ShortRoute*>(block.scratch.get()));
}

}  // namespace mttdl
