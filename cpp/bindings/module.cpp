#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of mttdl_fast. Private: it may change in any release.";
  mttdl::bind_engine(module);
  mttdl::bind_batch(module);
  mttdl::bind_quick(module);
  mttdl::bind_thread_count(module);
  mttdl::bind_xla(module);
  mttdl::bind_c_functions(module);
  mttdl::bind_pareto(module);
  mttdl::bind_product_code(module);
  mttdl::bind_systems(module);
  mttdl::bind_field(module);
}
