// Writes the results of blocks whose points are not contiguous in memory.
//
// Where `parity` is the last axis, each block has one number of every cache line that it touches.
// So the blocks that share those lines are kept, and written together.
#pragma once

#include <cstring>

#include "batch/block.hpp"
#include "batch/prefetch.hpp"

namespace mttdl {

// Writes the same point of `Columns` blocks side by side. `offsets` are in bytes from `first`.
template <std::size_t Columns>
void scatter(const ColumnBuffer* columns, int count, std::byte* first, const Index* offsets) {
  for (int i = 0; i < count; ++i) {
    std::array<double, Columns> row;
    for (std::size_t k = 0; k < Columns; ++k) row[k] = columns[k].values.data()[i];
    std::memcpy(first + offsets[i], row.data(), sizeof(row));
  }
}

class ScatterBuffer {
 public:
  explicit ScatterBuffer(const Engine& engine) : engine_(engine) {}

  // Returns the buffer for the results of the block that starts at `first`.
  double* buffer_for(std::byte* first, int count, const Index* offsets) {
    const bool continues = held_ > 0 && held_ < columns_.size() && count == count_ &&
                           first == first_ + held_ * sizeof(double);
    if (!continues) {
      flush();
      first_ = first;
      count_ = count;
      offsets_ = offsets;
    }
    // Each block asks for its share of those lines, so that they are there when all are done.
    const std::size_t share = (static_cast<std::size_t>(count) - 1) / columns_.size() + 1;
    for (std::size_t i = held_ * share;
         i < std::min<std::size_t>((held_ + 1) * share, static_cast<std::size_t>(count)); ++i) {
      prefetch(reinterpret_cast<std::uintptr_t>(first + offsets[i]));
    }
    return columns_[held_++].data();
  }

  void flush() {
    std::size_t done = 0;
    if (held_ == columns_.size()) {
      engine_.interleave(columns_.data(), count_, first_, offsets_);
      done = held_;
    }
    write<4>(done);
    write<2>(done);
    write<1>(done);
    held_ = 0;
  }

 private:
  template <std::size_t Columns>
  void write(std::size_t& done) {
    if (held_ - done < Columns) return;
    scatter<Columns>(&columns_[done], count_, first_ + done * sizeof(double), offsets_);
    done += Columns;
  }

  std::array<ColumnBuffer, widest_register> columns_;
  const Engine& engine_;
  std::size_t held_ = 0;
  std::byte* first_ = nullptr;
  int count_ = 0;
  const Index* offsets_ = nullptr;
};

}  // namespace mttdl
