// An array as its owner stored it: any shape, strides, numeric type and byte order.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "batch/block.hpp"

namespace mttdl {

// Converts `count` elements, at byte offsets from `base`, to doubles.
using Reader = void (*)(const std::byte* base, const Index* offsets, int count, double* values);

struct ElementType {
  Reader read;
  bool is_double;  // in this machine's byte order
  bool is_integer;

  [[nodiscard]] double read_one(const std::byte* element) const {
    const Index offset = 0;
    double value = 0;
    read(element, &offset, 1, &value);
    return value;
  }

  // `kind` is 'i', 'u' or 'f', as in NumPy.
  static ElementType of(char kind, std::size_t size, bool swapped);
};

struct Array {
  std::byte* data;
  ElementType type;
  std::vector<Index> shape;
  std::vector<Index> strides;  // in bytes

  // The number of elements, not counting repeats along broadcast axes.
  [[nodiscard]] Index stored_size() const;
  // Whether it has that shape, and its elements are aligned doubles in C order with no gaps.
  [[nodiscard]] bool is_row_of_doubles(const std::vector<Index>& whole_shape) const;
};

// The index, in C order, of the first element that is neither valid nor NaN.
std::optional<std::vector<Index>> first_invalid(const Array& array, const Parameter& parameter,
                                                const Checkpoint& checkpoint);

}  // namespace mttdl
