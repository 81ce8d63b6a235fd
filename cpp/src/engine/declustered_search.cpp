// The failure rate or the rebuild speed at which a declustered cluster just has its target nines.
#include <cmath>

#include "engine/declustered.hpp"

namespace mttdl {
namespace detail::declustered {
namespace {

struct Searched {
  std::size_t input;
  double best, worst;
  double always, never;  // the answers if `worst` meets the target, and if `best` does not
};

// Slots come in whole numbers, so the nines have steps, and only bisection is sure to end well.
void search(Block& block, const Searched& searched) {
  constexpr int halvings = 47;  // of the logarithm, which leave a share of 1e-12
  ColumnBuffer meets, fails, tried, nines;
  meets.values.fill(searched.best);
  fails.values.fill(searched.worst);
  Block trial = block;
  trial.out[0] = nines.data();
  const auto run = [&](ColumnBuffer& values, void (*kernel)(Block&)) {
    values.pad(block.count);
    trial.in[searched.input] = {values.data(), std::min(searched.best, searched.worst),
                                std::max(searched.best, searched.worst)};
    kernel(trial);
    block.checkpoint();
  };
  const auto is_met = [&](int point) {
    return nines.data()[point] >= block.in[input::extra].values[point];
  };

  for (int step = 0; step < halvings; ++step) {
    for (int point = 0; point < block.count; ++point) {
      tried.data()[point] = std::sqrt(meets.data()[point] * fails.data()[point]);
    }
    run(tried, declustered_unchecked_kernel);
    for (int point = 0; point < block.count; ++point) {
      (is_met(point) ? meets : fails).data()[point] = tried.data()[point];
    }
  }
  run(meets, declustered_loss_kernel);
  for (int point = 0; point < block.count; ++point) {
    const double found =
        fails.data()[point] == searched.worst ? searched.always : meets.data()[point];
    const double answer = is_met(point) ? found : searched.never;
    block.out[0][point] = std::isnan(nines.data()[point]) ? not_a_number : answer;
  }
  block.status |= trial.status;
  block.scratch = trial.scratch;
}

constexpr Searched by_failure_rate{input::failure_rate, 1e-30, rule::failure_rate.highest, infinity,
                                   0};
constexpr Searched by_speed{input::rebuild_speed, rule::rebuild_speed.highest,
                            rule::rebuild_speed.lowest, 0, infinity};

}  // namespace
}  // namespace detail::declustered

void declustered_failure_rate_kernel(Block& block) {
  detail::declustered::search(block, detail::declustered::by_failure_rate);
}

void declustered_speed_kernel(Block& block) {
  detail::declustered::search(block, detail::declustered::by_speed);
}

}  // namespace mttdl
