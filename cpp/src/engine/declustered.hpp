// What the kernels of declustered clusters share.
#pragma once

#include <cstdint>
#include <map>
#include <memory>

#include "batch/subset.hpp"
#include "engine/kernels.hpp"
#include "mttdl/declustered/model.hpp"

namespace mttdl::detail::declustered {

template <class B>
B load_input(const Lanes<B>& lanes, std::size_t k) {
  return k == input::network_speed ? clamp(lanes.input(k), 0, 1e100) : lanes.input(k);
}

inline const States& states_of(Block& block, const Shape& shape) {
  using Known = std::map<Shape, States>;
  constexpr std::size_t most_known = 64;
  if (!block.scratch) block.scratch = std::make_shared<Known>();
  Known& known = *static_cast<Known*>(block.scratch.get());
  if (known.size() > most_known) known.clear();
  return known.try_emplace(shape, shape).first->second;
}

// Calls run(part, states) for the points of each shape. The input `turned_on` counts as not zero.
template <class Run>
void for_each_shape(Block& block, std::size_t turned_on, const Run& run) {
  const auto shape_by = [&](const auto& value) {
    return shape_of(
        cluster_from<double>([&](std::size_t k) { return k == turned_on ? 1 : value(k); }));
  };
  // More domains mean fewer shards in each, and more of anything else means more.
  const auto extreme = [&](bool is_most) {
    return shape_by([&](std::size_t k) {
      const bool are_domains = k == input::hosts || k == input::racks;
      return is_most != are_domains ? block.in[k].high : block.in[k].low;
    });
  };
  if (const Shape shape = extreme(true); shape == extreme(false)) {
    return run(block, states_of(block, shape));
  }

  std::vector<Shape> shapes;
  std::array<std::size_t, block_capacity> indices;
  for (int point = 0; point < block.count; ++point) {
    const Shape shape = shape_by([&](std::size_t k) { return block.in[k].values[point]; });
    const auto index = static_cast<std::size_t>(std::ranges::find(shapes, shape) - shapes.begin());
    if (index == shapes.size()) shapes.push_back(shape);
    indices.data()[point] = index;
  }
  Subset subset(block);
  for (std::size_t index = 0; index < shapes.size(); ++index) {
    subset.choose([&](int point) { return indices.data()[point] == index; }).run([&](Block& part) {
      run(part, states_of(part, shapes[index]));
    });
  }
}

}  // namespace mttdl::detail::declustered
