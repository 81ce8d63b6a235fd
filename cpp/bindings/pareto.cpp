#include "design/pareto.hpp"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "bindings.hpp"

namespace py = pybind11;

namespace mttdl {

void bind_pareto(py::module_& module) {
  using Values = py::array_t<double>;
  module.def("pareto_front",
             [](const Values& data, const Values& parity, const Values& durability) {
               std::vector<Layout> layouts;
               layouts.reserve(static_cast<std::size_t>(data.size()));
               for (py::ssize_t i = 0; i < data.size(); ++i) {
                 layouts.push_back({data.at(i), parity.at(i), durability.at(i)});
               }
               const WithoutGil release;
               return pareto_front(layouts);
             });
}

}  // namespace mttdl
