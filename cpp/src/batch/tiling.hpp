// Cuts a broadcast shape into blocks, without copying any operand.
//
// A block is a small sub-grid, so one table of offsets serves an operand in every block. The axes
// along which a loop-shaping parameter varies are kept out of the blocks where the others offer
// enough points. A block then has one parity count, whichever axis comes last. Those of them that
// are fast axes of the result are stepped through first, so that its parts are finished in turn.
#pragma once

#include <vector>

#include "batch/block.hpp"

namespace mttdl {

// The gradient of a coded group's loss has the most: a time, a code and its table beside the group.
// The kernel with the most inputs has few outputs.
inline constexpr std::size_t most_operands = most_inputs + 5;
using Addresses = std::array<std::byte*, most_operands>;

struct Axis {
  Index extent;
  std::array<Index, most_operands> strides;  // of each operand, in bytes
  bool shapes_loop;
};

// Extends a table of byte offsets by a slower axis, and returns its new length.
Index repeat_along_axis(Index* offsets, Index filled, Index extent, Index stride);

class Tiling {
 public:
  // `axes` run from slowest to fastest, and none is empty.
  Tiling(const std::vector<Axis>& axes, int capacity);

  [[nodiscard]] Index blocks() const;
  // The operands that differ from block to block.
  [[nodiscard]] const std::vector<std::size_t>& moving() const { return moving_; }
  // The byte offset of each point of a full block from its first; a short block uses a prefix.
  [[nodiscard]] std::vector<Index> offsets(std::size_t operand) const;

  class Cursor {
   public:
    Cursor(const Tiling& tiling, const Addresses& origins, Index block);

    void advance();
    [[nodiscard]] int count() const;
    [[nodiscard]] std::byte* first(std::size_t operand) const { return firsts_[operand]; }

   private:
    void move(std::size_t axis, Index steps);

    const Tiling& tiling_;
    std::vector<Index> position_;
    Addresses firsts_;
  };

 private:
  std::vector<Axis> within_;   // a block; the first is a slice of a longer axis
  std::vector<Axis> between_;  // blocks
  std::size_t sliced_;         // the entry of `between_` that steps from slice to slice
  std::vector<std::size_t> moving_;
  int full_count_;
  int last_count_;  // in the last slice
};

}  // namespace mttdl
