// MTTDL of moderate groups with short chains: the hot path.
//
// The rates of each pack are prepared just before its climb, so that the wait for memory overlaps
// the arithmetic of the pack before. They are kept, since in a sweep often only the counts change.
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

 private:
  std::array<std::uint64_t, sizeof...(Inputs)> stamps_{};
  int count_ = 0;
};

class ShortRoute {
 public:
  template <bool Resets>
  bool run(Block& block, Subset& overflowed) {
    using namespace group_input;
    new_rates_ = rates_source_.outdated(block);
    if (new_rates_) bounds_ = {};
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

    void include(const detail::GroupOf<Register>& group) {
      least_failure_rate = min(least_failure_rate, group.failure_rate);
      least_other = min(least_other, min(group.repair_rate, group.growth));
      total = total + (group.failure_rate + group.repair_rate + group.growth);
    }
    [[nodiscard]] bool are_moderate() const {
      return all(least_failure_rate >= 1 / detail::moderate && least_other >= 0.0 &&
                 total <= detail::moderate);
    }
  };

  void prepare_rates(const detail::GroupOf<Register>& group, const Register& over_cap, int first) {
    const auto prepared = detail::moderate_group(group, over_cap);
    store(wait_.data() + first, prepared.rates.wait);
    store(keep_.data() + first, prepared.rates.keep);
    store(gain_.data() + first, prepared.rates.gain);
    store(to_mttdl_.data() + first, prepared.to_mttdl);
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
    // Local copies stay in registers, since the stores below cannot be taken to change them.
    const auto inputs = block.in;
    const bool one_cap = inputs[group_input::max_failure_rate].uniform();
    const Register over_cap =
        detail::inverse_cap(Register(inputs[group_input::max_failure_rate].low));
    const bool hard_errors = block.in[group_input::read_error].high > 0;
    const bool new_rates = new_rates_;
    RateBounds bounds = bounds_;
    for (; first < end; first += width<B>) {
      if (new_rates) {
#pragma GCC unroll 8
        for (int lane = 0; lane < width<B>; lane += width<Register>) {
          const auto group = group_at<Register>(inputs.data(), block.options.repair, first + lane);
          bounds.include(group);
          prepare_rates(group, one_cap ? over_cap : detail::inverse_cap(group.max_failure_rate),
                        first + lane);
        }
      }
      const Lanes<B> lanes(block, first);
      const auto column = [&](ColumnBuffer& buffer) { return B::load(buffer.data() + first); };
      const auto shorten = [&](const B& wait, const B& repair_share) {
        if (!hard_errors) return wait;
        const B shortened =
            detail::last_wait(wait, repair_share, {column(clean_), column(failed_)});
        return select(detail::has_rebuilds(lanes.input(group_input::parity)), shortened, wait);
      };
      const detail::ModerateGroup<B, detail::GrowthSteps<B>> group{
          {column(wait_), column(keep_), column(gain_)}, column(to_mttdl_)};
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
  bool new_rates_ = true;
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
  if (!block.scratch) block.scratch = std::make_shared<ShortRoute>();
  return run_on(*static_cast<ShortRoute*>(block.scratch.get()));
}

}  // namespace mttdl
