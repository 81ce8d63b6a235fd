// A kernel's window on the points that it is working on: one for a double, more for a pack.
#pragma once

#include <algorithm>
#include <cfloat>

#include "batch/block.hpp"
#include "batch/prefetch.hpp"
#include "mttdl/number/elementary.hpp"

namespace mttdl {

template <class B>
inline constexpr int width = B::lanes;
template <>
inline constexpr int width<double> = 1;

template <class B>
B load(const double* values) {
  if constexpr (std::is_same_v<B, double>) {
    return *values;
  } else {
    return B::load(values);
  }
}

inline void store(double* values, double x) { *values = x; }

template <class B>
detail::GroupOf<B> group_at(const Column* inputs, Repair repair, int first) {
  return detail::group_from<B>([&](int k) { return load<B>(inputs[k].values + first); }, repair);
}

// On a column that is read in place, the hardware prefetcher falls behind.
template <class B>
void prefetch_next_block(const double* values) {
  for (int lane = 0; lane < width<B>; lane += widest_register) {
    prefetch(reinterpret_cast<std::uintptr_t>(values) +
             static_cast<std::size_t>(block_capacity + lane) * sizeof(double));
  }
}

template <class B>
class Lanes {
 public:
  Lanes(Block& parent, int first) : block(parent), first_(first) {}

  B input(std::size_t k) const { return load<B>(block.in[k].values + first_); }

  B last_input() const { return input(block.operands.inputs - 1); }

  detail::GroupOf<B> group() const {
    return group_at<B>(block.in.data(), block.options.repair, first_);
  }

  B entry(std::size_t k, std::size_t index) const {
    const Vectors& vectors = block.vector_in[k];
    const double* column = vectors.base + static_cast<Index>(index) * vectors.stride;
    if (vectors.shared) return *column;
    if constexpr (width<B> == 1) {
      return column[vectors.offsets[first_]];
    } else {
      if (first_ + width<B> <= block.count) {
        // Where the vectors lie one after another, these calls sweep over those of later points.
        const Index* offsets = vectors.offsets + first_;
        const Index ahead = 32 * (offsets[1] - offsets[0]) + static_cast<Index>(index) * width<B>;
        prefetch(reinterpret_cast<std::uintptr_t>(vectors.base + offsets[0]) +
                 static_cast<std::uintptr_t>(ahead) * sizeof(double));
        return B::gather(column, offsets);
      }
      std::array<double, width<B>> values;
      for (int lane = 0; lane < width<B>; ++lane) {
        values.data()[lane] = column[vectors.offsets[std::min(first_ + lane, block.count - 1)]];
      }
      return load<B>(values.data());
    }
  }

  void write(std::size_t k, const B& x) const { store(block.out[k] + first_, x); }

  void write_entry(std::size_t k, std::size_t index, const B& x) const {
    const Vectors& vectors = block.vector_out[k];
    double* column = vectors.base + static_cast<Index>(index) * vectors.stride;
    std::array<double, width<B>> values;
    store(values.data(), x);
    for (int lane = 0; lane < std::min(width<B>, block.count - first_); ++lane) {
      column[vectors.offsets[first_ + lane]] = values.data()[lane];
    }
  }

  // Returns x as a double, and sets a status bit if it does not fit.
  template <class T>
  B rounded(const T& x) const {
    using detail::abs, detail::any;
    const B result = detail::plain(x);
    if constexpr (detail::is_scaled<T>) {
      const B size = abs(result);
      if (any(size > DBL_MAX && abs(x.mantissa) <= DBL_MAX)) block.status |= status::overflow;
      if (any(size < DBL_MIN && !detail::is_zero(x))) block.status |= status::underflow;
    }
    return result;
  }

  // Returns x or its logarithm, as the caller asked.
  template <class T>
  B in_form(const T& x) const {
    return block.options.form == Form::value ? rounded(x) : detail::log_of(x);
  }

  Block& block;

 private:
  int first_;
};

}  // namespace mttdl
