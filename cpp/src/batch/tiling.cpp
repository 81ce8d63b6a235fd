#include "batch/tiling.hpp"

#include <algorithm>
#include <numeric>

namespace mttdl {
namespace {

// Fewer points than this with one parity count cost more in overhead than mixed counts do in lanes.
constexpr Index least_uniform_points = 32;
// A slower axis than this stays in its place, so that the result is written in one pass.
constexpr Index least_points_of_a_run = 65'536;

bool continues(const Axis& outer, const Axis& inner) {
  return std::ranges::equal(outer.strides, inner.strides,
                            [&](Index slow, Index fast) { return slow == fast * inner.extent; });
}

void append_merged(std::vector<Axis>& axes, Axis axis) {
  if (!axes.empty() && continues(axes.back(), axis)) {
    axis.extent *= axes.back().extent;
    axes.pop_back();
  }
  axes.push_back(axis);
}

}  // namespace

Index repeat_along_axis(Index* offsets, Index filled, Index extent, Index stride) {
  if (filled == 1) {
    for (Index step = 1; step < extent; ++step) offsets[step] = step * stride;
    return extent;
  }
  for (Index step = 1; step < extent; ++step) {
    for (Index i = 0; i < filled; ++i) offsets[step * filled + i] = offsets[i] + step * stride;
  }
  return filled * extent;
}

Tiling::Tiling(const std::vector<Axis>& axes, int capacity) {
  Index uniform_points = 1;
  Index faster_points = 1;
  for (const Axis& axis : axes) {
    uniform_points *= axis.shapes_loop ? 1 : axis.extent;
    faster_points *= axis.extent;
  }
  std::vector<Axis> loop_axes;
  for (const Axis& axis : axes) {
    faster_points /= axis.extent;
    const bool apart = axis.shapes_loop && uniform_points >= least_uniform_points &&
                       faster_points < least_points_of_a_run;
    if (axis.extent > 1) append_merged(apart ? loop_axes : between_, axis);
  }
  if (between_.empty()) between_.push_back({1, {}, false});

  Index row = 1;
  while (between_.size() > 1 && between_.back().extent <= capacity / row) {
    row *= between_.back().extent;
    within_.insert(within_.begin(), between_.back());
    between_.pop_back();
  }

  sliced_ = between_.size() - 1;
  Axis& sliced = between_.back();
  Index rows = std::min(capacity / row, sliced.extent);
  // A block of whole registers can be read and written in place.
  const Index aligned = widest_register / std::gcd<Index>(row, widest_register);
  if (rows < sliced.extent && rows > aligned) rows -= rows % aligned;
  within_.insert(within_.begin(), {rows, sliced.strides, false});
  full_count_ = static_cast<int>(rows * row);
  last_count_ = static_cast<int>(((sliced.extent - 1) % rows + 1) * row);
  sliced.extent = (sliced.extent + rows - 1) / rows;
  for (Index& stride : sliced.strides) stride *= rows;

  between_.insert(between_.end(), loop_axes.begin(), loop_axes.end());
  moving_.reserve(most_operands);
  for (std::size_t k = 0; k < most_operands; ++k) {
    if (std::ranges::any_of(between_, [k](const Axis& axis) { return axis.strides[k] != 0; }))
      moving_.push_back(k);
  }
}

Index Tiling::blocks() const {
  Index count = 1;
  for (const Axis& axis : between_) count *= axis.extent;
  return count;
}

std::vector<Index> Tiling::offsets(std::size_t operand) const {
  std::vector<Index> table(static_cast<std::size_t>(full_count_), 0);
  Index filled = 1;
  for (std::size_t k = within_.size(); k-- > 0;) {
    filled =
        repeat_along_axis(table.data(), filled, within_[k].extent, within_[k].strides[operand]);
  }
  return table;
}

Tiling::Cursor::Cursor(const Tiling& tiling, const Addresses& origins, Index block)
    : tiling_(tiling), position_(tiling.between_.size(), 0), firsts_(origins) {
  for (std::size_t axis = position_.size(); axis-- > 0;) {
    move(axis, block % tiling.between_[axis].extent);
    block /= tiling.between_[axis].extent;
  }
}

void Tiling::Cursor::move(std::size_t axis, Index steps) {
  position_[axis] += steps;
  const auto& strides = tiling_.between_[axis].strides;
  for (const std::size_t k : tiling_.moving_) firsts_[k] += steps * strides[k];
}

void Tiling::Cursor::advance() {
  for (std::size_t axis = position_.size(); axis-- > 0;) {
    const bool wraps = position_[axis] + 1 == tiling_.between_[axis].extent;
    move(axis, wraps ? -position_[axis] : 1);
    if (!wraps) return;
  }
}

int Tiling::Cursor::count() const {
  const bool last = position_[tiling_.sliced_] + 1 == tiling_.between_[tiling_.sliced_].extent;
  return last ? tiling_.last_count_ : tiling_.full_count_;
}

}  // namespace mttdl
