// Gives a kernel of groups one code at a time.
//
// The batch has one vector for all its points, which holds the CodeTable of each code. A point's
// last input is where its table starts, or 0 for an MDS code. Its parity is the most failures that
// the code can survive, and its data the other disks.
#pragma once

#include "batch/subset.hpp"
#include "mttdl/rates/code_rates.hpp"

namespace mttdl {

inline constexpr Parameter code_start{"code", "the start of a table", 0, 0x1p53, true, true};

template <void (*Run)(Block&)>
void with_codes(Block& block) {
  const std::size_t input = block.operands.inputs - 1;
  for_each_value(block, input, [input](Block& part) {
    const auto start = static_cast<Index>(part.in[input].low);
    part.options.code = start == 0 ? nullptr : part.vector_in[0].base + start;
    Run(part);
  });
}

// The block's groups must share their code, or else their parity.
inline detail::CodeTable code_of(const Block& block) {
  return {block.options.code, static_cast<std::size_t>(block.in[group_input::parity].high) + 1};
}

}  // namespace mttdl
