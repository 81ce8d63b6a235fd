// The routes to a loss all give its hazard. A pass of its own turns that into what the caller asked
// for: at the end of a route, every step of the logarithm would wait for the one before.
#pragma once

#include "engine/kernels.hpp"
#include "mttdl/metrics/hazard.hpp"

namespace mttdl {

inline constexpr int reliability_variant = 1;

template <class T, class B>
B loss_in_form(const Lanes<B>& lanes, const T& hazard) {
  using namespace detail;
  const Options& options = lanes.block.options;
  if (options.variant == reliability_variant) return plain(reliability_of(hazard));
  if (options.form == Form::value) return lanes.rounded(rare_one_minus_exp(hazard));
  const B log_loss = log_loss_of(hazard);
  return options.form == Form::log ? log_loss : 0.0 - log_loss * std::numbers::log10e;
}

// A hazard may be beyond the double range, so it takes two columns: a factor and a power of two.
class HazardColumns {
 public:
  static constexpr std::size_t outputs = 2;

  // Returns the block for the routes, which write here.
  Block in_place_of_outputs(Block block) {
    block.out[0] = factors_.data();
    block.out[1] = powers_.data();
    block.operands.outputs = outputs;
    return block;
  }

  // NaN where it is not `known`.
  template <class T, class B>
  static void write(const Lanes<B>& lanes, const T& hazard, const detail::Mask<B>& known) {
    using detail::select;
    lanes.write(0, select(known, detail::signed_part(hazard), B(detail::not_a_number)));
    if constexpr (detail::is_scaled<T>) {
      lanes.write(1, select(known, hazard.exponent, B(0.0)));
    } else {
      lanes.write(1, 0.0);
    }
  }

  // Takes the routes' block when they are done with it. A second column of `losses` gets the
  // logarithm, which spares a second solve.
  void write_losses(Block& block, std::span<double* const> losses) {
    using namespace detail;
    factors_.pad(block.count);
    powers_.pad(block.count);
    block.in[0] = {factors_.data(), 0, infinity};
    block.in[1] = {powers_.data(), -infinity, infinity};
    std::ranges::copy(losses, block.out.begin());
    block.operands = {.inputs = outputs, .outputs = losses.size()};

    for_each_register<Most>(block, []<class T, class B>(In<T>, const Lanes<B>& lanes) {
      const B factor = lanes.input(0);
      const auto known = factor == factor;  // NOLINT(misc-redundant-expression): false for NaN
      const T hazard = scaled<T>(select(known, factor, B(0.25)), lanes.input(1));
      lanes.write(0, select(known, loss_in_form(lanes, hazard), factor));
      if (lanes.block.operands.outputs > 1) {
        lanes.write(1, select(known, out_of_line<T, log_loss_of<T>>(hazard), factor));
      }
    });
  }

 private:
  template <class T, class B>
  static T scaled(const B& factor, const B& power) {
    if constexpr (detail::is_scaled<T>) {
      return T(factor) * T::from_parts(1.0, power);
    } else {
      return all(power == 0.0) ? factor : detail::times_power_of_two<T>(factor, power);
    }
  }

  ColumnBuffer factors_, powers_;
};

}  // namespace mttdl
