// The scalar fast path. It answers only where there is nothing to report, and otherwise returns
// None; the array path then gives the same digits, with its errors and warnings.
#include "batch/driver.hpp"
#include "bindings.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

// A longer chain is worth releasing the GIL for, and may need Ctrl-C.
constexpr double most_parity = 64;

bool read_number(PyObject* object, double& value) {
  if (PyFloat_Check(object)) {
    value = PyFloat_AS_DOUBLE(object);
    return true;
  }
  if (PyBool_Check(object)) return false;
  if (!PyLong_Check(object)) {
    // NumPy's integer scalars; an array has __index__ too, but also a length.
    if (PyIndex_Check(object) == 0 || PySequence_Check(object) != 0) return false;
  }
  value = static_cast<double>(PyLong_AsLongLong(object));
  if (value != -1) return true;
  PyErr_Clear();
  return false;
}

bool is_text(PyObject* object, const char* text) {
  return PyUnicode_Check(object) && PyUnicode_CompareWithASCIIString(object, text) == 0;
}

bool read_repair(PyObject* object, Repair& repair) {
  constexpr std::array names{"concurrent", "batch", "parallel", "serial"};
  for (std::size_t k = 0; k < names.size(); ++k) {
    repair = static_cast<Repair>(k);
    if (is_text(object, names[k])) return true;
  }
  return false;
}

// Arguments: the routine's handle, repair, out, threads, errors, and the kernel's parameters.
py::object evaluate_point(const py::args& arguments) {
  enum : std::uint8_t { handle, repair, out, threads, errors, parameters };
  const auto argument = [&](std::size_t k) { return PyTuple_GET_ITEM(arguments.ptr(), k); };
  const Routine chosen = routine(arguments[handle].cast<std::size_t>());
  const Kernel& kernel = *chosen.kernel;
  if (arguments.size() != parameters + kernel.parameters.size()) {
    throw py::type_error("wrong number of parameters");
  }

  Options options{.form = chosen.form, .variant = chosen.variant};
  double thread_count = 1;
  const bool plain_call =
      argument(out) == Py_None && read_repair(argument(repair), options.repair) &&
      (is_text(argument(errors), "raise") || is_text(argument(errors), "nan")) &&
      (argument(threads) == Py_None ||
       (PyLong_Check(argument(threads)) && read_number(argument(threads), thread_count) &&
        thread_count >= 1));
  if (!plain_call) return py::none();

  std::array<double, most_inputs> inputs{};
  for (std::size_t k = 0; k < kernel.parameters.size(); ++k) {
    if (!read_number(argument(parameters + k), inputs[k])) return py::none();
  }
  std::array<double, most_outputs> outputs;
  if (inputs[1] > most_parity || run_point(kernel, options, inputs.data(), outputs.data()) != 0) {
    return py::none();
  }
  if (kernel.outputs == 1) return py::float_(outputs[0]);
  py::tuple results(kernel.outputs);
  for (std::size_t k = 0; k < kernel.outputs; ++k) results[k] = outputs[k];
  return results;
}

}  // namespace

void bind_point(py::module_& module) { module.def("evaluate_point", &evaluate_point); }

}  // namespace mttdl
