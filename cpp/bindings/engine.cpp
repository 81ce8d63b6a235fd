// Loading an instruction set, and looking up its kernels.
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include <vector>

#include "bindings.hpp"
#include "dispatch/dispatch.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

// Both change only under the GIL.
const Engine* engine = nullptr;
std::vector<Routine>& routines() {
  static std::vector<Routine> all;
  return all;
}

}  // namespace

const Engine& active_engine() {
  if (engine == nullptr) throw std::logic_error("no engine is loaded");
  return *engine;
}

Routine routine(std::size_t handle) { return routines().at(handle); }

void bind_engine(py::module_& module) {
  module.def("supported_instruction_sets", &supported_instruction_sets);
  module.def("load_engine", [](const std::filesystem::path& directory, const std::string& name) {
    engine = &load_engine(directory, name);
  });
  module.def("eigen_version", [] { return active_engine().eigen_version; });

  module.def("routine", [](const std::string& name, int form, int variant) {
    routines().push_back({&find_kernel(active_engine(), name), static_cast<Form>(form), variant});
    return routines().size() - 1;
  });
  module.def("outputs", [](std::size_t handle) { return routine(handle).kernel->outputs; });
  module.def("ceilings", [](std::size_t handle) {
    std::vector<std::pair<std::size_t, int>> pairs;
    const auto rules = routine(handle).kernel->parameters;
    for (std::size_t k = 0; k < rules.size(); ++k) {
      if (rules[k].not_above != detail::no_input) pairs.emplace_back(k, rules[k].not_above);
    }
    return pairs;
  });
  module.def("parameters", [](std::size_t handle) {
    py::list rules;
    for (const Parameter& rule : routine(handle).kernel->parameters) {
      rules.append(
          py::make_tuple(rule.name, rule.requirement, rule.lowest, rule.highest, rule.whole));
    }
    return rules;
  });
}

}  // namespace mttdl
