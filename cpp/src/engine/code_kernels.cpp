// MTTDL and its gradient by elimination: for a code that is not MDS, and on the extended chain.
#include "engine/kernels.hpp"
#include "mttdl/metrics/code_gradient.hpp"
#include "mttdl/metrics/extended.hpp"

namespace mttdl {
namespace {

using namespace detail;

void same_parity_mttdl(Block& block) {
  for_each_with_storage<Failures, Several>(
      block, []<class T>(const auto& lanes, std::vector<Failures<T>>& storage) {
        const auto group = lanes.group();
        const auto chain = extended_chain(lanes.block, group, storage);
        lanes.write(0, lanes.in_form(extended_mttdl(group, chain)));
      });
}

void same_parity_gradient(Block& block) {
  for_each_with_storage<Failures>(block, [](const auto& lanes, auto& storage) {
    const auto group = lanes.group();
    const auto slopes =
        extended_gradient(group, code_of(lanes.block), storage, lanes.block.checkpoint);
    write_gradient(lanes, slopes, group.groups);
    if (lanes.block.operands.outputs == first_optional_output) return;
    lanes.write(first_optional_output, plain(slopes.disaster_rate));
    lanes.write(first_optional_output + 1, plain(slopes.burst_share));
    lanes.write(first_optional_output + 2, plain(slopes.burst_size));
  });
}

}  // namespace

void code_mttdl_kernel(Block& block) {
  for_each_with_storage<StateRates>(block, []<class T>(const auto& lanes, Rates<T>& chain) {
    const auto group = lanes.group();
    fill_rates(group, T(group.failure_rate), code_of(lanes.block), chain, lanes.block.checkpoint);
    const T mttdl = limit_of(fate(chain, Healthy{}, nonzero(T(0.0))).time);
    lanes.write(0, lanes.in_form(mttdl / T(group.groups)));
  });
}

void code_gradient_kernel(Block& block) {
  for_each_with_storage<StateRates>(block, [](const auto& lanes, auto& chain) {
    const auto group = lanes.group();
    write_gradient(lanes, code_gradient(group, code_of(lanes.block), chain, lanes.block.checkpoint),
                   group.groups);
  });
}

void extended_mttdl_kernel(Block& block) {
  for_each_value(block, group_input::parity, same_parity_mttdl);
}

void extended_gradient_kernel(Block& block) {
  for_each_value(block, group_input::parity, same_parity_gradient);
}

// The paper's groups need the extended chain for the last three derivatives alone. For the others
// they keep the digits that they have when those are not asked for.
void full_gradient_kernel(Block& block) {
  extended_gradient_kernel(block);
  const std::size_t outputs = std::exchange(block.operands.outputs, first_optional_output);
  by_chain(block, group_gradient_kernel, nullptr);
  block.operands.outputs = outputs;
}

}  // namespace mttdl
