// What the driver needs done to whole columns, at a few operations a register.
#include <cstring>

#include "engine/kernels.hpp"

namespace mttdl {
namespace {

using detail::infinity;

// Folds the column into several accumulators, which hides the latency of `step`, and joins them.
template <class Step, class Join>
Register fold(const double* values, int count, double start, const Step& step, const Join& join) {
  constexpr int ways = 4;
  std::array<Register, ways> parts;
  parts.fill(start);
  int first = 0;
  while (first + ways * width<Register> <= count) {
    for (Register& part : parts) {
      part = step(part, Register::load(values + first));
      first += width<Register>;
    }
  }
  for (; first < count; first += width<Register>)
    parts[0] = step(parts[0], Register::load(values + first));
  return join(join(parts[0], parts[1]), join(parts[2], parts[3]));
}

}  // namespace

MTTDL_FLATTEN bool screen_column(Column& column, int count, const Parameter& parameter) {
  const auto lesser = [](const Register& a, const Register& b) { return min(a, b); };
  const auto greater = [](const Register& a, const Register& b) { return max(a, b); };
  const auto sum = [](const Register& a, const Register& b) { return a + b; };
  const double* values = column.values;

  column.low = -largest_lane(-fold(values, count, infinity, lesser, lesser));
  column.high = largest_lane(fold(values, count, -infinity, greater, greater));
  const Register total = fold(values, count, 0, sum, sum);  // keeps the NaN that those two lose

  bool valid =
      all(total <= infinity) && column.low >= parameter.lowest && column.high <= parameter.highest;
  if (valid && parameter.whole) {
    // Adding 2^52 rounds to a whole number, and from there on all doubles are.
    const auto add_fraction = [](const Register& fractions, const Register& x) {
      const Register capped = min(x, Register(0x1p52));
      return fractions + abs((capped + 0x1p52) - 0x1p52 - capped);
    };
    valid = all(fold(values, count, 0, add_fraction, sum) == 0.0);
  }
  if (!valid) column.low = column.high = detail::not_a_number;
  return valid;
}

MTTDL_FLATTEN void interleave_columns(const ColumnBuffer* columns, int count, std::byte* first,
                                      const Index* offsets) {
  namespace ei = simd::ei;
  constexpr int size = simd::packet_size;
  for (int point = 0; point < count; point += size) {
    for (int column = 0; column < widest_register; column += size) {
      ei::PacketBlock<simd::Packet, size> square;
      for (int k = 0; k < size; ++k) {
        square.packet[k] = ei::pload<simd::Packet>(columns[column + k].values.data() + point);
      }
      ei::ptranspose(square);
      for (int k = 0; k < size; ++k) {
        if (point + k >= count) break;
        std::memcpy(first + offsets[point + k] + column * Index{sizeof(double)}, &square.packet[k],
                    sizeof(simd::Packet));
      }
    }
  }
}

}  // namespace mttdl
