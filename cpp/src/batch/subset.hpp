// Some points of a block, packed into a block of their own. This is how the few points that need a
// slower route take it without their neighbours.
#pragma once

#include <algorithm>
#include <memory>
#include <numeric>

#include "batch/block.hpp"

namespace mttdl {

class Subset {
 public:
  explicit Subset(Block& parent) : parent_(parent) {}

  void clear() { count_ = 0; }
  void add(int point) { points_[static_cast<std::size_t>(count_++)] = point; }
  template <class Predicate>
  Subset& choose(const Predicate& chosen) {
    int count = 0;
    for (int point = 0, end = parent_.count; point < end; ++point) {
      points_[static_cast<std::size_t>(count)] = point;
      count += chosen(point) ? 1 : 0;
    }
    count_ = count;
    return *this;
  }

  // Runs a kernel on the chosen points, and puts its results in the parent block.
  template <class Run>
  void run(const Run& kernel) {
    if (count_ == 0) return;
    if (!storage_) storage_ = std::make_unique_for_overwrite<Storage>();
    Block part = pack();
    kernel(part);
    parent_.status |= part.status;
    parent_.scratch = part.scratch;
    for (std::size_t k = 0; k < part.operands.outputs; ++k) {
      for (int i = 0; i < count_; ++i) parent_.out[k][point(i)] = part.out[k][i];
    }
  }

 private:
  using Offsets = std::array<Index, block_capacity>;
  struct Storage {
    std::array<ColumnBuffer, most_inputs> in;
    std::array<ColumnBuffer, most_outputs> out;
    std::array<Offsets, most_vectors> vector_in, vector_out;
  };

  [[nodiscard]] int point(int i) const {
    return points_[static_cast<std::size_t>(std::min(i, count_ - 1))];
  }

  Block pack() {
    Block part = parent_;
    part.count = count_;
    const Operands& operands = part.operands;
    for (std::size_t k = 0; k < operands.inputs; ++k) pack(part.in[k], storage_->in[k].data());
    for (std::size_t k = 0; k < operands.outputs; ++k) part.out[k] = storage_->out[k].data();
    for (std::size_t k = 0; k < operands.vector_inputs; ++k) {
      pack(part.vector_in[k], storage_->vector_in[k].data());
    }
    for (std::size_t k = 0; k < operands.vector_outputs; ++k) {
      pack(part.vector_out[k], storage_->vector_out[k].data());
    }
    return part;
  }

  void pack(Column& column, double* values) const {
    if (column.uniform()) return;
    Column packed{values, detail::infinity, -detail::infinity};
    for (int i = 0; i < padded(count_); ++i) {
      values[i] = column.values[point(i)];
      packed.low = std::min(packed.low, values[i]);
      packed.high = std::max(packed.high, values[i]);
    }
    column = packed;
  }

  void pack(Vectors& vectors, Index* offsets) const {
    for (int i = 0; i < count_; ++i) offsets[i] = vectors.offsets[point(i)];
    vectors.offsets = offsets;
  }

  Block& parent_;
  std::array<int, block_capacity> points_;
  int count_ = 0;
  std::unique_ptr<Storage> storage_;
};

// Gives the points that a faster route left as NaN to `kernel`.
template <class Run>
void finish_with(Block& block, const Run& kernel) {
  const double* results = block.out[0];
  const auto is_unsolved = [](double result) { return std::isnan(result); };
  const auto unsolved = std::count_if(results, results + block.count, is_unsolved);
  if (unsolved == block.count) return kernel(block);
  if (unsolved > 0)
    Subset(block).choose([&](int point) { return is_unsolved(results[point]); }).run(kernel);
}

// Runs `kernel` once for each value of an input, on the points that have it.
template <class Run>
void for_each_value(Block& block, std::size_t input, const Run& kernel) {
  if (block.in[input].uniform()) return kernel(block);

  const double* values = block.in[input].values;
  std::array<int, block_capacity> points;
  const std::span order(points.data(), static_cast<std::size_t>(block.count));
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](int a, int b) { return values[a] < values[b]; });
  Subset subset(block);
  for (std::size_t i = 0; i < order.size(); ++i) {
    subset.add(order[i]);
    if (i + 1 < order.size() && values[order[i + 1]] == values[order[i]]) continue;
    subset.run(kernel);
    subset.clear();
  }
}

}  // namespace mttdl
