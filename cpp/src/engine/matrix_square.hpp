// Squares a large matrix. Eigen's product is no faster, and its AVX-512 kernel takes as long to
// compile as the rest of an engine.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "batch/lanes.hpp"
#include "engine/pack.hpp"

namespace mttdl {

class MatrixSquare {
 public:
  // result = matrix * matrix, both by rows.
  static void run(Index order, const double* matrix, double* result, const Checkpoint& checkpoint) {
    const Index strips = (order + columns - 1) / columns;
    const Index most_depth = std::min(depth_step, order);
    std::vector<Strip> right(static_cast<std::size_t>(std::min(strips, strip_step) * most_depth));
    std::fill_n(result, order * order, 0.0);
    for (Index top = 0; top < order; top += depth_step) {
      const Index depth = std::min(depth_step, order - top);
      for (Index left = 0; left < order; left += strip_step * columns) {
        const Index end = std::min(left + strip_step * columns, order);
        pack(matrix + top * order, order, depth, left, end, right.data());
        for (Index row = 0; row < order; row += rows) {
          std::array<const double*, rows> weights;
          for (Index r = 0; r < rows; ++r) {
            weights.data()[r] = matrix + std::min(row + r, order - 1) * order + top;
          }
          const Strip* strip = right.data();
          for (Index column = left; column < end; column += columns, strip += depth) {
            add_tile(weights, strip, depth, result + row * order + column, order,
                     std::min(rows, order - row), std::min(columns, end - column));
          }
        }
        checkpoint();
      }
    }
  }

 private:
  // A tile of sums fills the registers, and the packed strips the second-level cache.
#if defined(EIGEN_VECTORIZE_AVX512) || defined(EIGEN_VECTORIZE_NEON)
  using Strip = simd::Pack<3>;
  static constexpr Index rows = 8;
#elif defined(EIGEN_VECTORIZE_FMA)
  using Strip = simd::Pack<2>;
  static constexpr Index rows = 6;
#else
  using Strip = simd::Pack<3>;
  static constexpr Index rows = 3;
#endif
  static constexpr Index columns = width<Strip>;
  static constexpr Index depth_step = 192;
  static constexpr Index strip_step = 240 / columns;

  // Puts the rows of each strip of columns one after another, padded with zeros.
  static void pack(const double* from, Index order, Index depth, Index left, Index end, Strip* to) {
    for (Index column = left; column < end; column += columns) {
      std::array<double, columns> edge{};
      for (Index k = 0; k < depth; ++k) {
        const double* values = from + k * order + column;
        if (end - column < columns) {
          std::copy_n(values, end - column, edge.data());
          values = edge.data();
        }
        *to++ = Strip::load(values);
      }
    }
  }

  MTTDL_FLATTEN MTTDL_NOINLINE static void add_tile(const std::array<const double*, rows>& weights,
                                                    const Strip* strip, Index depth, double* tile,
                                                    Index order, Index height, Index length) {
    Strip sums[rows];
#pragma GCC unroll 8
    for (Strip& sum : sums) sum = 0.0;
    for (Index k = 0; k < depth; ++k) {
#pragma GCC unroll 8
      for (Index r = 0; r < rows; ++r) {
        sums[r] = mul_add(Strip(weights.data()[r][k]), strip[k], sums[r]);
      }
    }
    if (length == columns) {
#pragma GCC unroll 8
      for (Index r = 0; r < rows; ++r) {
        if (r < height) store(tile + r * order, Strip::load(tile + r * order) + sums[r]);
      }
      return;
    }
    std::array<double, rows * columns> values;
#pragma GCC unroll 8
    for (Index r = 0; r < rows; ++r) store(values.data() + r * columns, sums[r]);
    for (Index r = 0; r < height; ++r) {
      for (Index c = 0; c < length; ++c) tile[r * order + c] += values.data()[r * columns + c];
    }
  }
};

}  // namespace mttdl
