// Checks a block's inputs, and gives a kernel the points that it can take.
#pragma once

#include <bit>
#include <exception>
#include <utility>

#include "batch/array.hpp"
#include "batch/subset.hpp"

namespace mttdl {

struct InvalidInput : std::exception {};

class Validator {
 public:
  // With `stop_at_invalid`, a bad value other than NaN throws InvalidInput.
  Validator(const Engine& engine, const Kernel& kernel, Block& block, bool stop_at_invalid,
            std::span<const Array> vector_outputs = {})
      : engine_(engine),
        kernel_(kernel),
        block_(block),
        stop_at_invalid_(stop_at_invalid),
        vector_outputs_(vector_outputs) {
    for (std::size_t k = 0; k < kernel.parameters.size(); ++k) {
      set_bit(bounded_, k, kernel.parameters[k].not_above != detail::no_input);
    }
  }

  // An input that is set holds for later blocks too, until it is set again.
  void set_column(std::size_t k, const double* values, bool of_integers) {
    block_.in[k] = {values, detail::not_a_number, detail::not_a_number, ++stamp_};
    set_bit(unscreened_, k, true);
    set_bit(just_set_, k, true);
    set_bit(maybe_invalid_, k, false);
    set_bit(of_integers_, k, of_integers);
  }
  void set_constant(std::size_t k, double value, double* buffer) {
    const double* values = static_column(value);
    const int count = block_.is_row ? shortest_row : block_.count;
    for (int first = 0; values == nullptr && first < count; first += widest_register) {
      std::fill_n(buffer + first, widest_register, value);
    }
    block_.in[k] = {values != nullptr ? values : buffer, value, value, ++stamp_};
    set_bit(unscreened_, k, false);
    set_bit(maybe_invalid_, k, !kernel_.parameters[k].admits(value));
  }

  void run_kernel() {
    if (kernel_.try_unscreened != nullptr && screen(left_to_kernel()) &&
        kernel_.try_unscreened(block_))
      return;
    if (screen(0)) return kernel_.run(block_);
    Subset(block_).choose([&](int point) { return admit(point); }).run(kernel_.run);
  }

  bool suits_row() { return screen(kernel_.self_screened) && kernel_.suits_row(block_); }
  bool try_row() {
    return screen(left_to_kernel()) && kernel_.suits_row(block_) && kernel_.try_row(block_);
  }

 private:
  static bool has_bit(unsigned bits, std::size_t k) { return ((bits >> k) & 1U) != 0; }
  static void set_bit(unsigned& bits, std::size_t k, bool set) {
    bits = (bits & ~(1U << k)) | (static_cast<unsigned>(set) << k);
  }

  // Most constants are a default or a small count, and need no column of their own.
  static const double* static_column(double value) {
    constexpr std::size_t counts = 17;
    static constexpr auto columns = [] {
      std::array<ColumnBuffer, counts + 1> all{};
      for (std::size_t k = 0; k < counts; ++k) all[k].values.fill(static_cast<double>(k));
      all[counts].values.fill(detail::infinity);
      return all;
    }();
    const auto& column =
        columns[value >= 0 && value < counts ? static_cast<std::size_t>(value) : counts];
    const auto bits = [](double x) { return std::bit_cast<std::uint64_t>(x); };
    return bits(column.values[0]) == bits(value) ? column.values.data() : nullptr;
  }

  // The inputs that the kernel is to check itself. Once a column has served a second block, as in a
  // sweep, it is quicker to screen each one once.
  unsigned left_to_kernel() {
    reuses_columns_ = reuses_columns_ || (unscreened_ & ~std::exchange(just_set_, 0U)) != 0;
    return reuses_columns_ ? 0 : kernel_.self_screened;
  }

  // Tells whether every input is valid, leaving aside the unscreened ones with a bit in `skipped`.
  bool screen(unsigned skipped) {
    for (unsigned left = unscreened_ & ~skipped; left != 0; left &= left - 1) {
      const auto k = static_cast<std::size_t>(std::countr_zero(left));
      Parameter parameter = kernel_.parameters[k];
      parameter.whole = parameter.whole && !has_bit(of_integers_, k);
      set_bit(maybe_invalid_, k, !engine_.screen(block_.in[k], block_.count, parameter));
    }
    unscreened_ &= skipped;
    for (unsigned left = bounded_; left != 0; left &= left - 1) {
      const auto k = static_cast<std::size_t>(std::countr_zero(left));
      const auto lowest = [&](std::size_t other) { return block_.in[other].low; };
      if (kernel_.parameters[k].exceeded_by(block_.in[k].high, lowest)) return false;
    }
    return maybe_invalid_ == 0;
  }

  // Tells whether the kernel can take this point. If not, its outputs become NaN.
  bool admit(int point) {
    const auto input = [&](std::size_t k) { return block_.in[k].values[point]; };
    bool admitted = true;
    for (std::size_t k = 0; k < block_.operands.inputs; ++k) {
      const Parameter& rule = kernel_.parameters[k];
      const double value = input(k);
      if ((!has_bit(maybe_invalid_, k) || rule.admits(value)) && !rule.exceeded_by(value, input))
        continue;
      admitted = false;
      if (stop_at_invalid_ && !std::isnan(value)) throw InvalidInput{};
    }
    if (admitted) return true;

    for (std::size_t k = 0; k < block_.operands.outputs; ++k) {
      block_.out[k][point] = detail::not_a_number;
    }
    for (std::size_t k = 0; k < block_.operands.vector_outputs; ++k) {
      const Vectors& vectors = block_.vector_out[k];
      for (Index j = 0; j < vector_outputs_[k].shape.back(); ++j) {
        vectors.base[vectors.offsets[point] + j * vectors.stride] = detail::not_a_number;
      }
    }
    return false;
  }

  const Engine& engine_;
  const Kernel& kernel_;
  Block& block_;
  bool stop_at_invalid_;
  std::span<const Array> vector_outputs_;
  // Each of these masks has a bit for each input.
  unsigned unscreened_ = 0, maybe_invalid_ = 0, of_integers_ = 0, bounded_ = 0;
  unsigned just_set_ = 0;  // since the last block
  bool reuses_columns_ = false;
  std::uint64_t stamp_ = 0;
};

}  // namespace mttdl
