// MTTDL of moderate groups with short chains: the hot path.
//
// One loop reads the rates, checks them, runs the recurrence and stores the result, so that the
// wait for memory overlaps the arithmetic. What depends on no rate is prepared before it.
#pragma once

#include <optional>

#include "engine/tabled_states.hpp"

namespace mttdl {

static_assert(width<Wide> <= shortest_row);

// A column, or one pack of its values if they are all alike. That may be all that a row has.
class Stream {
 public:
  Stream(const double* values, bool uniform) : values_(values), mask_(uniform ? 0 : -1) {}
  explicit Stream(const Column& column) : Stream(column.values, column.uniform()) {}

  template <class B>
  B at(Index first) const {
    return B::load(values_ + (first & mask_));
  }
  template <class B>
  void prefetch(Index first) const {
    prefetch_next_block<B>(values_ + (first & mask_));
  }

 private:
  const double* values_;
  Index mask_;
};

// Numbers that follow from some inputs. In a sweep, those often stay from one block to the next.
template <std::size_t Count, std::size_t... Inputs>
class DerivedColumns {
 public:
  // compute(inputs...) gives the numbers of a register of points.
  template <class Compute>
  void update(const Block& block, const Compute& compute) {
    const std::array stamps{block.in[Inputs].stamp...};
    const bool uniform = (block.in[Inputs].uniform() && ...);
    const int count = uniform ? std::min(block.count, width<Wide>) : block.count;
    if (((block.in[Inputs].stamp != 0) && ...) && stamps == stamps_ && count <= count_) return;
    stamps_ = stamps;
    count_ = count;
    uniform_ = uniform;
    std::array<Register, Count> values;
    for (int first = 0; first < count; first += width<Register>) {
      if (first == 0 || !uniform)
        values = compute(Register::load(block.in[Inputs].values + first)...);
      for (std::size_t k = 0; k < Count; ++k) store(columns_[k].data() + first, values[k]);
    }
  }

  Stream operator[](std::size_t k) const { return {columns_[k].values.data(), uniform_}; }

 private:
  std::array<ColumnBuffer, Count> columns_;
  std::array<std::uint64_t, sizeof...(Inputs)> stamps_{};
  int count_ = 0;
  bool uniform_ = false;
};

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
               ? loop<Resets, TimeUnit::given, Medium>(block, tabled)
               : loop<Resets, TimeUnit::repair, Wide>(block, tabled);
  }

  template <bool Resets, TimeUnit Unit, class B, class StatesOf>
  MTTDL_FLATTEN MTTDL_NOINLINE Extremes loop(Block& block, StatesOf states_of) const {
    const Stream failure_rate(block.in[group_input::failure_rate]);
    const Stream repair_rate(block.in[group_input::repair_rate]);
    const Stream growth(block.in[group_input::growth]);
    const Stream over_cap = inverses_[0];
    const bool prefetches = !block.in_cache;
    const bool has_groups = block.in[group_input::groups].high > 1;
    const bool may_overflow = block.in[group_input::parity].high > detail::most_parity_in_range;
    const bool hard_errors = has_hard_errors(block);
    double* const results = block.out[0];

    Extremes extremes;
    // The last pack steps back, and repeats some points, so that there is no remainder.
    const Index last = (width<B> == width<Register> ? (block.count - 1) / width<B> * width<B>
                                                    : padded(block.count) - width<B>);
    for (Index first = 0;; first = std::min(first + width<B>, last)) {
      const detail::ModerateGroup<B> group{failure_rate.at<B>(first), repair_rate.at<B>(first),
                                           growth.at<B>(first), over_cap.at<B>(first)};
      extremes.include(group);
      if (prefetches) {
        for (const Stream& input : {failure_rate, repair_rate, growth}) input.prefetch<B>(first);
        prefetch_next_block<B>(results + first);
      }
      const auto& states = states_of(Lanes<B>(block, static_cast<int>(first)));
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
      B mttdl = detail::short_mttdl<Resets, Unit>(group, states, shorten);
      if (has_groups) mttdl = mttdl * inverses_[1].at<B>(first);
      if (may_overflow) extremes.include_result(mttdl);
      store(results + first, mttdl);
      if (first == last) return Extremes(extremes);  // as a copy, which keeps it in registers
    }
  }

  MTTDL_FLATTEN MTTDL_NOINLINE static void take_logarithms(Block& block) {
    double* results = block.out[0];
    for (int first = 0, count = block.count; first < count; first += width<Register>) {
      store(results + first, log(Register::load(results + first)));
    }
  }

  DerivedColumns<2, group_input::max_failure_rate, group_input::groups> inverses_;
  DerivedColumns<2, group_input::data, group_input::read_error> reads_;
  std::optional<TabledStates> table_;
};

}  // namespace mttdl
