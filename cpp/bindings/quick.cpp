// The short path for numbers and small arrays. It gives None for anything that it cannot take or
// that is to be refused; the long path then gives the same digits, or names the fault.
#include <pybind11/numpy.h>

#include "batch/driver.hpp"
#include "batch/flat.hpp"
#include "bindings.hpp"
#include "quick_inputs.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

// Up to here, threads would not repay the time that it takes to learn how many there may be.
constexpr Index most_serial_points = Index{4} * block_capacity;
// Larger results are first checked against the memory that there is.
constexpr Index most_results = 2'000'000;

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

// Returns one output by itself, and several as a tuple.
template <class Output>
py::object packed(std::size_t count, const Output& output) {
  if (count == 1) return output(0);
  py::tuple results(count);
  for (std::size_t k = 0; k < count; ++k) results[k] = output(k);
  return results;
}

// Any other point may take long enough to need Ctrl-C, or to be worth releasing the GIL for.
bool is_surely_quick(const Kernel& kernel, std::span<const double> values) {
  constexpr double most_states = 16;
  for (std::size_t k = group_input::parity; k < kernel.parameters.size(); ++k) {
    if (kernel.parameters[k].shapes_loop && values[k] > most_states) return false;
  }
  return true;
}

py::object on_scalars(const Kernel& kernel, const Options& options, const QuickInputs& inputs) {
  std::array<double, most_inputs> values{};
  std::ranges::transform(inputs.all(), values.begin(), &FlatInput::value);
  std::array<double, most_outputs> outputs;
  std::optional<unsigned> status;
  if (is_surely_quick(kernel, values)) {
    status = run_point(kernel, options, values.data(), outputs.data());
  } else {
    std::array<double*, most_outputs> destinations;
    for (std::size_t k = 0; k < kernel.outputs; ++k) destinations[k] = &outputs[k];
    const KeepFloatFlags flags;
    status =
        try_flat_serial(active_engine(), kernel,
                        {1, inputs.all(), {destinations.data(), kernel.outputs}, options, true});
  }
  if (status != 0) return py::none();
  return packed(kernel.outputs, [&](std::size_t k) { return py::float_(outputs[k]); });
}

py::object on_arrays(const Kernel& kernel, const Options& options, const QuickInputs& inputs,
                     bool raises, py::handle threads, py::handle owner) {
  std::array<py::object, most_outputs> outputs;
  std::array<double*, most_outputs> destinations;
  for (std::size_t k = 0; k < kernel.outputs; ++k) {
    py::array output = inputs.new_output();
    destinations[k] = static_cast<double*>(output.mutable_data());
    outputs[k] = std::move(output);
  }
  const FlatBatch batch{
      inputs.points(), inputs.all(), {destinations.data(), kernel.outputs}, options, raises};
  std::optional<unsigned> status;
  if (inputs.points() <= most_serial_points) {
    const KeepFloatFlags flags;
    status = try_flat_serial(active_engine(), kernel, batch);
    if (!status) return py::none();  // The long path shares even a few points between threads.
  } else {
    const int count = thread_count(owner, threads);
    const WithoutGil release;
    status = run_flat(active_engine(), kernel, batch, count, {WithoutGil::check_signals, nullptr});
  }
  if ((*status & status::invalid) != 0) return py::none();
  if (*status != 0) owner.attr("report")(*status, raises);
  return packed(kernel.outputs, [&](std::size_t k) { return outputs[k]; });
}

// The owner is the Routine of the Python side. The table is None, or the doubles of a CodeTable for
// all the points. The kernel's parameters come last.
py::object evaluate_quickly(std::span<PyObject* const> arguments) {
  enum : std::uint8_t { handle, owner, repair, out, threads, errors, table, parameters };
  if (arguments.size() < parameters) throw std::invalid_argument("too few arguments");
  const Routine chosen = routine(PyLong_AsSize_t(arguments[handle]));
  const Kernel& kernel = *chosen.kernel;
  if (arguments.size() != parameters + kernel.parameters.size()) {
    throw std::invalid_argument("wrong number of parameters");
  }

  Options options{.form = chosen.form, .variant = chosen.variant};
  double count = 1;
  const bool raises = is_text(arguments[errors], "raise");
  const bool plain_call =
      arguments[out] == Py_None && read_repair(arguments[repair], options.repair) &&
      (raises || is_text(arguments[errors], "nan")) &&
      (arguments[threads] == Py_None ||
       (PyLong_Check(arguments[threads]) && read_number(arguments[threads], count) && count >= 1));
  if (!plain_call) return py::none();

  if (arguments[table] != Py_None) {
    options.code =
        static_cast<const double*>(py::reinterpret_borrow<py::array>(arguments[table]).data());
  }
  QuickInputs inputs;
  const Index most_points = most_results / static_cast<Index>(kernel.outputs);
  if (!inputs.read(arguments.subspan(parameters), most_points)) return py::none();
  if (inputs.are_scalars()) return on_scalars(kernel, options, inputs);
  return on_arrays(kernel, options, inputs, raises, arguments[threads], arguments[owner]);
}

// pybind11's dispatch would cost as much as a point does.
PyObject* quick(PyObject* /*module*/, PyObject* const* arguments, Py_ssize_t count) {
  try {
    return evaluate_quickly({arguments, static_cast<std::size_t>(count)}).release().ptr();
  } catch (py::error_already_set& error) {
    error.restore();
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_TypeError, error.what());
  }
  return nullptr;
}

}  // namespace

void bind_quick(py::module_& module) {
  static std::array<PyMethodDef, 2> methods{
      {{"quick", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(quick)), METH_FASTCALL,
        nullptr},
       {}}};
  if (PyModule_AddFunctions(module.ptr(), methods.data()) != 0) throw py::error_already_set();
}

}  // namespace mttdl
