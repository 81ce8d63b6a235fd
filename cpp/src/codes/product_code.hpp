// How many failure patterns a two-dimensional MDS array survives under iterative decoding.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

namespace mttdl {

// A row is repaired once at most `row_parity` of its disks are down, and a column likewise.
struct ProductShape {
  int rows;
  int columns;
  int row_parity;
  int column_parity;

  // Every count of patterns is below 2^disks, so up to here all fit in a double.
  static constexpr int max_disks = 1024;

  [[nodiscard]] int disks() const { return rows * columns; }

  // No pattern with more failures than this is recoverable.
  [[nodiscard]] int parity() const {
    return disks() - ((rows - column_parity) * (columns - row_parity));
  }

  [[nodiscard]] ProductShape transposed() const {
    return {
        .rows = columns, .columns = rows, .row_parity = column_parity, .column_parity = row_parity};
  }
};

// Called many times a second; it stops the work by throwing.
using ProductPoll = std::function<void()>;

// Entry k is the number of recoverable patterns of k failures, for k = 0..parity(), modulo `prime`,
// which must lie between max_disks and 2^26. The cost is polynomial in the size of the array, with
// an exponent that grows with the parities.
std::vector<std::int64_t> count_product_patterns(const ProductShape& shape, std::int64_t prime,
                                                 const ProductPoll& poll);

// `steps` is the usual length of a random walk at one number of failures.
struct ProductSampling {
  std::int64_t steps;
  std::size_t replicates;
  std::uint64_t seed;
};

// Entry [replicate][k] is an unbiased estimate of a count, uncorrelated with the other replicates.
using ProductEstimates = std::vector<std::vector<double>>;

// The number of recoverable patterns of k = 0..parity() failures. The relative error stays small
// however rare they are. Needs columns <= 32.
ProductEstimates sample_recoverable_patterns(const ProductShape& shape,
                                             const ProductSampling& sampling,
                                             const ProductPoll& poll);

// The same for unrecoverable patterns, for k = 0..max_failures.
ProductEstimates sample_unrecoverable_patterns(const ProductShape& shape, int max_failures,
                                               const ProductSampling& sampling,
                                               const ProductPoll& poll);

}  // namespace mttdl
