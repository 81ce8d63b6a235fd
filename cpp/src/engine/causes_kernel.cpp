// The shares of the causes of a loss: at the slow pole where it is proven, else by the matrix.
#include "engine/matrix_route.hpp"
#include "mttdl/metrics/causes.hpp"

namespace mttdl {
namespace {

using namespace detail;

template <class T>
T sum_of(const ByCause<T>& losses) {
  return losses[0] + losses[1] + losses[2] + losses[3];
}

void causes_at_pole(Block& block) {
  Storage<Failures> failures;
  Storage<BurstModeState> states;
  Storage<MissionState> mission;
  for_each_register(block, [&]<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    const ByCause<T> losses = pole_losses_by_cause(
        extended_chain(lanes.block, group, failures.of<T>()), T(lanes.last_input()),
        T(lanes.input(group_input::extra)), states.of<T>(), mission.of<T>());
    const T all = sum_of(losses);
    for (std::size_t k = 0; k < losses.size(); ++k) lanes.write(k, plain(losses[k] / all));
  });
}

void causes_by_matrix(Block& block) {
  for_each_matrix(block, code_of(block).size(), []<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    std::vector<Failures<T>> storage;
    const ByCause<T> losses = matrix_losses_by_cause(
        group, extended_chain(lanes.block, group, storage), T(lanes.input(group_input::extra)),
        BlockedSquare{lanes.block.checkpoint});
    const T all = sum_of(losses);
    for (std::size_t k = 0; k < losses.size(); ++k) {
      lanes.write(k, noting_refusal(lanes, all, plain(losses[k] / all)));
    }
  });
}

}  // namespace

void group_causes_kernel(Block& block) {
  for_each_value(block, group_input::parity, [](Block& part) {
    split_by_slow_pole(part, nullptr, causes_at_pole, causes_by_matrix);
  });
}

}  // namespace mttdl
