// MTTDL of moderate groups whose chain is long, or whose result is beyond the double range.
#pragma once

#include "engine/tabled_states.hpp"

namespace mttdl {

template <bool Resets, class B, class StatesOf>
MTTDL_FLATTEN MTTDL_NOINLINE bool climb_long(Block& block, int first, int end,
                                             const StatesOf& states_of) {
  bool finished = true;
  for (; first < end; first += width<B>) {
    const Lanes<B> lanes(block, first);
    const auto group = lanes.group();
    auto&& states = states_of(group);
    const auto mttdl = detail::long_mttdl<Resets>(group, states, block.checkpoint);
    const auto overflowed = !(mttdl.mantissa < detail::infinity);
    finished = finished && !any(overflowed);
    lanes.write(0, select(overflowed, detail::not_a_number, lanes.in_form(mttdl)));
  }
  return finished;
}

// Tells whether every point has its result. The others are NaN.
template <bool Resets>
bool try_long_route(Block& block) {
  bool finished = true;
  int done = 0;
  if (block.in[group_input::data].uniform() && block.in[group_input::parity].uniform()) {
    TabledStates table(block);
    done = whole_packs<Wide>(block.count);
    finished = climb_long<Resets, Wide>(block, 0, done,
                                        [&](const auto&) -> TabledStates& { return table; });
  }
  const auto own_states = [](const auto& group) { return detail::LaneStates(group); };
  return climb_long<Resets, Register>(block, done, block.count, own_states) && finished;
}

}  // namespace mttdl
