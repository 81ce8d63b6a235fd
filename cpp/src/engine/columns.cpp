// What the driver needs done to whole columns, at a few operations a register.
#include <cstring>

#include "engine/kernels.hpp"

namespace mttdl {
namespace {

using detail::infinity;

struct Bounds {
  Register low = infinity;
  Register high = -infinity;
  Register total = 0.0;  // keeps the NaN that those two lose

  void include(const Bounds& other) {
    low = min(low, other.low);
    high = max(high, other.high);
    total = total + other.total;
  }
  void include(const Register& x) { include({x, x, x}); }
};

// Adding 2^52 rounds to a whole number, and from there on all doubles are.
struct Fractions {
  Register total = 0.0;

  void include(const Fractions& other) { total = total + other.total; }
  void include(const Register& x) {
    const Register capped = min(x, Register(0x1p52));
    total = total + abs((capped + 0x1p52) - 0x1p52 - capped);
  }
};

// Folds the column into several accumulators, which hides the latency of each, and joins them.
template <class Accumulator>
Accumulator fold(const double* values, int count) {
  constexpr int ways = 4;
  std::array<Accumulator, ways> parts;
  int first = 0;
  while (first + ways * width<Register> <= count) {
    for (Accumulator& part : parts) {
      part.include(Register::load(values + first));
      first += width<Register>;
    }
  }
  const int last = std::max(count - width<Register>, 0);  // A row has no padding to read.
  for (; first < count; first += width<Register>)
    parts[0].include(Register::load(values + std::min(first, last)));
  for (std::size_t k = 1; k < parts.size(); ++k) parts[0].include(parts[k]);
  return parts[0];
}

}  // namespace

MTTDL_FLATTEN bool screen_column(Column& column, int count, const Parameter& parameter) {
  const auto [low, high, total] = fold<Bounds>(column.values, count);
  column.low = -largest_lane(-low);
  column.high = largest_lane(high);
  bool valid =
      all(total <= infinity) && column.low >= parameter.lowest && column.high <= parameter.highest;
  if (valid && parameter.whole) valid = all(fold<Fractions>(column.values, count).total == 0.0);
  if (!valid) column.low = column.high = detail::not_a_number;
  return valid;
}

MTTDL_FLATTEN void interleave_columns(const double* columns, Index stride, int count,
                                      std::byte* first, const Index* offsets) {
  namespace ei = simd::ei;
  constexpr int size = simd::packet_size;
  for (int point = 0; point < count; point += size) {
    for (int column = 0; column < widest_register; column += size) {
      ei::PacketBlock<simd::Packet, size> square;
      for (int k = 0; k < size; ++k) {
        square.packet[k] = ei::pload<simd::Packet>(columns + (column + k) * stride + point);
      }
      ei::ptranspose(square);
      for (int k = 0; k < size; ++k) {
        if (point + k >= count) break;
        std::memcpy(first + offsets[point + k] + column * double_size, &square.packet[k],
                    sizeof(simd::Packet));
      }
    }
  }
}

}  // namespace mttdl
