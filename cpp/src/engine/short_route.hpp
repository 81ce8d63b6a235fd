// MTTDL of moderate groups with short chains: the hot path.
//
// One loop reads the rates, checks them, runs the recurrence and stores the result, so that the
// wait for memory overlaps the arithmetic. It is compiled for each common kind of input, and what
// depends on no rate is prepared before it.
#pragma once

#include <optional>

#include "engine/short_rates.hpp"
#include "engine/tabled_states.hpp"

namespace mttdl {

static_assert(width<Wide> <= shortest_row && width<Many> <= width<Wide>);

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
  MTTDL_FLATTEN MTTDL_NOINLINE void prepare(const Block& block) {
    const double most_parity = block.in[group_input::parity].high;
    hard_errors_ = block.in[group_input::read_error].high > 0 && most_parity > 0;
    has_groups_ = block.in[group_input::groups].high > 1;
    may_overflow_ = most_parity > detail::most_parity_in_range;
    inverses_.update(block, [](const Register& cap, const Register& groups) {
      return std::array{detail::inverse_cap(cap), 1.0 / groups};
    });
    if (!hard_errors_) return;
    reads_.update(block, [](const Register& data, const Register& read_error) {
      const auto read = detail::read_disks<Register>(data, read_error, detail::deepest_plain_decay);
      return std::array{read.clean, read.failed};
    });
  }

  // A single point must not pay for making them.
  KeptRates& kept() { return kept_ ? *kept_ : kept_.emplace(); }

  InputRates<> inputs_of(const Block& block) {
    using namespace group_input;
    return {Stream(block.in[failure_rate]), Stream(block.in[repair_rate]), Stream(block.in[growth]),
            inverses_[0]};
  }

  // Whether each point has its own three rates, under one cap.
  static bool is_dense(const Block& block) {
    using namespace group_input;
    return !block.in[failure_rate].uniform() && !block.in[repair_rate].uniform() &&
           !block.in[growth].uniform() && block.in[max_failure_rate].uniform();
  }

  template <bool Resets>
  Extremes solve(Block& block) {
    using namespace group_input;
    constexpr TimeUnit unit = TimeUnit::by_parity;
    const Repair repair = block.options.repair;
    if (block.count < width<Wide> || !block.in[data].uniform()) {
      return loop<Resets, unit, Register>(block, inputs_of(block), [&](const auto& lanes) {
        return detail::LaneStates(lanes.input(data), lanes.input(parity), repair);
      });
    }
    if (!table_ || !table_->serves(block)) table_.emplace(block);
    const TabledStates& table = *table_;
    if (!block.in[parity].uniform()) {
      return loop<Resets, unit, Mixed>(block, inputs_of(block), [&](const auto& lanes) {
        return MixedStates(lanes.input(parity), repair, table);
      });
    }
    return table.most_parity() <= detail::most_parity_in_given_time
               ? solve_in_given_time<Resets>(block, table)
               : solve_in_repairs<Resets>(block, table);
  }

  // Each rate that the points share leaves less to do, and room for more registers at once.
  template <bool Resets>
  Extremes solve_in_given_time(Block& block, const TabledStates& table) {
    using namespace group_input;
    const auto size = static_cast<std::size_t>(table.most_parity() + 1);
    const bool one_growth = block.in[growth].uniform() && block.in[max_failure_rate].uniform();
    if (KeptRates::suit(block)) {
      const auto rates = kept().in_given_time(block);
      if (!block.in[repair_rate].uniform())
        return with_few_states<Resets, Many>(block, rates, FewStates(table, size));
      const FewStates states(table, size, block.in[repair_rate].high);
      return one_growth ? with_few_states<Resets, Wide>(block, rates.as<Uniform, One>(), states)
                        : with_few_states<Resets, Many>(block, rates.as<Stream, One>(), states);
    }
    const InputRates<> inputs = inputs_of(block);
    if constexpr (Resets) {
      Extremes extremes;
      const auto unrolled = [&](auto fixed_size) {
        extremes = with_few_states<Resets, Many>(block, inputs.as<Dense, Dense, Uniform>(),
                                                 FewStates(table, fixed_size));
      };
      if (is_dense(block) && detail::try_fixed_size(size, unrolled)) return extremes;
    }
    const FewStates states(table, size);
    return one_growth
               ? with_few_states<Resets, Wide>(block, inputs.as<Stream, Uniform, Uniform>(), states)
               : with_few_states<Resets, Many>(block, inputs, states);
  }

  template <bool Resets, class B, class Rates, class States>
  Extremes with_few_states(Block& block, const Rates& rates, const States& states) {
    return loop<Resets, TimeUnit::given, B>(
        block, rates, [states](const auto&) -> const States& { return states; });
  }

  template <bool Resets>
  Extremes solve_in_repairs(Block& block, const TabledStates& table) {
    const auto solve_with = [&](const auto& rates) {
      return loop<Resets, TimeUnit::repair, Wide>(
          block, rates, [&](const auto&) -> const TabledStates& { return table; });
    };
    if (KeptRates::suit(block)) return solve_with(kept().in_repairs(block));
    const InputRates<> inputs = inputs_of(block);
    if constexpr (Resets) {
      if (is_dense(block)) return solve_with(inputs.as<Dense, Dense, Uniform>());
    }
    return solve_with(inputs);
  }

  // It takes copies, which no store of a result can change, so that they stay in registers.
  template <bool Resets, TimeUnit Unit, class B, class Rates, class StatesOf>
  MTTDL_FLATTEN MTTDL_NOINLINE Extremes loop(Block& block, const Rates rates, StatesOf states_of) {
    const bool prefetches = !block.in_cache;
    double* const results = block.out[0];
    Extremes extremes;
    for_each_pack<B>(points_to_write(block), [&](Index first) {
      const auto& states = states_of(Lanes<B>(block, static_cast<int>(first)));
      if (prefetches) rates.template prefetch<B>(first);
      const auto shorten = [&](const B& wait, const B& repair) {
        if (!hard_errors_) return wait;
        const B shortened =
            detail::last_wait(wait, repair, {reads_[0].at<B>(first), reads_[1].at<B>(first)});
        if constexpr (Unit == TimeUnit::by_parity) {
          return select(detail::has_rebuilds(states.parity()), shortened, wait);
        } else {
          return shortened;
        }
      };
      B mttdl = detail::short_mttdl<Resets, Unit>(
          rates.template at<Unit, B>(first, states, extremes), states, shorten);
      if (has_groups_) mttdl = mttdl * inverses_[1].at<B>(first);
      if (may_overflow_) extremes.include_result(mttdl);
      store(results + first, mttdl);
    });
    return {extremes};  // A copy lets the original stay in registers.
  }

  // The last register may overlap the one before, so it is read first.
  MTTDL_FLATTEN MTTDL_NOINLINE static void take_logarithms(Block& block) {
    double* const results = block.out[0];
    const int points = points_to_write(block);
    const Index last = points - width<Register>;
    const Register at_last = Register::load(results + last);
    for_each_pack<Register>(points, [&](Index first) {
      store(results + first, log(first == last ? at_last : Register::load(results + first)));
    });
  }

  DerivedColumns<ColumnBuffer, 2, group_input::max_failure_rate, group_input::groups> inverses_;
  DerivedColumns<ColumnBuffer, 2, group_input::data, group_input::read_error> reads_;
  std::optional<KeptRates> kept_;
  std::optional<TabledStates> table_;
  bool hard_errors_ = false, has_groups_ = false, may_overflow_ = false;
};

}  // namespace mttdl
