// Numbers that follow from a block's inputs. In a sweep, they often serve the next blocks too.
#pragma once

#include "engine/kernels.hpp"

namespace mttdl {

// A column, or one pack of its values if they are all alike. That may be all that a row has.
class Stream {
 public:
  Stream(const double* values, bool uniform) : values_(values), mask_(uniform ? 0 : SIZE_MAX) {}
  explicit Stream(const Column& column) : Stream(column.values, column.uniform()) {}

  template <class B>
  B at(Index first) const {
    return B::load(start(first));
  }
  template <class B>
  void prefetch(Index first) const {
    prefetch_next_block<B>(start(first));
  }

 private:
  const double* start(Index first) const {
    return values_ + (static_cast<std::size_t>(first) & mask_);
  }

  const double* values_;
  std::size_t mask_;
};

// Remembers which input columns some numbers were computed from.
template <std::size_t... Inputs>
class Sources {
 public:
  // Whether the block has those columns, and no more than `count` of its points are needed.
  [[nodiscard]] bool match(const Block& block, int count) const {
    return ((block.in[Inputs].stamp != 0) && ...) && stamps_of(block) == stamps_ && count <= count_;
  }
  void set(const Block& block, int count) {
    stamps_ = stamps_of(block);
    count_ = count;
  }

 private:
  using Stamps = std::array<std::uint64_t, sizeof...(Inputs)>;
  static Stamps stamps_of(const Block& block) { return {block.in[Inputs].stamp...}; }

  Stamps stamps_{};
  int count_ = 0;
};

template <std::size_t Count, std::size_t... Inputs>
class DerivedColumns {
 public:
  // compute(inputs...) gives the numbers of a register of points.
  template <class Compute>
  void update(const Block& block, const Compute& compute) {
    const bool uniform = (block.in[Inputs].uniform() && ...);
    const int count = uniform ? std::min(block.count, shortest_row) : block.count;
    if (sources_.match(block, count)) return;
    sources_.set(block, count);
    uniform_ = uniform;
    std::array<Register, Count> values{};
    for (int first = 0; first < count; first += width<Register>) {
      if (first == 0 || !uniform)
        values = compute(Register::load(block.in[Inputs].values + first)...);
      for (std::size_t k = 0; k < Count; ++k) store(columns_[k].data() + first, values[k]);
    }
  }

  Stream operator[](std::size_t k) const { return {columns_[k].values.data(), uniform_}; }

 private:
  std::array<ColumnBuffer, Count> columns_;
  Sources<Inputs...> sources_;
  bool uniform_ = false;
};

}  // namespace mttdl
