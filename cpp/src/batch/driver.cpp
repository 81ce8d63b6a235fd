#include "batch/driver.hpp"

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <utility>

#include "batch/flat.hpp"
#include "batch/float_flags.hpp"
#include "batch/grid_rows.hpp"
#include "batch/parallel_for.hpp"
#include "batch/scatter_buffer.hpp"
#include "batch/tiling.hpp"
#include "batch/validator.hpp"

namespace mttdl {
namespace {

// Where one operand's points lie within a block.
struct OperandLayout {
  const Array* array;
  std::vector<Index> offsets;  // in bytes, or in doubles for vectors
  bool constant;
  Index stride;  // between all neighbours, or 0 if it varies

  [[nodiscard]] bool in_place(const std::byte* first, int count) const {
    return array->type.is_double && stride == double_size && count % widest_register == 0 &&
           reinterpret_cast<std::uintptr_t>(first) % alignof(double) == 0;
  }
};

std::vector<const Array*> all_arrays(const Batch& batch) {
  std::vector<const Array*> arrays;
  for (const auto* list :
       {&batch.inputs, &batch.outputs, &batch.vector_inputs, &batch.vector_outputs}) {
    for (const Array& array : *list) arrays.push_back(&array);
  }
  if (arrays.size() > most_operands) throw std::invalid_argument("too many operands");
  return arrays;
}

// From slowest to fastest.
std::vector<Axis> axes_of(const Kernel& kernel, const Batch& batch) {
  const std::vector<const Array*> arrays = all_arrays(batch);
  const std::size_t scalars = batch.inputs.size() + batch.outputs.size();
  std::vector<Axis> result;
  result.reserve(batch.shape.size());
  for (const Index extent : batch.shape) {
    result.push_back({extent, {}, false});
  }
  for (std::size_t k = 0; k < arrays.size(); ++k) {
    const Array& array = *arrays[k];
    const std::size_t own = array.shape.size() - (k < scalars ? 0 : 1);
    for (std::size_t i = 0; i < own; ++i) {
      if (array.shape[i] == 1) continue;
      Axis& axis = result.at(result.size() - own + i);
      if (array.shape[i] != axis.extent) throw std::invalid_argument("shapes do not broadcast");
      axis.strides[k] = array.strides[i];
      if (k < batch.inputs.size() && array.strides[i] != 0 && kernel.parameters[k].shapes_loop) {
        axis.shapes_loop = true;
      }
    }
  }
  // Follow the memory order of the first output.
  const std::size_t output = batch.outputs.empty() ? arrays.size() - 1 : batch.inputs.size();
  std::ranges::stable_sort(result, std::ranges::greater{},
                           [&](const Axis& axis) { return std::abs(axis.strides[output]); });
  return result;
}

struct Plan {
  Plan(const Batch& batch, const std::vector<Axis>& axes, Index points)
      : tiling(axes, block_size(points, batch.threads)) {
    const std::vector<const Array*> arrays = all_arrays(batch);
    const std::size_t scalars = batch.inputs.size() + batch.outputs.size();
    for (std::size_t k = 0; k < arrays.size(); ++k) {
      const bool single = k < scalars && arrays[k]->shape.empty();
      OperandLayout layout{arrays[k], single ? std::vector<Index>{0} : tiling.offsets(k), true, 0};
      const Index stride = layout.offsets.size() > 1 ? layout.offsets[1] : 0;
      std::size_t uneven = 0;
      Index expected = 0;
      for (const Index offset : layout.offsets) {
        uneven |= static_cast<std::size_t>(offset - expected);
        expected += stride;
      }
      layout.constant = uneven == 0 && stride == 0;
      layout.stride = uneven == 0 ? stride : 0;
      if (k >= scalars) {
        for (Index& offset : layout.offsets) offset /= double_size;
      }
      layouts.push_back(std::move(layout));
      origins[k] = arrays[k]->data;
    }
  }

  Tiling tiling;
  Addresses origins{};
  std::vector<OperandLayout> layouts;  // inputs, outputs, vector inputs, vector outputs
};

// One thread's buffers, and its loop over blocks.
class Worker {
 public:
  Worker(const Engine& engine, const Kernel& kernel, const Batch& batch, const Plan& plan,
         const Checkpoint& checkpoint)
      : scatter_buffer_(engine),
        plan_(plan),
        validator_(engine, kernel, block_, batch.stop_at_invalid, batch.vector_outputs) {
    block_.options = batch.options;
    block_.operands = {batch.inputs.size(), batch.outputs.size(), batch.vector_inputs.size(),
                       batch.vector_outputs.size()};
    block_.checkpoint = checkpoint;
  }

  unsigned run(const ParallelFor::NextRange& next_range) {
    for (auto range = next_range(); range.first < range.end; range = next_range()) {
      Tiling::Cursor cursor(plan_.tiling, plan_.origins, range.first);
      for (Index block = range.first; block < range.end; ++block, cursor.advance()) {
        // Reading the clock is a noticeable part of a quick block. Slow ones have checkpoints
        // inside.
        if (block < 8 || (block - range.first) % 8 == 0) block_.checkpoint();
        process(cursor);
      }
    }
    scatter_buffer_.flush();
    return block_.status;
  }

 private:
  struct Loaded {
    const std::byte* first = nullptr;
    int count = 0;
  };

  void process(const Tiling::Cursor& cursor) {
    const Operands& operands = block_.operands;
    const auto vectors_of = [&](std::size_t operand) {
      const OperandLayout& layout = plan_.layouts[operand];
      return Vectors{reinterpret_cast<double*>(cursor.first(operand)), layout.offsets.data(),
                     layout.array->strides.back() / double_size, layout.constant};
    };

    const int count_before = std::exchange(block_.count, cursor.count());
    if (block_.count == count_before) {
      for (const std::size_t k : plan_.tiling.moving()) {
        if (k < operands.inputs) load(k, cursor.first(k));
      }
    } else {
      for (std::size_t k = 0; k < operands.inputs; ++k) load(k, cursor.first(k));
    }
    std::size_t operand = operands.inputs;
    for (std::size_t k = 0; k < operands.outputs; ++k, ++operand) {
      std::byte* first = cursor.first(operand);
      const OperandLayout& layout = plan_.layouts[operand];
      if (layout.in_place(first, block_.count)) {
        block_.out[k] = reinterpret_cast<double*>(first);
      } else {
        block_.out[k] = k == 0
                            ? scatter_buffer_.buffer_for(first, block_.count, layout.offsets.data())
                            : out_[k].data();
      }
    }
    for (std::size_t k = 0; k < operands.vector_inputs; ++k) {
      block_.vector_in[k] = vectors_of(operand++);
    }
    for (std::size_t k = 0; k < operands.vector_outputs; ++k) {
      block_.vector_out[k] = vectors_of(operand++);
    }

    validator_.run_kernel();
    for (std::size_t k = 1; k < operands.outputs; ++k) {
      const std::size_t output = operands.inputs + k;
      if (block_.out[k] != out_[k].data()) continue;
      scatter<1>(out_[k].data(), 0, block_.count, cursor.first(output),
                 plan_.layouts[output].offsets.data());
    }
  }

  // Makes input k a column, unless it is the one of the block before.
  void load(std::size_t k, const std::byte* first) {
    const OperandLayout& layout = plan_.layouts[k];
    const int count = block_.count;
    Loaded& loaded = loaded_[k];
    if (first == loaded.first && (layout.constant ? count <= loaded.count : count == loaded.count))
      return;
    loaded = {first, count};
    const ElementType& type = layout.array->type;
    if (layout.in_place(first, count)) {
      return validator_.set_column(k, reinterpret_cast<const double*>(first), false);
    }
    double* buffer = in_[k].data();
    type.read(first, layout.offsets.data(), layout.constant ? 1 : count, buffer);
    if (layout.constant) return validator_.set_constant(k, buffer[0], buffer);
    in_[k].pad(count);
    validator_.set_column(k, buffer, type.is_integer);
  }

  std::array<ColumnBuffer, most_inputs> in_;
  std::array<ColumnBuffer, most_outputs> out_;
  ScatterBuffer scatter_buffer_;  // for the first output
  const Plan& plan_;
  Block block_;
  Validator validator_;
  std::array<Loaded, most_inputs> loaded_;
};

// Runs a batch that needs no plan, as each of its arrays is one number or one row of doubles.
std::optional<unsigned> try_as_flat(const Engine& engine, const Kernel& kernel, const Batch& batch,
                                    Index points, const Checkpoint& interrupt) {
  if (!batch.vector_inputs.empty() || !batch.vector_outputs.empty()) return std::nullopt;
  std::vector<FlatInput> inputs(batch.inputs.size());
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    const Array& array = batch.inputs[k];
    if (array.is_row_of_doubles(batch.shape)) {
      inputs[k] = {array.data, array.type};
    } else if (array.shape.empty()) {
      inputs[k].value = array.type.read_one(array.data);
    } else {
      return std::nullopt;
    }
  }
  std::vector<double*> outputs;
  for (const Array& array : batch.outputs) {
    if (!array.is_row_of_doubles(batch.shape)) return std::nullopt;
    outputs.push_back(reinterpret_cast<double*>(array.data));
  }
  return run_flat(engine, kernel, {points, inputs, outputs, batch.options, batch.stop_at_invalid},
                  batch.threads, interrupt);
}

}  // namespace

unsigned run_batch(const Engine& engine, const Kernel& kernel, const Batch& batch,
                   const Checkpoint& interrupt) {
  Index points = 1;
  for (const Index extent : batch.shape) points *= extent;
  if (points == 0) return 0;
  if (const auto bits = try_as_flat(engine, kernel, batch, points, interrupt)) return *bits;

  const std::vector<Axis> axes = axes_of(kernel, batch);
  if (kernel.try_row != nullptr && try_grid_rows(engine, kernel, batch, axes, interrupt)) return 0;

  const Plan plan(batch, axes, points);
  std::atomic<unsigned> bits{0};
  try {
    ParallelFor(plan.tiling.blocks(), batch.threads, interrupt)
        .run([&](const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint) {
          bits |=
              std::make_unique<Worker>(engine, kernel, batch, plan, checkpoint)->run(next_range);
        });
  } catch (const InvalidInput&) {
    return status::invalid;
  }
  return bits;
}

bool all_valid(const Engine& engine, const Array& array, const Parameter& parameter, int threads,
               const Checkpoint& interrupt) {
  Batch batch{array.shape, {array}, {}, {}, {}, {}, threads, true};
  for (std::size_t axis = 0; axis < array.shape.size(); ++axis) {
    if (array.strides[axis] == 0) batch.shape[axis] = std::min<Index>(array.shape[axis], 1);
  }
  batch.inputs[0].shape = batch.shape;
  const Kernel nothing{"", [](Block&) {}, {&parameter, 1}, 0};
  return run_batch(engine, nothing, batch, interrupt) == 0;
}

unsigned run_point(const Kernel& kernel, const Options& options, const double* inputs,
                   double* outputs) {
  const KeepFloatFlags flags;
  using Register = std::array<double, widest_register>;
  alignas(64) std::array<Register, most_inputs> in;
  alignas(64) std::array<Register, most_outputs> out;
  Block block;
  block.count = 1;
  block.options = options;
  block.operands = {kernel.parameters.size(), kernel.outputs};
  for (std::size_t k = 0; k < kernel.parameters.size(); ++k) {
    const Parameter& rule = kernel.parameters[k];
    if (!rule.admits(inputs[k]) ||
        rule.exceeded_by(inputs[k], [&](std::size_t other) { return inputs[other]; })) {
      return status::invalid;
    }
    in[k].fill(inputs[k]);
    block.in[k] = {in[k].data(), inputs[k], inputs[k]};
  }
  for (std::size_t k = 0; k < kernel.outputs; ++k) block.out[k] = out[k].data();
  kernel.run(block);
  for (std::size_t k = 0; k < kernel.outputs; ++k) outputs[k] = out[k][0];
  return block.status;
}

}  // namespace mttdl
