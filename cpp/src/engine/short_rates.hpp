// Where the short route gets its rates: from a block's inputs, or from what earlier blocks left.
#pragma once

#include "engine/derived_columns.hpp"
#include "mttdl/metrics/group_mttdl.hpp"

namespace mttdl {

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

// Reads a block's rates, and checks them as it goes. Each is a Stream, Dense or Uniform.
template <class Rate = Stream, class Growth = Stream, class Cap = Stream>
struct InputRates {
  Rate failure_rate, repair_rate;
  Growth growth;
  Cap over_cap;

  template <class OtherRate, class OtherGrowth, class OtherCap>
  [[nodiscard]] InputRates<OtherRate, OtherGrowth, OtherCap> as() const {
    return {OtherRate(failure_rate), OtherRate(repair_rate), OtherGrowth(growth),
            OtherCap(over_cap)};
  }

  template <class B>
  void prefetch(Index first) const {
    failure_rate.template prefetch<B>(first);
    repair_rate.template prefetch<B>(first);
    growth.template prefetch<B>(first);
  }

  template <detail::TimeUnit Unit, class B, class States>
  detail::ShortRates<B> at(Index first, const States& states, Extremes& extremes) const {
    const detail::ModerateGroup<B> group{
        failure_rate.template at<B>(first), repair_rate.template at<B>(first),
        growth.template at<B>(first), over_cap.template at<B>(first)};
    extremes.include(group);
    return detail::short_rates<Unit>(group, states);
  }
};

// In place of a repair rate that is part of the states' shares.
struct One {
  explicit One(const Stream& /*repair_rate*/) {}

  template <class B>
  [[nodiscard]] B at(Index /*first*/) const {
    return 1.0;
  }
};

// Reads what KeptRates has worked out. `Step` is a Stream or Uniform, and `Factor` a Stream or One.
template <class Step, class Factor>
struct PreparedRates {
  Stream wait;
  Step keep, gain;
  Factor factor;  // the repair rate or the unit, whichever is not 1

  template <class OtherStep, class OtherFactor>
  [[nodiscard]] PreparedRates<OtherStep, OtherFactor> as() const {
    return {wait, OtherStep(keep), OtherStep(gain), OtherFactor(factor)};
  }

  template <class B>
  void prefetch(Index /*first*/) const {}

  template <detail::TimeUnit Unit, class B, class States>
  detail::ShortRates<B> at(Index first, const States& /*states*/, Extremes& /*extremes*/) const {
    const B own = factor.template at<B>(first);
    return {{wait.at<B>(first), keep.template at<B>(first), gain.template at<B>(first)}, own, own};
  }
};

// In a sweep, most rates of a block are those of the one before. So each division is made only when
// its own inputs change, and the rates need no further check.
class KeptRates {
  using Group = detail::ModerateGroup<Register>;

 public:
  // Only columns that serve several blocks are screened, and so have bounds that are not NaN.
  static bool suit(const Block& block) {
    using namespace group_input;
    const auto is_known = [&](std::size_t k) {
      return block.in[k].stamp != 0 && std::islessequal(block.in[k].high, detail::moderate);
    };
    return is_known(failure_rate) && is_known(repair_rate) && is_known(growth) &&
           block.in[failure_rate].low >= 1 / detail::moderate;
  }

  MTTDL_FLATTEN MTTDL_NOINLINE PreparedRates<Stream, Stream> in_given_time(const Block& block) {
    using detail::TimeUnit;
    first_waits_.update(block, [](const Register& failure_rate) {
      return std::array{rates_of<TimeUnit::given>(failure_rate, 1.0, 0.0, 1.0).waits.wait};
    });
    steps_.update(block, [](const Register& growth, const Register& cap) {
      const auto steps = rates_of<TimeUnit::given>(1.0, 1.0, growth, cap).waits;
      return std::array{steps.keep, steps.gain};
    });
    return {first_waits_[0], steps_[0], steps_[1], Stream(block.in[group_input::repair_rate])};
  }

  MTTDL_FLATTEN MTTDL_NOINLINE PreparedRates<Stream, Stream> in_repairs(const Block& block) {
    in_repairs_.update(block, [](const auto&... inputs) {
      const auto rates = rates_of<detail::TimeUnit::repair>(inputs...);
      return std::array{rates.waits.wait, rates.waits.keep, rates.waits.gain, rates.unit};
    });
    return {in_repairs_[0], in_repairs_[1], in_repairs_[2], in_repairs_[3]};
  }

 private:
  template <detail::TimeUnit Unit>
  static detail::ShortRates<Register> rates_of(const Register& failure_rate,
                                               const Register& repair_rate, const Register& growth,
                                               const Register& cap) {
    return detail::short_rates<Unit>(
        Group{failure_rate, repair_rate, growth, detail::inverse_cap(cap)}, nullptr);
  }

  DerivedColumns<RowBuffer, 1, group_input::failure_rate> first_waits_;
  DerivedColumns<RowBuffer, 2, group_input::growth, group_input::max_failure_rate> steps_;
  DerivedColumns<RowBuffer, 4, group_input::failure_rate, group_input::repair_rate,
                 group_input::growth, group_input::max_failure_rate>
      in_repairs_;
};

}  // namespace mttdl
