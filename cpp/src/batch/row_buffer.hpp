// In place of a ColumnBuffer, for any number of points.
#pragma once

#include <memory>
#include <new>

#include "batch/block.hpp"

namespace mttdl {

class RowBuffer {
 public:
  // If it has to grow, its values are lost.
  void reserve(Index count) {
    if (count <= capacity_) return;
    const auto bytes = static_cast<std::size_t>(count) * sizeof(double);
    values_.reset(static_cast<double*>(::operator new(bytes, alignment)));
    capacity_ = count;
  }
  double* data() { return values_.get(); }

 private:
  static constexpr std::align_val_t alignment{alignof(ColumnBuffer)};
  struct Free {
    void operator()(double* values) const { ::operator delete(values, alignment); }
  };

  std::unique_ptr<double, Free> values_;
  Index capacity_ = 0;
};

}  // namespace mttdl
