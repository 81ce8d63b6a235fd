// Gives a kernel whole rows, in place.
#pragma once

#include "batch/validator.hpp"

namespace mttdl {

class RowRunner {
 public:
  static bool may_vary(const Kernel& kernel, std::size_t input, const ElementType& type) {
    return ((kernel.self_screened >> input) & 1U) != 0 && type.is_double;
  }

  RowRunner(const Engine& engine, const Kernel& kernel, const Options& options, bool in_cache)
      : validator_(engine, kernel, row_, false) {
    row_.options = options;
    row_.operands = {kernel.parameters.size(), 1};
    row_.is_row = true;
    row_.in_cache = in_cache;
  }

  // An input holds for later rows too, until it is set again.
  void set_constant(std::size_t k, double value) {
    validator_.set_constant(k, value, constants_[k].data());
  }
  void set_column(std::size_t k, const std::byte* first) {
    validator_.set_column(k, reinterpret_cast<const double*>(first), false);
  }

  // Tells whether rows are worth a try, once every input is set.
  bool are_promising() { return validator_.suits_row(); }

  // Tells whether all those points have their results.
  bool try_row(Index points, double* results) {
    row_.count = static_cast<int>(points);
    row_.out[0] = results;
    return points >= shortest_row && validator_.try_row();
  }

 private:
  alignas(64) std::array<std::array<double, shortest_row>, most_inputs> constants_;
  Block row_;
  Validator validator_;
};

}  // namespace mttdl
