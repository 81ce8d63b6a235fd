// Writes the results of blocks or rows whose points are not contiguous in memory.
//
// Where `parity` is the last axis, each block has one number of every cache line that it touches.
// So the blocks that share those lines are kept, and written together.
#pragma once

#include <cstring>

#include "batch/prefetch.hpp"
#include "batch/row_buffer.hpp"

namespace mttdl {

// Writes the same point of `Columns` blocks side by side. Those lie `stride` doubles apart, and
// `offsets` are in bytes from `first`.
template <std::size_t Columns>
void scatter(const double* columns, Index stride, int count, std::byte* first,
             const Index* offsets) {
  for (int i = 0; i < count; ++i) {
    std::array<double, Columns> row;
    for (std::size_t k = 0; k < Columns; ++k) row[k] = columns[static_cast<Index>(k) * stride + i];
    std::memcpy(first + offsets[i], row.data(), sizeof(row));
  }
}

class ScatterBuffer {
 public:
  explicit ScatterBuffer(const Engine& engine) : engine_(engine) {}

  // Returns the buffer for the results of the block that starts at `first`.
  double* buffer_for(std::byte* first, int count, const Index* offsets) {
    const bool continues =
        held_ > 0 && held_ < most_held && count == count_ && first == first_ + held_ * double_size;
    if (!continues) {
      flush();
      first_ = first;
      count_ = count;
      offsets_ = offsets;
      // An odd number of cache lines keeps the columns out of each other's cache sets.
      stride_ = padded(count) / (2 * widest_register) * (2 * widest_register) + widest_register;
      columns_.reserve(most_held * stride_);
    }
    // Each block asks for its share of those lines, so that they are there when all are done.
    const Index share = (count - 1) / most_held + 1;
    for (Index i = held_ * share; i < std::min<Index>((held_ + 1) * share, count); ++i) {
      prefetch(reinterpret_cast<std::uintptr_t>(first + offsets[i]));
    }
    return columns_.data() + held_++ * stride_;
  }

  void flush() {
    Index done = 0;
    if (held_ == most_held) {
      engine_.interleave(columns_.data(), stride_, count_, first_, offsets_);
      done = held_;
    }
    write<4>(done);
    write<2>(done);
    write<1>(done);
    held_ = 0;
  }

 private:
  static constexpr Index most_held = widest_register;

  template <Index Columns>
  void write(Index& done) {
    if (held_ - done < Columns) return;
    scatter<Columns>(columns_.data() + done * stride_, stride_, count_, first_ + done * double_size,
                     offsets_);
    done += Columns;
  }

  RowBuffer columns_;
  const Engine& engine_;
  Index held_ = 0;
  Index stride_ = 0;
  std::byte* first_ = nullptr;
  int count_ = 0;
  const Index* offsets_ = nullptr;
};

}  // namespace mttdl
