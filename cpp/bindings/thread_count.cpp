// What the default number of threads depends on. Python decides it; the short path remembers that.
#include <cstdlib>
#include <string>

#include "batch/cpu_affinity.hpp"
#include "bindings.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

PyObject* in_task = nullptr;  // a context variable

const char* thread_setting() {
  const char* setting = std::getenv("MTTDL_NUM_THREADS");
  return setting != nullptr ? setting : "";
}

bool is_in_task() {
  PyObject* value = nullptr;
  if (PyContextVar_Get(in_task, nullptr, &value) != 0) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(value).ptr() == Py_True;
}

}  // namespace

// Asking Python each time would add a fifth to a call on 10,000 points.
int thread_count(py::handle owner, py::handle threads) {
  struct Question {
    long long threads = -1;
    std::string setting;
    bool in_task = false;
    int cpus = 0;

    bool operator==(const Question&) const = default;
  };
  // Both change only under the GIL.
  static Question last_question;
  static int last_answer = 0;

  Question question = threads.is_none() ? Question{0, thread_setting(), is_in_task(), usable_cpus()}
                                        : Question{PyLong_AsLongLong(threads.ptr()), {}};
  if (question != last_question) {
    last_answer = owner.attr("thread_count")(threads).cast<int>();
    last_question = std::move(question);
  }
  return last_answer;
}

void bind_thread_count(py::module_& module) {
  in_task = PyContextVar_New("in_task", Py_False);
  if (in_task == nullptr) throw py::error_already_set();
  module.attr("in_task") = py::handle(in_task);
  module.def("thread_limits", [] {
    PyObject* text = PyUnicode_DecodeFSDefault(thread_setting());
    if (text == nullptr) throw py::error_already_set();
    return py::make_tuple(py::reinterpret_steal<py::object>(text), usable_cpus());
  });
}

}  // namespace mttdl
