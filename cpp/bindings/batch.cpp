// Running a kernel over NumPy arrays, with the GIL released.
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <bit>

#include "batch/driver.hpp"
#include "bindings.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

constexpr Checkpoint signals{WithoutGil::check_signals, nullptr};

Array view_of(const py::array& array) {
  const py::dtype dtype = array.dtype();
  const char foreign_order = std::endian::native == std::endian::little ? '>' : '<';
  return {static_cast<std::byte*>(const_cast<void*>(array.data())),
          ElementType::of(dtype.kind(), static_cast<std::size_t>(dtype.itemsize()),
                          dtype.byteorder() == foreign_order),
          {array.shape(), array.shape() + array.ndim()},
          {array.strides(), array.strides() + array.ndim()}};
}

std::vector<Array> views_of(const std::vector<py::array>& arrays) {
  std::vector<Array> views;
  views.reserve(arrays.size());
  for (const py::array& array : arrays) views.push_back(view_of(array));
  return views;
}

unsigned evaluate(std::size_t handle, std::vector<Index> shape,
                  const std::vector<py::array>& inputs, const std::vector<py::array>& outputs,
                  const std::vector<py::array>& vector_inputs,
                  const std::vector<py::array>& vector_outputs, int repair, std::size_t states,
                  int threads, bool stop_at_invalid) {
  const Routine chosen = routine(handle);
  const Batch batch{std::move(shape),
                    views_of(inputs),
                    views_of(outputs),
                    views_of(vector_inputs),
                    views_of(vector_outputs),
                    {static_cast<Repair>(repair), chosen.form, chosen.variant, states},
                    threads,
                    stop_at_invalid};
  const WithoutGil release;
  return run_batch(active_engine(), *chosen.kernel, batch, signals);
}

std::optional<std::vector<Index>> find_invalid(const py::array& values, double lowest,
                                               double highest, bool whole, int threads) {
  const Parameter parameter{"", "", lowest, highest, whole};
  const Array array = view_of(values);
  const WithoutGil release;
  if (array.stored_size() > block_capacity &&
      all_valid(active_engine(), array, parameter, threads, signals)) {
    return std::nullopt;
  }
  return first_invalid(array, parameter, signals);
}

}  // namespace

void bind_batch(py::module_& module) {
  module.def("evaluate", &evaluate);
  module.def("first_invalid", &find_invalid);
  module.attr("INVALID") = status::invalid;
  module.attr("OVERFLOW") = status::overflow;
  module.attr("UNDERFLOW") = status::underflow;
  module.attr("REFUSED") = status::refused;
  module.attr("UNEQUAL_DISKS") = status::unequal_disks;
  module.attr("UNEQUAL_RACKS") = status::unequal_racks;
  module.attr("COMMON_FAILURES") = status::common_failures;
  module.attr("STRONG_GROWTH") = status::strong_growth;
  module.attr("FEW_HOSTS") = status::few_hosts;
  module.attr("MANY_ARRANGEMENTS") = status::many_arrangements;
}

}  // namespace mttdl
