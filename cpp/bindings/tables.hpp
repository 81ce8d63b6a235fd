// Python describes a system or a log as a dictionary of arrays.
#pragma once

#include <pybind11/numpy.h>

#include <vector>

namespace mttdl {

template <class Value>
std::vector<Value> column_of(const pybind11::dict& table, const char* name) {
  const auto values =
      table[name]
          .cast<pybind11::array_t<Value, pybind11::array::c_style | pybind11::array::forcecast>>();
  std::vector<Value> column(values.data(), values.data() + values.size());
  return column;
}

}  // namespace mttdl
