// What a kernel sees of a batch: a few hundred points, laid out for SIMD loads.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <span>

#include "mttdl/declustered/cluster.hpp"
#include "mttdl/group.hpp"
#include "mttdl/number/plain.hpp"

namespace mttdl {

using detail::Checkpoint;
using detail::Index;
using detail::Parameter;
namespace group_input = detail::group_input;

// Small enough that a block's columns stay in the first-level cache.
inline constexpr int block_capacity = 384;
// Columns can be read and written up to the next multiple of this; the padding repeats a point.
inline constexpr int widest_register = 8;
inline constexpr int shortest_row = 48;
inline constexpr Index double_size = sizeof(double);

// A search adds a time, a target and a code to a group, or a target to a cluster.
inline constexpr std::size_t most_inputs =
    std::max(group_input::extra + 3, detail::declustered::input::extra + 1);
inline constexpr std::size_t most_outputs = 10;
inline constexpr std::size_t most_vectors = 5;

constexpr int padded(int count) {
  return (count + widest_register - 1) / widest_register * widest_register;
}

// A short batch may be slow for each point, so every thread gets a part of it.
constexpr int block_size(Index points, int threads) {
  const auto share = static_cast<int>(std::min<Index>((points - 1) / threads + 1, block_capacity));
  return share < widest_register ? share : padded(share);
}

struct alignas(64) ColumnBuffer {
  std::array<double, block_capacity> values;

  double* data() { return values.data(); }
  void pad(int count) {
    for (int i = count; i < padded(count); ++i) data()[i] = data()[count - 1];
  }
};

// One number a point, all valid and between `low` and `high`.
struct Column {
  const double* values;
  double low;
  double high;
  // Within one thread of a batch, equal stamps mean equal values. 0 promises nothing.
  std::uint64_t stamp = 0;

  [[nodiscard]] bool uniform() const { return low == high; }
};

// One vector a point, left where it is: its entry j is base[offsets[point] + j * stride].
struct Vectors {
  double* base;
  const Index* offsets;
  Index stride;
  bool shared;  // by all points
};

enum class Form : std::uint8_t { value, log, nines };

struct Options {
  Repair repair = Repair::concurrent;
  Form form = Form::value;
  int variant = 0;               // its meaning is the kernel's
  std::size_t states = 0;        // the length of the input vectors
  const double* code = nullptr;  // the table of all the block's groups, if they are not MDS
};

// What happened to some point of a batch.
namespace status {
inline constexpr unsigned invalid = 1;    // a parameter that is not NaN broke its rule
inline constexpr unsigned overflow = 2;   // a finite result became infinity
inline constexpr unsigned underflow = 4;  // a result lost digits, or all of them, to zero
inline constexpr unsigned refused = 8;    // a kernel met its limit, and gave NaN
// The closed form of a cluster gave NaN for one of these reasons.
inline constexpr unsigned unequal_disks = 16;
inline constexpr unsigned common_failures = 32;
inline constexpr unsigned strong_growth = 64;
inline constexpr unsigned few_hosts = 128;
inline constexpr unsigned many_arrangements = 256;
inline constexpr unsigned unequal_racks = 512;
}  // namespace status

struct Operands {
  std::size_t inputs = 0;
  std::size_t outputs = 0;
  std::size_t vector_inputs = 0;
  std::size_t vector_outputs = 0;
};

struct Block {
  int count = 0;
  Options options;
  Operands operands;
  Checkpoint checkpoint;
  unsigned status = 0;
  bool is_row = false;    // A row has no padding, and its constants only `shortest_row` values.
  bool in_cache = false;  // whether the batch is so small that prefetching would only cost time
  std::shared_ptr<void> scratch;  // what a kernel keeps from one block of a batch to the next
  std::array<Column, most_inputs> in;
  std::array<double*, most_outputs> out;
  std::array<Vectors, most_vectors> vector_in;
  std::array<Vectors, most_vectors> vector_out;
};

struct Kernel {
  const char* name;
  void (*run)(Block&);
  std::span<const Parameter> parameters;
  std::size_t outputs;
  // A separate pass to check inputs cannot overlap its wait for memory with any arithmetic. So a
  // kernel may offer to check these inputs (a bit each) as it goes. Their columns then come without
  // bounds; if `try_unscreened` returns false, the block is screened and given to `run`.
  unsigned self_screened = 0;
  bool (*try_unscreened)(Block&) = nullptr;
  // The same for a row of one output, which spares a quick kernel the work between blocks. A row
  // has any number of points from `shortest_row` up, and its other inputs are constant. If this
  // returns false, the points are given in blocks.
  bool (*try_row)(Block&) = nullptr;
  // Whether the constants of a row let `try_row` succeed. Each point is then quick in any case.
  bool (*suits_row)(const Block&) = nullptr;
};

// The kernels of one instruction set.
struct Engine {
  const char* eigen_version;
  std::span<const Kernel> kernels;
  // Sets the column's bounds and returns true, unless a value may be invalid or NaN.
  bool (*screen)(Column& column, int count, const Parameter& parameter);
  // Writes each point of `widest_register` columns side by side, at its byte offset from `first`.
  // The columns are aligned, and `stride` doubles apart.
  void (*interleave)(const double* columns, Index stride, int count, std::byte* first,
                     const Index* offsets);
};

}  // namespace mttdl
