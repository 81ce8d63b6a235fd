// The addresses of plain C functions, for Numba, ctypes and cffi. They touch no Python object, and
// give NaN for invalid input.
#include <algorithm>

#include "batch/driver.hpp"
#include "bindings.hpp"
#include "dispatch.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

const Kernel* mttdl_kernel = nullptr;
const Kernel* loss_kernel = nullptr;
const Kernel* gradient_kernel = nullptr;

using Outputs = std::array<double, most_outputs>;

Outputs evaluate(const Kernel& kernel, Form form, int repair,
                 std::initializer_list<double> inputs) noexcept {
  Outputs outputs;
  outputs.fill(detail::not_a_number);
  if (repair < 0 || repair > static_cast<int>(Repair::serial)) return outputs;
  try {
    run_point(kernel, {static_cast<Repair>(repair), form}, inputs.begin(), outputs.data());
  } catch (const std::bad_alloc&) {
    outputs.fill(detail::not_a_number);
  }
  return outputs;
}

template <Form form>
double c_mttdl(double data, double parity, double failure_rate, double repair_rate, double growth,
               double cap, double read_error, int repair, double groups) {
  return evaluate(*mttdl_kernel, form, repair,
                  {data, parity, failure_rate, repair_rate, growth, cap, read_error, groups})[0];
}

template <Form form>
double c_loss(double data, double parity, double failure_rate, double repair_rate, double growth,
              double cap, double read_error, int repair, double groups, double time) {
  return evaluate(
      *loss_kernel, form, repair,
      {data, parity, failure_rate, repair_rate, growth, cap, read_error, groups, time})[0];
}

double c_gradient(double data, double parity, double failure_rate, double repair_rate,
                  double growth, double cap, double read_error, int repair, double groups,
                  double* partials) {
  const Outputs outputs =
      evaluate(*gradient_kernel, Form::log, repair,
               {data, parity, failure_rate, repair_rate, growth, cap, read_error, groups});
  if (partials != nullptr) std::copy(outputs.begin() + 1, outputs.end(), partials);
  return outputs[0];
}

}  // namespace

void bind_c_functions(py::module_& module) {
  module.def("c_functions", [] {
    mttdl_kernel = &find_kernel(active_engine(), "mttdl");
    loss_kernel = &find_kernel(active_engine(), "loss");
    gradient_kernel = &find_kernel(active_engine(), "gradient");
    const auto address = [](auto* function) { return reinterpret_cast<std::uintptr_t>(function); };
    py::dict addresses;
    addresses["mttdl"] = address(c_mttdl<Form::value>);
    addresses["log_mttdl"] = address(c_mttdl<Form::log>);
    addresses["loss_probability"] = address(c_loss<Form::value>);
    addresses["log_loss_probability"] = address(c_loss<Form::log>);
    addresses["nines"] = address(c_loss<Form::nines>);
    addresses["log_mttdl_grad"] = address(c_gradient);
    return addresses;
  });
}

}  // namespace mttdl
