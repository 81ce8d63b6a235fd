// The addresses of plain C functions, for Numba, ctypes and cffi. They touch no Python object, and
// give NaN for invalid input.
#include <algorithm>

#include "batch/driver.hpp"
#include "bindings.hpp"
#include "dispatch/dispatch.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

const Kernel* mttdl_kernel = nullptr;
const Kernel* loss_kernel = nullptr;
const Kernel* gradient_kernel = nullptr;

using Outputs = std::array<double, most_outputs>;

// A parameter that these functions lack keeps its default. A kernel without a time ignores it.
Outputs evaluate(const Kernel& kernel, Form form, const Group& group, double time = 0) noexcept {
  Outputs outputs;
  outputs.fill(detail::not_a_number);
  if (group.repair > Repair::serial) return outputs;
  std::array<double, most_inputs> inputs;
  *std::ranges::copy(detail::inputs_of(group), inputs.begin()).out = time;
  try {
    run_point(kernel, {group.repair, form}, inputs.data(), outputs.data());
  } catch (const std::bad_alloc&) {
    outputs.fill(detail::not_a_number);
  }
  return outputs;
}

Repair as_repair(int repair) {
  return static_cast<Repair>(repair < 0 ? 255 : std::min(repair, 255));
}

template <Form form>
double c_mttdl(double data, double parity, double failure_rate, double repair_rate, double growth,
               double cap, double read_error, int repair, double groups) {
  return evaluate(*mttdl_kernel, form,
                  {data, parity, failure_rate, repair_rate, growth, cap, read_error,
                   as_repair(repair), groups})[0];
}

template <Form form>
double c_loss(double data, double parity, double failure_rate, double repair_rate, double growth,
              double cap, double read_error, int repair, double groups, double time) {
  return evaluate(
      *loss_kernel, form,
      {data, parity, failure_rate, repair_rate, growth, cap, read_error, as_repair(repair), groups},
      time)[0];
}

double c_gradient(double data, double parity, double failure_rate, double repair_rate,
                  double growth, double cap, double read_error, int repair, double groups,
                  double* partials) {
  const Outputs outputs = evaluate(*gradient_kernel, Form::log,
                                   {data, parity, failure_rate, repair_rate, growth, cap,
                                    read_error, as_repair(repair), groups});
  if (partials != nullptr) std::copy_n(outputs.begin() + 1, gradient_kernel->outputs - 1, partials);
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
