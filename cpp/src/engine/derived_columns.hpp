// Numbers that follow from a block's inputs. In a sweep, they often serve the next blocks too.
#pragma once

#include "batch/row_buffer.hpp"
#include "engine/streams.hpp"

namespace mttdl {

// `Buffer` is a RowBuffer if the inputs can vary along a row.
template <class Buffer, std::size_t Count, std::size_t... Inputs>
class DerivedColumns {
 public:
  // compute(inputs...) gives the numbers of a register of points.
  template <class Compute>
  void update(const Block& block, const Compute& compute) {
    const bool uniform = (block.in[Inputs].uniform() && ...);
    const int points =
        uniform ? std::min(points_to_write(block), shortest_row) : points_to_write(block);
    const Stamps stamps{block.in[Inputs].stamp...};
    if (stamps == stamps_ && points <= points_ && ((block.in[Inputs].stamp != 0) && ...)) return;
    stamps_ = stamps;
    points_ = points;
    uniform_ = uniform;
    if constexpr (std::is_same_v<Buffer, RowBuffer>) {
      for (RowBuffer& column : columns_) column.reserve(points);
    }
    fill(compute, Stream(block.in[Inputs])...);
  }

  Stream operator[](std::size_t k) { return {columns_[k].data(), uniform_}; }

 private:
  using Stamps = std::array<std::uint64_t, sizeof...(Inputs)>;

  template <class Compute, class... Streams>
  void fill(const Compute& compute, Streams... inputs) {
    std::array<double*, Count> columns{};
    for (std::size_t k = 0; k < Count; ++k) columns[k] = columns_[k].data();
    std::array<Register, Count> values{};
    for_each_pack<Register>(points_, [&, uniform = uniform_](Index first) {
      if (first == 0 || !uniform) values = compute(inputs.template at<Register>(first)...);
      for (std::size_t k = 0; k < Count; ++k) store(columns[k] + first, values[k]);
    });
  }

  std::array<Buffer, Count> columns_;
  Stamps stamps_{};  // of the inputs that they were computed from
  int points_ = 0;
  bool uniform_ = false;
};

}  // namespace mttdl
