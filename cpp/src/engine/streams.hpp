// Loops over the packs of a block or a row, and the ways to read a column in them.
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
  [[nodiscard]] const double* values() const { return values_; }

 private:
  const double* start(Index first) const {
    return values_ + (static_cast<std::size_t>(first) & mask_);
  }

  const double* values_;
  std::size_t mask_;
};

// In place of a Stream whose values are all alike. What follows from it alone is then worked out
// before a loop, or once for all the registers of a pack.
class Uniform {
 public:
  explicit Uniform(const Stream& stream) : value_(*stream.values()) {}

  template <class B>
  [[nodiscard]] B at(Index /*first*/) const {
    return value_;
  }
  template <class B>
  void prefetch(Index /*first*/) const {}

 private:
  double value_;
};

// In place of a Stream that has a value for each point.
class Dense {
 public:
  explicit Dense(const Stream& stream) : values_(stream.values()) {}

  template <class B>
  B at(Index first) const {
    return B::load(values_ + first);
  }
  template <class B>
  void prefetch(Index first) const {
    prefetch_next_block<B>(values_ + first);
  }

 private:
  const double* values_;
};

// The points that a kernel writes: whole registers of a block, and exactly those of a row.
inline int points_to_write(const Block& block) {
  return block.is_row ? block.count
                      : (block.count + width<Register> - 1) / width<Register> * width<Register>;
}

// Calls each(first) for every pack of so many points, which fill at least one. The last pack steps
// back, and repeats some points, so that there is no remainder.
template <class B, class Each>
void for_each_pack(int points, const Each& each) {
  const Index last = points - width<B>;
  for (Index first = 0;; first = std::min(first + width<B>, last)) {
    each(first);
    if (first == last) return;
  }
}

}  // namespace mttdl
