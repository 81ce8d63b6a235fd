// The arguments of a call on the short path, as rows of numbers.
#pragma once

#include <pybind11/numpy.h>

#include <memory>

#include "batch/flat.hpp"
#include "batch/tiling.hpp"

namespace mttdl {

inline bool read_number(PyObject* object, double& value) {
  // Looking for a subclass of float takes longer than all the rest.
  if (!PyLong_CheckExact(object) && PyFloat_Check(object)) {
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

// Takes numbers, and arrays that broadcast. An array of the result's shape in C order is read in
// place. Any other is copied into a row, which is quicker than a plan only if the result is small.
class QuickInputs {
  using Numpy = pybind11::detail::npy_api;

 public:
  // Tells whether the short path can take these.
  bool read(std::span<PyObject* const> objects, Index most_points) {
    most_points_ = most_points;
    count_ = objects.size();
    for (std::size_t k = 0; k < count_; ++k) {
      const bool known = is_array(objects[k]) ? include_array(as_array(objects[k]), all_[k].type)
                                              : read_number(objects[k], all_[k].value);
      if (!known) return false;
    }
    for (std::size_t k = 0; k < count_ && !are_scalars(); ++k) {
      if (is_array(objects[k]) && !make_row(as_array(objects[k]), k)) return false;
    }
    return true;
  }

  [[nodiscard]] std::span<const FlatInput> all() const { return {all_.data(), count_}; }
  [[nodiscard]] bool are_scalars() const { return rank_ == 0; }
  [[nodiscard]] Index points() const { return points_; }

  // pybind11's own constructor would allocate the shape and the strides first.
  [[nodiscard]] pybind11::array new_output() const {
    const Numpy& numpy = Numpy::get();
    PyObject* array = numpy.PyArray_NewFromDescr_(
        numpy.PyArray_Type_, numpy.PyArray_DescrFromType_(Numpy::NPY_DOUBLE_),
        static_cast<int>(rank_), shape_.data() + (most_axes - rank_), nullptr, nullptr, 0, nullptr);
    if (array == nullptr) throw pybind11::error_already_set();
    return pybind11::reinterpret_steal<pybind11::array>(array);
  }

 private:
  static constexpr Index most_axes = 8;
  static constexpr Index most_copied_points = 1536;

  static bool is_array(PyObject* object) { return Py_TYPE(object) == Numpy::get().PyArray_Type_; }
  static pybind11::array as_array(PyObject* object) {
    return pybind11::reinterpret_borrow<pybind11::array>(object);
  }

  // Broadcasts the result's shape with the array's.
  bool include_array(const pybind11::array& array, ElementType& type) {
    const pybind11::dtype dtype = array.dtype();
    const char kind = dtype.kind();
    const Index rank = array.ndim();
    if ((kind != 'f' && kind != 'i') || dtype.byteorder() != '=' || rank == 0 || rank > most_axes)
      return false;
    type = ElementType::of(kind, static_cast<std::size_t>(dtype.itemsize()), false);
    rank_ = std::max(rank_, rank);
    for (Index axis = 0; axis < rank; ++axis) {
      const Index own = array.shape()[axis];
      Py_intptr_t& extent = shape_.data()[most_axes - rank + axis];
      if (own == 1 || own == extent) continue;
      if (extent != 1 || own == 0 || own > most_points_) return false;
      extent = own;
      points_ *= own;
      if (points_ > most_points_) return false;
    }
    return true;
  }

  bool make_row(const pybind11::array& array, std::size_t k) {
    FlatInput& input = all_[k];
    input.data = static_cast<const std::byte*>(array.data());
    constexpr int plain = Numpy::NPY_ARRAY_C_CONTIGUOUS_ | Numpy::NPY_ARRAY_ALIGNED_;
    if (array.size() == points_ && array.itemsize() == sizeof(double) &&
        pybind11::detail::check_flags(array.ptr(), plain)) {
      return true;
    }
    if (points_ > most_copied_points) return false;

    const auto length = static_cast<std::size_t>(points_);
    const auto offsets = std::make_unique_for_overwrite<Index[]>(length);
    offsets[0] = 0;
    Index filled = 1;
    for (Index back = 1; back <= rank_; ++back) {
      const Index axis = array.ndim() - back;
      const Index stride = axis >= 0 && array.shape()[axis] > 1 ? array.strides()[axis] : 0;
      filled = repeat_along_axis(offsets.get(), filled, shape_.data()[most_axes - back], stride);
    }
    copies_[k] = std::make_unique_for_overwrite<double[]>(length);
    input.type.read(input.data, offsets.get(), static_cast<int>(points_), copies_[k].get());
    input = {reinterpret_cast<const std::byte*>(copies_[k].get()),
             ElementType::of('f', sizeof(double), false)};
    return true;
  }

  std::array<FlatInput, most_inputs> all_;
  std::array<std::unique_ptr<double[]>, most_inputs> copies_;
  std::size_t count_ = 0;
  std::array<Py_intptr_t, most_axes> shape_{1, 1, 1, 1, 1, 1, 1, 1};  // the last `rank_` count
  Index most_points_ = 0;
  Index rank_ = 0;
  Index points_ = 1;
};

}  // namespace mttdl
