#include "codes/product_code.hpp"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "bindings.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

// Rows, columns, row parity and column parity.
using ShapeTuple = std::array<int, 4>;

constexpr std::int64_t max_steps = 1U << 26U;
constexpr std::int64_t prime_bound = 1U << 26U;

void require(bool condition, const char* message) {
  if (!condition) {
    throw py::value_error(message);
  }
}

ProductShape checked_shape(const ShapeTuple& values) {
  const auto [rows, columns, row_parity, column_parity] = values;
  require(0 <= row_parity && row_parity < columns && 0 <= column_parity && column_parity < rows &&
              rows <= ProductShape::max_disks / columns,
          "not the shape of a product code of at most 1,024 disks");
  return {
      .rows = rows, .columns = columns, .row_parity = row_parity, .column_parity = column_parity};
}

// The sampler keeps a row in one word, so the shorter side must run across.
ProductShape upright_shape(const ShapeTuple& values) {
  const ProductShape shape = checked_shape(values);
  return shape.columns > shape.rows ? shape.transposed() : shape;
}

ProductSampling checked_sampling(std::int64_t steps, std::size_t replicates, std::uint64_t seed) {
  require(steps >= 1 && steps <= max_steps, "steps must be from 1 to 2^26");
  return {.steps = steps, .replicates = replicates, .seed = seed};
}

}  // namespace

void bind_product_code(py::module_& module) {
  const py::call_guard<WithoutGil> without_gil;
  module.def(
      "count_product_patterns",
      [](const ShapeTuple& shape, std::int64_t prime) {
        require(prime > ProductShape::max_disks && prime < prime_bound,
                "prime must lie between 1,024 and 2^26");
        return count_product_patterns(checked_shape(shape), prime, signal_poll());
      },
      py::arg("shape"), py::arg("prime"), without_gil);
  module.def(
      "sample_recoverable_patterns",
      [](const ShapeTuple& shape, std::int64_t steps, std::size_t replicates, std::uint64_t seed) {
        return sample_recoverable_patterns(
            upright_shape(shape), checked_sampling(steps, replicates, seed), signal_poll());
      },
      py::arg("shape"), py::arg("steps"), py::arg("replicates"), py::arg("seed"), without_gil);
  module.def(
      "sample_unrecoverable_patterns",
      [](const ShapeTuple& shape, int max_failures, std::int64_t steps, std::size_t replicates,
         std::uint64_t seed) {
        const ProductShape upright = upright_shape(shape);
        require(max_failures >= 0 && max_failures <= upright.parity(),
                "max_failures must be from 0 to the number of parity disks");
        return sample_unrecoverable_patterns(
            upright, max_failures, checked_sampling(steps, replicates, seed), signal_poll());
      },
      py::arg("shape"), py::arg("max_failures"), py::arg("steps"), py::arg("replicates"),
      py::arg("seed"), without_gil);
}

}  // namespace mttdl
