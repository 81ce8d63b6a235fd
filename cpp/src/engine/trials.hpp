// Each trial of a search runs the metric's own kernel on a whole block, so an answer agrees to the
// last bit with what the metric reports for it.
#pragma once

#include "batch/subset.hpp"
#include "engine/kernels.hpp"

namespace mttdl {

inline constexpr std::size_t target_input = group_input::extra + 1;

// The block's metric, with one parameter replaced by trial values: nines if that is the form,
// otherwise MTTDL or its logarithm.
class Trials {
 public:
  Trials(Block& block, std::size_t parameter) : block_(block), parameter_(parameter) {
    std::fill_n(results_.data(), block.count, 1.0);
  }

  // Evaluates the points where `open` holds, at value_of(point). Tells whether there were any.
  template <class Open, class Value>
  bool run(const Open& open, const Value& value_of) {
    for (int point = 0; point < block_.count; ++point) values_.data()[point] = value_of(point);
    values_.pad(block_.count);
    trial_.in[parameter_] = {values_.data(), 0, detail::infinity};
    trial_.out[0] = results_.data();
    bool some = false;
    subset_.choose(open).run([&](Block& part) {
      some = true;
      (part.options.form == Form::nines ? group_loss_kernel : group_mttdl_kernel)(part);
    });
    results_.pad(block_.count);
    block_.status |= trial_.status & status::refused;
    block_.checkpoint();
    return some;
  }

  const double* results() { return results_.data(); }
  double result(int point) { return results_.data()[point]; }
  bool meets_target(int point) { return result(point) >= block_.in[target_input].values[point]; }

 private:
  ColumnBuffer values_, results_;
  Block& block_;
  std::size_t parameter_;
  Block trial_ = block_;
  Subset subset_{trial_};
};

}  // namespace mttdl
