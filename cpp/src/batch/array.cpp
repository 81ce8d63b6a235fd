#include "batch/array.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <stdexcept>

namespace mttdl {
namespace {

struct Half {
  std::uint16_t bits;

  explicit operator double() const {
    const unsigned word = bits;
    const auto exponent = static_cast<int>((word >> 10U) & 31U);
    const double fraction = word & 1023U;
    double magnitude = std::ldexp(exponent == 0 ? 2 * fraction : fraction + 1024, exponent - 25);
    if (exponent == 31) magnitude = fraction == 0 ? detail::infinity : detail::not_a_number;
    return (word >> 15U) != 0 ? -magnitude : magnitude;
  }
};

template <class Element, bool Swapped>
void read(const std::byte* base, const Index* offsets, int count, double* values) {
  for (int i = 0; i < count; ++i) {
    std::array<std::byte, sizeof(Element)> bytes;
    std::memcpy(bytes.data(), base + offsets[i], sizeof(Element));
    if constexpr (Swapped) std::reverse(bytes.begin(), bytes.end());
    Element element;
    std::memcpy(&element, bytes.data(), sizeof(Element));
    values[i] = static_cast<double>(element);
  }
}

template <class Element, class... Others>
Reader reader_of_size(std::size_t size, bool swapped) {
  if (size == sizeof(Element)) return swapped ? read<Element, true> : read<Element, false>;
  if constexpr (sizeof...(Others) > 0) {
    return reader_of_size<Others...>(size, swapped);
  } else {
    throw std::invalid_argument("no numeric type has this size");
  }
}

}  // namespace

ElementType ElementType::of(char kind, std::size_t size, bool swapped) {
  using std::int8_t, std::int16_t, std::int32_t, std::int64_t;
  using std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t;
  switch (kind) {
    case 'i':
      return {reader_of_size<int64_t, int32_t, int16_t, int8_t>(size, swapped), false, true};
    case 'u':
      return {reader_of_size<uint64_t, uint32_t, uint16_t, uint8_t>(size, swapped), false, true};
    case 'f':
      return {reader_of_size<double, float, Half, long double>(size, swapped),
              size == sizeof(double) && !swapped, false};
    default:
      throw std::invalid_argument("an array holds neither integers nor floats");
  }
}

Index Array::stored_size() const {
  Index size = 1;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    if (strides[axis] != 0 || shape[axis] == 0) size *= shape[axis];
  }
  return size;
}

bool Array::is_row_of_doubles(const std::vector<Index>& whole_shape) const {
  const bool aligned = reinterpret_cast<std::uintptr_t>(data) % alignof(double) == 0;
  if (!type.is_double || !aligned || shape != whole_shape) return false;
  Index stride = sizeof(double);
  for (std::size_t axis = shape.size(); axis-- > 0; stride *= shape[axis]) {
    if (shape[axis] > 1 && strides[axis] != stride) return false;
  }
  return true;
}

std::optional<std::vector<Index>> first_invalid(const Array& array, const Parameter& parameter,
                                                const Checkpoint& checkpoint) {
  const std::size_t axes = array.shape.size();
  std::vector<Index> index(axes, 0);
  Index offset = 0;
  const auto advance = [&](std::vector<Index>& position, Index& bytes) {
    for (std::size_t axis = axes; axis-- > 0;) {
      if (array.strides[axis] == 0) continue;
      bytes += array.strides[axis];
      if (++position[axis] < array.shape[axis]) return;
      bytes -= array.strides[axis] * array.shape[axis];
      position[axis] = 0;
    }
  };

  std::array<Index, block_capacity> offsets;
  ColumnBuffer buffer;
  std::vector<Index> start;
  for (Index left = array.stored_size(); left > 0; left -= block_capacity) {
    const auto count = static_cast<std::size_t>(std::min<Index>(left, block_capacity));
    start = index;
    for (std::size_t i = 0; i < count; ++i) {
      offsets[i] = offset;
      advance(index, offset);
    }
    array.type.read(array.data, offsets.data(), static_cast<int>(count), buffer.data());
    for (std::size_t i = 0; i < count; ++i) {
      if (parameter.admits(buffer.values[i]) || std::isnan(buffer.values[i])) continue;
      for (std::size_t step = 0; step < i; ++step) advance(start, offset);
      return start;
    }
    if (left > block_capacity) checkpoint();
  }
  return std::nullopt;
}

}  // namespace mttdl
