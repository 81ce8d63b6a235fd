#pragma once

#include <pybind11/pybind11.h>

#include "batch/block.hpp"
#include "gil.hpp"

namespace mttdl {

void bind_engine(pybind11::module_& module);
void bind_batch(pybind11::module_& module);
void bind_quick(pybind11::module_& module);
void bind_thread_count(pybind11::module_& module);
void bind_xla(pybind11::module_& module);
void bind_c_functions(pybind11::module_& module);
void bind_pareto(pybind11::module_& module);
void bind_product_code(pybind11::module_& module);
void bind_systems(pybind11::module_& module);
void bind_field(pybind11::module_& module);

// The engine that the package loaded on import.
const Engine& active_engine();

// What owner.thread_count(threads) gives, where `threads` is None or a positive int.
int thread_count(pybind11::handle owner, pybind11::handle threads);

// A kernel with the options that make it one function of the package.
struct Routine {
  const Kernel* kernel;
  Form form;
  int variant;
};
// Returns a copy, as a daemon thread may still use it after the table is gone.
Routine routine(std::size_t handle);

}  // namespace mttdl
