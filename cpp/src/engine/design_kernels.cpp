// Searches over one parameter of a group. Each trial runs the metric's own kernel on a whole block,
// so an answer agrees to the last bit with what the metric reports for it.
#include <bit>

#include "batch/subset.hpp"
#include "engine/kernels.hpp"

namespace mttdl {
namespace {

using detail::infinity;
using detail::not_a_number;

constexpr std::size_t target_input = group_input::extra + 1;

// The block's metric, with one parameter replaced by trial values: nines if that is the form,
// otherwise MTTDL or its logarithm.
class Trials {
 public:
  Trials(Block& block, std::size_t parameter) : block_(block), parameter_(parameter) {}

  // Evaluates the points where `open` holds, at value_of(point). Tells whether there were any.
  template <class Open, class Value>
  bool run(const Open& open, const Value& value_of) {
    for (int point = 0; point < block_.count; ++point) values_.data()[point] = value_of(point);
    trial_.in[parameter_] = {values_.data(), 0, infinity};
    trial_.out[0] = results_.data();
    bool some = false;
    subset_.choose(open).run([&](Block& part) {
      some = true;
      (part.options.form == Form::nines ? group_loss_kernel : group_mttdl_kernel)(part);
    });
    block_.status |= trial_.status & status::refused;
    block_.checkpoint();
    return some;
  }

  double result(int point) { return results_.data()[point]; }
  bool meets_target(int point) { return result(point) >= block_.in[target_input].values[point]; }

 private:
  ColumnBuffer values_, results_;
  Block& block_;
  std::size_t parameter_;
  Block trial_ = block_;
  Subset subset_{trial_};
};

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

// The double nearest to `worst` that meets the target, found by bisecting the bit patterns, which
// are ordered as the numbers are. Gives `always` if `worst` meets it, and `never` if `best` fails.
void bisect(Block& block, std::size_t parameter, double best, double worst, double always,
            double never) {
  struct Bracket {
    std::int64_t meets, fails;
    bool open;
  };
  std::array<Bracket, block_capacity> storage;
  storage.fill({std::bit_cast<std::int64_t>(best), std::bit_cast<std::int64_t>(worst), true});
  Bracket* brackets = storage.data();
  double* answers = block.out[0];
  Trials trials(block, parameter);

  // Tries a value in each open bracket, and reports whether it met the target.
  const auto round = [&](const auto& value_of, const auto& report) {
    if (!trials.run([&](int point) { return brackets[point].open; }, value_of)) return false;
    for (int point = 0; point < block.count; ++point) {
      if (!brackets[point].open) continue;
      report(point, trials.meets_target(point));
      if (std::isnan(trials.result(point))) {
        answers[point] = not_a_number;
        brackets[point].open = false;
      }
    }
    return true;
  };
  const auto try_end = [&](double end, bool settled_by, double answer) {
    round([&](int) { return end; },
          [&](int point, bool met) {
            answers[point] = answer;
            brackets[point].open = met != settled_by;
          });
  };
  try_end(worst, true, always);
  try_end(best, false, never);

  const auto middle = [&](int point) {
    return brackets[point].meets + (brackets[point].fails - brackets[point].meets) / 2;
  };
  const auto narrow = [&](int point, bool met) {
    Bracket& bracket = brackets[point];
    (met ? bracket.meets : bracket.fails) = middle(point);
    bracket.open = std::abs(bracket.fails - bracket.meets) > 1;
    answers[point] = std::bit_cast<double>(bracket.meets);
  };
  while (round([&](int point) { return std::bit_cast<double>(middle(point)); }, narrow)) {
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

void tolerable_failure_rate_kernel(Block& block) {
  bisect(block, group_input::failure_rate, 0, DBL_MAX, infinity, 0);
}

void required_repair_rate_kernel(Block& block) {
  bisect(block, group_input::repair_rate, DBL_MAX, 0, 0, infinity);
}

}  // namespace mttdl
