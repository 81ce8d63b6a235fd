// The other quantities of a group that need no matrix.
#include "engine/kernels.hpp"
#include "mttdl/metrics/group_gradient.hpp"
#include "mttdl/metrics/placement.hpp"

namespace mttdl {

using namespace detail;

namespace {

void paper_gradient(Block& block) {
  if (block.options.code != nullptr) return code_gradient_kernel(block);
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    write_gradient(lanes, group_gradient<T>(group, lanes.block.checkpoint), group.groups);
  });
}

}  // namespace

void group_gradient_kernel(Block& block) {
  by_chain(block, paper_gradient, extended_gradient_kernel);
}

void parity_gain_kernel(Block& block) {
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    auto group = lanes.group();
    // Where disks never fail both lifetimes are infinite, and the gain is its limit.
    const T failure_rate = nonzero(T(group.failure_rate));
    const T before = general_mttdl(group, failure_rate, lanes.block.checkpoint);
    group.parity = group.parity + 1.0;
    const T gain = general_mttdl(group, failure_rate, lanes.block.checkpoint) / before;
    lanes.write(0, lanes.in_form(select(group.failure_rate == 0.0, limit_of(gain), gain)));
  });
}

void defects_kernel(Block& block) {
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    const auto mttdl = defect_mixture(
        group, T(group.failure_rate), static_cast<Index>(lanes.block.options.states) - 1,
        lanes.block.checkpoint,
        [&](Index defects) { return lanes.entry(0, static_cast<std::size_t>(defects)); });
    lanes.write(0, lanes.in_form(mttdl / group.groups));
  });
}

void horizontal_kernel(Block& block) {
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    const T mttdl = general_mttdl<T>(group, lanes.block.checkpoint);
    lanes.write(0,
                lanes.in_form(first_of_many(mttdl, group.groups, lanes.input(group_input::extra))));
  });
}

void vertical_kernel(Block& block) {
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    const auto mttdl = vertical_mttdl<T>(group, lanes.block.checkpoint);
    lanes.write(0,
                lanes.in_form(first_of_many(mttdl, group.groups, lanes.input(group_input::extra))));
  });
}

// Outputs: theta_F, 1 - theta_F and lambda_avg; vectors: pi and theta, by failed disks.
void node_kernel(Block& block) {
  using T = Scaled<Register>;
  for_each_lanes<T>(block, [](auto, const auto& lanes) {
    const auto group = lanes.group();
    const Checkpoint& checkpoint = lanes.block.checkpoint;
    const auto node = node_sums<T>(group, checkpoint, [](Index, const auto&...) {});
    const T slots = node.failed + node.working;
    lanes.write(0, plain(node.failed / slots));
    lanes.write(1, plain(node.working / slots));
    lanes.write(2, plain(node.average_failure_rate(group)));

    const auto write_state = [&](Index failed, const T& base, const T& ways, const T& waits) {
      const T weight = base * ways / waits;
      const T working(group.groups - static_cast<double>(failed));
      lanes.write_entry(0, static_cast<std::size_t>(failed), plain(weight / node.total()));
      lanes.write_entry(1, static_cast<std::size_t>(failed), plain(working * weight / slots));
    };
    write_state(0, 1.0, 1.0, 1.0);
    node_sums<T>(group, checkpoint, write_state);
  });
}

}  // namespace mttdl
