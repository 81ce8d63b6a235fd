// The derivatives of a loss within a time: at the slow pole where it is proven, else by the matrix.
#include "engine/matrix_route.hpp"
#include "mttdl/metrics/loss_gradient.hpp"

namespace mttdl {
namespace {

using namespace detail;

// The first output is NaN where the others are not known.
template <class T, class B, class Solve>
void write_partials(const Lanes<B>& lanes, std::vector<Failures<T>>& storage, const Solve& solve) {
  const auto group = lanes.group();
  const B time = lanes.input(group_input::extra);
  const ExtendedChain<T> chain(group, nonzero(T(group.failure_rate)), code_of(lanes.block), storage,
                               lanes.block.checkpoint);
  const LossGradient<T> gradient = solve(group, chain, nonzero(T(time)));
  const auto at_limit = group.failure_rate == 0.0 || time == 0.0;
  const T unit = lanes.block.options.form == Form::nines ? -std::numbers::log10e : 1.0;
  lanes.write(0, select(gradient.known, B(0.0), B(not_a_number)));
  for (std::size_t k = 0; k < gradient.partials.size(); ++k) {
    const T partial = select(gradient.known, gradient.partials[k] * unit, T(not_a_number));
    const T limit = select(at_limit, limit_of(partial), partial);
    const bool optional =
        k + 1 >= first_optional_output && k + 1 < first_optional_output + optional_outputs;
    lanes.write(k + 1, optional ? plain(limit) : lanes.rounded(limit));
  }
}

void same_parity_partials(Block& block) {
  Storage<Failures> storage;
  for_each_register(block, [&]<class T>(In<T>, const auto& lanes) {
    write_partials(lanes, storage.of<T>(),
                   [](const auto&... all) { return pole_loss_gradient(all...); });
    if (code_of(lanes.block).size() > most_states_in_lanes) lanes.block.checkpoint();
  });
  finish_with_matrix(block, code_of(block).size(), [&]<class T>(In<T>, const auto& lanes) {
    write_partials(lanes, storage.of<T>(), [&](const auto&... all) {
      const auto gradient = matrix_loss_gradient(all..., BlockedSquare{lanes.block.checkpoint});
      if (any(!gradient.known)) lanes.block.status |= status::refused;
      return gradient;
    });
  });
}

}  // namespace

// The value comes from the metric's own kernel, and so has its digits.
void loss_gradient_kernel(Block& block) {
  for_each_value(block, group_input::parity, same_parity_partials);
  const std::size_t outputs = std::exchange(block.operands.outputs, 1);
  group_loss_kernel(block);
  block.operands.outputs = outputs;
}

}  // namespace mttdl
