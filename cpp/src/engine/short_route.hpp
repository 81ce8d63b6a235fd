// MTTDL of moderate groups with short chains: the hot path.
//
// One loop reads the rates, checks them, runs the recurrence and stores the result, so that the
// wait for memory overlaps the arithmetic. What depends on no rate is prepared before it.
#pragma once

#include <optional>

#include "engine/derived_columns.hpp"
#include "engine/tabled_states.hpp"

namespace mttdl {

static_assert(width<Wide> <= shortest_row);

// What the loop has seen. It may doubt a rate that is just moderate, or a zero with a minus sign.
class Extremes {
 public:
  template <class B>
  void include(const detail::ModerateGroup<B>& group) {
    const B most = max_of_bits(max_of_bits(group.failure_rate, group.repair_rate), group.growth);
    simd::for_registers<B::registers>([&](int r) {
      least_failure_rate_ = min(least_failure_rate_, group.failure_rate.part(r));
      most_rate_ = max_of_bits(most_rate_, most.part(r));
    });
  }
  template <class B>
  void include_result(const B& mttdl) {
    simd::for_registers<B::registers>(
        [&](int r) { most_result_ = max_of_bits(most_result_, mttdl.part(r)); });
  }

  [[nodiscard]] Extremes of_rates() const {
    Extremes rates = *this;
    rates.most_result_ = detail::largest;
    return rates;
  }
  [[nodiscard]] bool rates_are_moderate() const {
    return all(least_failure_rate_ >= 1 / detail::moderate && most_rate_ == below_moderate);
  }
  [[nodiscard]] bool results_are_finite() const { return all(most_result_ == detail::largest); }

 private:
  // The lower 32 bits of both bounds are ones, so only a larger number changes them.
  static constexpr double below_moderate = detail::moderate * (1 - 0x1p-53);
  Register least_failure_rate_ = detail::infinity;
  Register most_rate_ = below_moderate;
  Register most_result_ = detail::largest;
};

// In a sweep over the counts, block after block has the same rates. Once that has happened, each
// block's prepared rates are stored, and serve for as long as its inputs stay.
class KeptRates {
  using TimeUnit = detail::TimeUnit;

 public:
  enum class Use : std::uint8_t { none, store, load };

  Use use_for(const Block& block, TimeUnit unit) {
    const bool same = sources_.match(block, block.count);
    if (same && stored_in_ == unit) return Use::load;
    repeats_ = repeats_ || same;
    sources_.set(block, block.count);
    stored_in_ = repeats_ ? std::optional(unit) : std::nullopt;
    return repeats_ ? Use::store : Use::none;
  }

  template <TimeUnit Unit, class B>
  void store_at(Index first, const detail::ShortRates<B>& rates) {
    store(wait_.data() + first, rates.waits.wait);
    store(keep_.data() + first, rates.waits.keep);
    store(gain_.data() + first, rates.waits.gain);
    store(factor_.data() + first, Unit == TimeUnit::given ? rates.repair_rate : rates.unit);
  }
  template <class B>
  detail::ShortRates<B> load_at(Index first) {
    const auto load = [&](ColumnBuffer& column) { return B::load(column.data() + first); };
    return {{load(wait_), load(keep_), load(gain_)}, load(factor_), load(factor_)};
  }

  Extremes extremes;  // of the stored rates

 private:
  ColumnBuffer wait_, keep_, gain_;
  ColumnBuffer factor_;  // the repair rate or the unit, whichever is not 1
  Sources<group_input::failure_rate, group_input::repair_rate, group_input::growth,
          group_input::max_failure_rate>
      sources_;
  std::optional<TimeUnit> stored_in_;
  bool repeats_ = false;
};

class ShortRoute {
  using TimeUnit = detail::TimeUnit;

 public:
  Extremes run(Block& block) {
    prepare(block);
    const Extremes extremes =
        detail::resets(block.options.repair) ? solve<true>(block) : solve<false>(block);
    if (block.options.form != Form::value) take_logarithms(block);
    return extremes;
  }

 private:
  static bool has_hard_errors(const Block& block) {
    return block.in[group_input::read_error].high > 0 && block.in[group_input::parity].high > 0;
  }

  MTTDL_FLATTEN MTTDL_NOINLINE void prepare(const Block& block) {
    inverses_.update(block, [](const Register& cap, const Register& groups) {
      return std::array{detail::inverse_cap(cap), 1.0 / groups};
    });
    if (!has_hard_errors(block)) return;
    reads_.update(block, [](const Register& data, const Register& read_error) {
      const auto read = detail::read_disks<Register>(data, read_error, detail::deepest_plain_decay);
      return std::array{read.clean, read.failed};
    });
  }

  template <bool Resets>
  Extremes solve(Block& block) {
    using namespace group_input;
    const Repair repair = block.options.repair;
    if (block.count < width<Wide> || !block.in[data].uniform()) {
      return loop<Resets, TimeUnit::by_parity, Register>(block, [&](const auto& lanes) {
        return detail::LaneStates(lanes.input(data), lanes.input(parity), repair);
      });
    }
    if (!table_ || !table_->serves(block)) table_.emplace(block);
    const TabledStates& table = *table_;
    if (!block.in[parity].uniform()) {
      return loop<Resets, TimeUnit::by_parity, Mixed>(block, [&](const auto& lanes) {
        return MixedStates(lanes.input(parity), repair, table);
      });
    }
    const auto tabled = [&](const auto&) -> const TabledStates& { return table; };
    return table.most_parity() <= detail::most_parity_in_given_time
               ? loop<Resets, TimeUnit::given, Many>(block, tabled)
               : loop<Resets, TimeUnit::repair, Wide>(block, tabled);
  }

  template <bool Resets, TimeUnit Unit, class B, class StatesOf>
  MTTDL_FLATTEN MTTDL_NOINLINE Extremes loop(Block& block, StatesOf states_of) {
    const Stream failure_rate(block.in[group_input::failure_rate]);
    const Stream repair_rate(block.in[group_input::repair_rate]);
    const Stream growth(block.in[group_input::growth]);
    const Stream over_cap = inverses_[0];
    const bool prefetches = !block.in_cache;
    const bool has_groups = block.in[group_input::groups].high > 1;
    const bool may_overflow = block.in[group_input::parity].high > detail::most_parity_in_range;
    const bool hard_errors = has_hard_errors(block);
    double* const results = block.out[0];

    using Use = KeptRates::Use;
    const Use kept = Unit == TimeUnit::by_parity ? Use::none : kept_.use_for(block, Unit);

    Extremes extremes = kept == Use::load ? kept_.extremes.of_rates() : Extremes{};
    // The last pack steps back, and repeats some points, so that there is no remainder.
    const Index last = (width<B> == width<Register> ? (block.count - 1) / width<B> * width<B>
                                                    : padded(block.count) - width<B>);
    for (Index first = 0;; first = std::min(first + width<B>, last)) {
      const auto& states = states_of(Lanes<B>(block, static_cast<int>(first)));
      const auto read_rates = [&] {
        const detail::ModerateGroup<B> group{failure_rate.at<B>(first), repair_rate.at<B>(first),
                                             growth.at<B>(first), over_cap.at<B>(first)};
        extremes.include(group);
        if (prefetches) {
          for (const Stream& input : {failure_rate, repair_rate, growth}) input.prefetch<B>(first);
        }
        return detail::short_rates<Unit>(group, states);
      };
      const detail::ShortRates<B> rates =
          kept == Use::load ? kept_.load_at<B>(first) : read_rates();
      if (kept == Use::store) kept_.store_at<Unit>(first, rates);
      if (prefetches) prefetch_next_block<B>(results + first);
      const auto shorten = [&](const B& wait, const B& repair) {
        if (!hard_errors) return wait;
        const B shortened =
            detail::last_wait(wait, repair, {reads_[0].at<B>(first), reads_[1].at<B>(first)});
        if constexpr (Unit == TimeUnit::by_parity) {
          return select(detail::has_rebuilds(states.parity()), shortened, wait);
        } else {
          return shortened;
        }
      };
      B mttdl = detail::short_mttdl<Resets, Unit>(rates, states, shorten);
      if (has_groups) mttdl = mttdl * inverses_[1].at<B>(first);
      if (may_overflow) extremes.include_result(mttdl);
      store(results + first, mttdl);
      if (first == last) break;
    }
    if (kept == Use::store) kept_.extremes = extremes;
    return {extremes};  // A copy lets the original stay in registers.
  }

  MTTDL_FLATTEN MTTDL_NOINLINE static void take_logarithms(Block& block) {
    double* results = block.out[0];
    for (int first = 0, count = block.count; first < count; first += width<Register>) {
      store(results + first, log(Register::load(results + first)));
    }
  }

  DerivedColumns<2, group_input::max_failure_rate, group_input::groups> inverses_;
  DerivedColumns<2, group_input::data, group_input::read_error> reads_;
  KeptRates kept_;
  std::optional<TabledStates> table_;
};

}  // namespace mttdl
