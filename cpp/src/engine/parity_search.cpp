// Searches over the parity of a group.
#include "engine/trials.hpp"

namespace mttdl {
namespace {

using detail::infinity;
using detail::not_a_number;

// Durability is not monotone in parity, so every count is tried, from the failed disks up.
template <class Open, class Observe>
void scan_parities(Block& block, const Open& still_open, const Observe& observe) {
  Trials trials(block, group_input::parity);
  const double* most = block.in[group_input::parity].values;
  const double* failed = block.in[group_input::failed].values;
  for (int count = 0; count <= block.in[group_input::parity].high; ++count) {
    const auto open = [&](int point) {
      return failed[point] <= count && count <= most[point] && still_open(point);
    };
    const bool tried = trials.run(open, [&](int) { return count; });
    if (!tried && count >= block.in[group_input::failed].high) return;
    for (int point = 0; point < block.count; ++point) {
      if (open(point)) observe(point, count, trials);
    }
  }
}

}  // namespace

void min_parity_kernel(Block& block) {
  double* answers = block.out[0];
  std::fill_n(answers, block.count, -1.0);
  scan_parities(
      block, [&](int point) { return answers[point] < 0; },
      [&](int point, int count, Trials& trials) {
        if (trials.meets_target(point)) answers[point] = count;
        if (std::isnan(trials.result(point))) answers[point] = not_a_number;
      });
}

void best_parity_kernel(Block& block) {
  double* answers = block.out[0];
  std::copy_n(block.in[group_input::failed].values, block.count, answers);
  ColumnBuffer best;
  best.values.fill(-infinity);
  scan_parities(
      block, [&](int point) { return !std::isnan(answers[point]); },
      [&](int point, int count, Trials& trials) {
        const double result = trials.result(point);
        if (result <= best.data()[point]) return;
        best.data()[point] = result;
        answers[point] = std::isnan(result) ? not_a_number : count;
      });
}

}  // namespace mttdl
