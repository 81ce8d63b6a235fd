#include "batch/grid_rows.hpp"

#include "batch/parallel_for.hpp"
#include "batch/row_runner.hpp"
#include "batch/scatter_buffer.hpp"

namespace mttdl {
namespace {

// Shorter rows cost more in overhead than blocks do, and longer ones would leave the cache.
constexpr Index shortest_grid_row = Index{2} * shortest_row;
constexpr Index longest_grid_row = 16'384;
// Where the results of several rows interleave, all of them must stay in the cache.
constexpr Index most_bytes_of_a_row = 1'048'576;

bool holds_doubles_in_place(const std::byte* first, Index stride) {
  return stride == double_size && reinterpret_cast<std::uintptr_t>(first) % alignof(double) == 0;
}

// Whether each input is one number for a whole row, or else one array for all the rows.
bool rows_share_arrays(const Kernel& kernel, const Batch& batch, const Axis& row,
                       const std::vector<Axis>& others) {
  for (std::size_t k = 0; k < batch.inputs.size(); ++k) {
    if (row.strides[k] == 0) continue;
    const Array& input = batch.inputs[k];
    const auto moves = [k](const Axis& axis) { return axis.strides[k] != 0; };
    if (std::ranges::any_of(others, moves) || !RowRunner::may_vary(kernel, k, input.type) ||
        !holds_doubles_in_place(input.data, row.strides[k])) {
      return false;
    }
  }
  return true;
}

// One thread's buffers, and its loop over rows. Each block of the tiling is a row's first point.
class RowWorker {
 public:
  RowWorker(const Engine& engine, const Kernel& kernel, const Batch& batch, const Axis& row,
            const Tiling& tiling)
      : rows_(engine, kernel, batch.options, true),
        scatter_buffer_(engine),
        batch_(batch),
        row_(row),
        tiling_(tiling),
        output_(batch.inputs.size()) {
    for (std::size_t k = 0; k < output_; ++k) {
      origins_[k] = batch.inputs[k].data;
      load(k, origins_[k]);
    }
    origins_[output_] = batch.outputs[0].data;
  }

  // Stops once a row of any thread has `failed`.
  void run(const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint,
           std::atomic<bool>& failed) {
    for (auto range = next_range(); range.size() > 0; range = next_range()) {
      Tiling::Cursor cursor(tiling_, origins_, range.first);
      for (Index row = range.first; row < range.end; ++row, cursor.advance()) {
        if ((row - range.first) % 8 == 0) checkpoint();
        for (const std::size_t k : tiling_.moving()) {
          if (k != output_ && cursor.first(k) != loaded_[k]) load(k, cursor.first(k));
        }
        if (!rows_.try_row(row_.extent, results_at(cursor.first(output_)))) failed = true;
        if (failed) return;
      }
    }
    scatter_buffer_.flush();
  }

 private:
  void load(std::size_t k, std::byte* first) {
    loaded_[k] = first;
    if (row_.strides[k] != 0) return rows_.set_column(k, first);
    rows_.set_constant(k, batch_.inputs[k].type.read_one(first));
  }

  double* results_at(std::byte* first) {
    const Index stride = row_.strides[output_];
    if (holds_doubles_in_place(first, stride)) return reinterpret_cast<double*>(first);
    if (offsets_.empty()) {
      offsets_.resize(static_cast<std::size_t>(row_.extent));
      repeat_along_axis(offsets_.data(), 1, row_.extent, stride);
    }
    return scatter_buffer_.buffer_for(first, static_cast<int>(row_.extent), offsets_.data());
  }

  RowRunner rows_;
  ScatterBuffer scatter_buffer_;
  const Batch& batch_;
  const Axis& row_;
  const Tiling& tiling_;
  std::size_t output_;  // its number among the operands
  Addresses origins_{}, loaded_{};
  std::vector<Index> offsets_;  // of a row's results
};

}  // namespace

bool try_grid_rows(const Engine& engine, const Kernel& kernel, const Batch& batch,
                   std::vector<Axis> axes, const Checkpoint& interrupt) {
  std::erase_if(axes, [](const Axis& axis) { return axis.extent == 1; });
  const auto fastest =
      std::find_if(axes.rbegin(), axes.rend(), [](const Axis& axis) { return !axis.shapes_loop; });
  if (axes.size() < 2 || fastest == axes.rend()) return false;
  const Axis row = *fastest;
  axes.erase(std::next(fastest).base());
  const Index bytes = row.extent * std::abs(row.strides[batch.inputs.size()]);
  if (row.extent < shortest_grid_row || row.extent > longest_grid_row ||
      bytes > most_bytes_of_a_row || !rows_share_arrays(kernel, batch, row, axes)) {
    return false;
  }

  for (Axis& axis : axes) axis.shapes_loop = false;  // The result is written in its own order.
  const Tiling tiling(axes, 1);
  std::atomic<bool> failed{false};
  ParallelFor(tiling.blocks(), batch.threads, interrupt)
      .run([&](const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint) {
        RowWorker(engine, kernel, batch, row, tiling).run(next_range, checkpoint, failed);
      });
  return !failed;
}

}  // namespace mttdl
