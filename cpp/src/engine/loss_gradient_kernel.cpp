// The derivatives of a loss within a time: at the slow pole where it is proven, else by the matrix.
#include "engine/matrix_route.hpp"
#include "mttdl/metrics/loss_gradient.hpp"

namespace mttdl {
namespace {

using namespace detail;

// The kernels below have only the partials as outputs. Of the extended chain's, they leave out the
// optional ones if there is no room for them.
constexpr std::size_t first_optional = first_optional_output - 1;
constexpr std::size_t paper_partials = first_optional + 1;

template <class T, class B>
T in_unit(const Lanes<B>& lanes, const T& partial) {
  return partial * T(lanes.block.options.form == Form::nines ? -std::numbers::log10e : 1.0);
}

template <class T, class B>
void write_partials(const Lanes<B>& lanes, const LossPartials<T>& partials) {
  const std::size_t last = lanes.block.operands.outputs - 1;
  for (std::size_t k = 0; k <= last; ++k) {
    const T partial = in_unit(lanes, k == last ? partials.back() : partials[k]);
    lanes.write(k, k >= first_optional && k < last ? plain(partial) : lanes.rounded(partial));
  }
}

void paper_at_pole(Block& block) {
  Storage<PlainModeState> states;
  for_each_register<Pair>(block, [&]<class T>(In<T>, const auto& lanes) {
    const auto partials =
        paper_pole_partials(lanes.group(), code_of(lanes.block), T(lanes.last_input()),
                            T(lanes.input(group_input::extra)), states.of<T>());
    for (std::size_t k = 0; k < partials.size(); ++k)
      lanes.write(k, lanes.rounded(in_unit(lanes, partials[k])));
  });
}

void extended_at_pole(Block& block) {
  Storage<Failures> failures;
  Storage<BurstModeState> states;
  for_each_register(block, [&]<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    const auto chain = extended_chain(lanes.block, group, failures.of<T>());
    write_partials(lanes,
                   extended_pole_partials(group, chain, T(lanes.last_input()),
                                          T(lanes.input(group_input::extra)), states.of<T>()));
  });
}

// The paper's groups need the extended chain for the optional partials alone. For the others they
// keep the digits that they have when those are not asked for.
void partials_at_pole(Block& block) {
  if (block.operands.outputs == paper_partials) {
    return by_chain(block, paper_at_pole, extended_at_pole);
  }
  extended_at_pole(block);
  Block paper = block;
  paper.operands.outputs = paper_partials;
  paper.out[paper_partials - 1] = block.out[block.operands.outputs - 1];
  by_chain(paper, paper_at_pole, nullptr);
  block.status |= paper.status;
}

void partials_by_matrix(Block& block) {
  for_each_matrix(block, code_of(block).size(), []<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    const auto time = lanes.input(group_input::extra);
    const Checkpoint& checkpoint = lanes.block.checkpoint;
    std::vector<Failures<T>> storage;
    const ExtendedChain<T> chain(group, nonzero(T(group.failure_rate)), code_of(lanes.block),
                                 storage, checkpoint);
    auto [partials, known] =
        matrix_partials(group, chain, nonzero(T(time)), BlockedSquare{checkpoint});
    if (any(!known)) lanes.block.status |= status::refused;
    const auto at_limit = group.failure_rate == 0.0 || time == 0.0;
    for (T& partial : partials) {
      partial = select(known, select(at_limit, limit_of(partial), partial), T(not_a_number));
    }
    write_partials(lanes, partials);
  });
}

// Where disks never fail, the partials are their limits. The value's kernel cannot prove those, so
// the pole is sought again with an infinitesimal failure rate.
void partials_elsewhere(Block& block) {
  if (block.in[group_input::failure_rate].low > 0) return partials_by_matrix(block);
  using T = Scaled<Register>;
  std::vector<Failures<T>> failures;
  std::vector<BurstModeState<T>> states;
  for_each_lanes<T>(block, [&](auto, const auto& lanes) {
    const auto group = lanes.group();
    const T time = nonzero(T(lanes.input(group_input::extra)));
    const ExtendedChain<T> chain(group, nonzero(T(group.failure_rate)), code_of(block), failures,
                                 block.checkpoint);
    const SlowPole<T> pole = extended_pole_hazard(group, chain, time);
    const auto known = pole.proven && group.failure_rate == 0.0;
    LossPartials<T> partials = extended_pole_partials(group, chain, T(0.0), time, states);
    for (T& partial : partials) partial = select(known, limit_of(partial), T(not_a_number));
    write_partials(lanes, partials);
  });
  finish_with(block, partials_by_matrix);
}

// The value comes from the metric's own routes, and so has its digits.
void same_parity_loss_gradient(Block& block) {
  Block partials = block;
  std::shift_left(partials.out.begin(), partials.out.end(), 1);
  --partials.operands.outputs;
  split_by_slow_pole(partials, block.out[0], partials_at_pole, partials_elsewhere);
  block.status |= partials.status;

  const std::size_t outputs = std::exchange(block.operands.outputs, 1);
  finish_with(block, group_loss_kernel);
  block.operands.outputs = outputs;
}

}  // namespace

void loss_gradient_kernel(Block& block) {
  for_each_value(block, group_input::parity, same_parity_loss_gradient);
}

}  // namespace mttdl
