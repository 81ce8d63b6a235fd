#include "batch/driver.hpp"

#include <algorithm>
#include <cstring>
#include <memory>
#include <stdexcept>

#include "batch/crew.hpp"
#include "batch/float_flags.hpp"
#include "batch/subset.hpp"
#include "batch/tiling.hpp"

namespace mttdl {
namespace {

constexpr Index double_size = sizeof(double);

// Where one operand's points lie within a block.
struct Placement {
  const Array* array;
  std::vector<Index> offsets;  // in bytes, or in doubles for vectors
  bool constant;
  Index stride;  // between all neighbours, or 0 if it varies

  [[nodiscard]] bool in_place(const std::byte* first, int count) const {
    return array->type.is_double && stride == double_size && count % widest_register == 0 &&
           reinterpret_cast<std::uintptr_t>(first) % alignof(double) == 0;
  }
};

class Plan {
 public:
  Plan(const Kernel& kernel, const Batch& batch, Index points)
      : arrays_(all_arrays(batch)),
        scalars_(batch.inputs.size() + batch.outputs.size()),
        tiling(axes(kernel, batch), capacity(points, batch.threads)) {
    for (std::size_t k = 0; k < arrays_.size(); ++k) {
      Placement placement{arrays_[k], tiling.offsets(k), true, 0};
      const Index stride = placement.offsets.size() > 1 ? placement.offsets[1] : 0;
      std::size_t uneven = 0;
      Index expected = 0;
      for (const Index offset : placement.offsets) {
        uneven |= static_cast<std::size_t>(offset - expected);
        expected += stride;
      }
      placement.constant = uneven == 0 && stride == 0;
      placement.stride = uneven == 0 ? stride : 0;
      if (k >= scalars_) {
        for (Index& offset : placement.offsets) offset /= double_size;
      }
      placements.push_back(std::move(placement));
      origins[k] = arrays_[k]->data;
    }
  }

 private:
  static std::vector<const Array*> all_arrays(const Batch& batch) {
    std::vector<const Array*> arrays;
    for (const auto* list :
         {&batch.inputs, &batch.outputs, &batch.vector_inputs, &batch.vector_outputs}) {
      for (const Array& array : *list) arrays.push_back(&array);
    }
    if (arrays.size() > most_operands) throw std::invalid_argument("too many operands");
    return arrays;
  }

  // A short batch may be slow for each point, so every thread gets a part of it.
  static int capacity(Index points, int threads) {
    const Index share = std::min<Index>((points - 1) / threads + 1, block_capacity);
    return share < widest_register ? static_cast<int>(share) : padded(static_cast<int>(share));
  }

  [[nodiscard]] std::vector<Axis> axes(const Kernel& kernel, const Batch& batch) const {
    std::vector<Axis> result;
    result.reserve(batch.shape.size());
    for (const Index extent : batch.shape) {
      result.push_back({extent, {}, false});
    }
    for (std::size_t k = 0; k < arrays_.size(); ++k) {
      const Array& array = *arrays_[k];
      const std::size_t own = array.shape.size() - (k < scalars_ ? 0 : 1);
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
    const std::size_t output = batch.outputs.empty() ? arrays_.size() - 1 : batch.inputs.size();
    std::ranges::stable_sort(result, std::ranges::greater{},
                             [&](const Axis& axis) { return std::abs(axis.strides[output]); });
    return result;
  }

  std::vector<const Array*> arrays_;
  std::size_t scalars_;

 public:
  Tiling tiling;
  Addresses origins{};
  std::vector<Placement> placements;  // inputs, outputs, vector inputs, vector outputs
};

struct InvalidInput : std::exception {};

// One thread's buffers, and its loop over blocks.
class Worker {
 public:
  Worker(const Engine& engine, const Kernel& kernel, const Batch& batch, const Plan& plan,
         const Checkpoint& checkpoint)
      : engine_(engine), kernel_(kernel), batch_(batch), plan_(plan) {
    block_.options = batch.options;
    block_.operands = {batch.inputs.size(), batch.outputs.size(), batch.vector_inputs.size(),
                       batch.vector_outputs.size()};
    block_.checkpoint = checkpoint;
  }

  unsigned run(const Crew::Take& take) {
    for (auto range = take(); range.first < range.end; range = take()) {
      Tiling::Cursor cursor(plan_.tiling, plan_.origins, range.first);
      for (Index block = range.first; block < range.end; ++block, cursor.advance()) {
        // Reading the clock is a noticeable part of a quick block. Slow ones have checkpoints
        // inside.
        if (block < 8 || (block - range.first) % 8 == 0) block_.checkpoint();
        process(cursor);
      }
    }
    return block_.status;
  }

 private:
  struct Loaded {
    const std::byte* first = nullptr;
    int count = 0;
    std::optional<bool> valid;  // empty until it is screened
  };

  void process(const Tiling::Cursor& cursor) {
    const Operands& operands = block_.operands;
    const auto vectors_of = [&](std::size_t operand) {
      const Placement& placement = plan_.placements[operand];
      return Vectors{reinterpret_cast<double*>(cursor.first(operand)), placement.offsets.data(),
                     placement.array->strides.back() / double_size, placement.constant};
    };

    block_.count = cursor.count();
    std::size_t operand = 0;
    for (; operand < operands.inputs; ++operand) load(operand, cursor.first(operand));
    for (std::size_t k = 0; k < operands.outputs; ++k, ++operand) {
      std::byte* first = cursor.first(operand);
      const bool in_place = plan_.placements[operand].in_place(first, block_.count);
      block_.out[k] = in_place ? reinterpret_cast<double*>(first) : out_[k].data();
    }
    for (std::size_t k = 0; k < operands.vector_inputs; ++k) {
      block_.vector_in[k] = vectors_of(operand++);
    }
    for (std::size_t k = 0; k < operands.vector_outputs; ++k) {
      block_.vector_out[k] = vectors_of(operand++);
    }

    solve();
    for (std::size_t k = 0; k < operands.outputs; ++k) {
      if (block_.out[k] == out_[k].data()) store(k, cursor.first(operands.inputs + k));
    }
  }

  void solve() {
    if (kernel_.try_unscreened != nullptr && screen(kernel_.self_screened) &&
        kernel_.try_unscreened(block_))
      return;
    if (screen(0)) return kernel_.run(block_);
    Subset(block_).choose([&](int point) { return admit(point); }).run(kernel_.run);
  }

  // Tells whether every input is valid, leaving aside the unscreened ones with a bit in `spared`.
  bool screen(unsigned spared) {
    bool valid = true;
    for (std::size_t k = 0; k < block_.operands.inputs; ++k) {
      std::optional<bool>& known = loaded_[k].valid;
      if (!known && ((spared >> k) & 1U) == 0) {
        Parameter parameter = kernel_.parameters[k];
        parameter.whole = parameter.whole && !batch_.inputs[k].type.is_integer;
        known = engine_.screen(block_.in[k], block_.count, parameter);
      }
      valid = valid && known.value_or(true) &&
              !kernel_.parameters[k].exceeded_by(
                  block_.in[k].high, [&](std::size_t other) { return block_.in[other].low; });
    }
    return valid;
  }

  // Makes input k a column, unless it is the one of the block before.
  void load(std::size_t k, const std::byte* first) {
    const Placement& placement = plan_.placements[k];
    const int count = block_.count;
    Loaded& loaded = loaded_[k];
    if (first == loaded.first &&
        (placement.constant ? count <= loaded.count : count == loaded.count))
      return;
    loaded = {first, count, std::nullopt};
    double* buffer = in_[k].data();
    Column& column = block_.in[k];
    column = {buffer, detail::not_a_number, detail::not_a_number, ++loads_};

    if (placement.constant) {
      placement.array->type.read(first, placement.offsets.data(), 1, buffer);
      std::fill_n(buffer, padded(count), buffer[0]);
      column.low = column.high = buffer[0];
      loaded.valid = kernel_.parameters[k].admits(buffer[0]);
    } else if (placement.in_place(first, count)) {
      column.values = reinterpret_cast<const double*>(first);
    } else {
      placement.array->type.read(first, placement.offsets.data(), count, buffer);
      in_[k].pad(count);
    }
  }

  void store(std::size_t k, std::byte* first) {
    const Placement& placement = plan_.placements[block_.operands.inputs + k];
    const double* values = out_[k].data();
    const auto scatter = [&, count = block_.count](const auto& offset) {
#pragma GCC unroll 8
      for (int i = 0; i < count; ++i) std::memcpy(first + offset(i), values + i, sizeof(double));
    };
    if (placement.stride != 0)
      return scatter([stride = placement.stride](int i) { return i * stride; });
    scatter([offsets = placement.offsets.data()](int i) { return offsets[i]; });
  }

  // Whether the kernel can take this point. If not, its outputs become NaN.
  bool admit(int point) {
    const auto input = [&](std::size_t k) { return block_.in[k].values[point]; };
    bool admitted = true;
    for (std::size_t k = 0; k < block_.operands.inputs; ++k) {
      const Parameter& rule = kernel_.parameters[k];
      const double value = input(k);
      if ((loaded_[k].valid == true || rule.admits(value)) && !rule.exceeded_by(value, input))
        continue;
      admitted = false;
      if (batch_.stop_at_invalid && !std::isnan(value)) throw InvalidInput{};
    }
    if (admitted) return true;

    for (std::size_t k = 0; k < block_.operands.outputs; ++k) {
      block_.out[k][point] = detail::not_a_number;
    }
    for (std::size_t k = 0; k < block_.operands.vector_outputs; ++k) {
      const Vectors& vectors = block_.vector_out[k];
      for (Index j = 0; j < batch_.vector_outputs[k].shape.back(); ++j) {
        vectors.base[vectors.offsets[point] + j * vectors.stride] = detail::not_a_number;
      }
    }
    return false;
  }

  std::array<ColumnBuffer, most_inputs> in_;
  std::array<ColumnBuffer, most_outputs> out_;
  const Engine& engine_;
  const Kernel& kernel_;
  const Batch& batch_;
  const Plan& plan_;
  Block block_;
  std::array<Loaded, most_inputs> loaded_;
  std::uint64_t loads_ = 0;
};

}  // namespace

unsigned run_batch(const Engine& engine, const Kernel& kernel, const Batch& batch,
                   const Checkpoint& interrupt) {
  Index points = 1;
  for (const Index extent : batch.shape) points *= extent;
  if (points == 0) return 0;

  const Plan plan(kernel, batch, points);
  std::atomic<unsigned> bits{0};
  try {
    Crew(plan.tiling.blocks(), batch.threads, interrupt)
        .run([&](const Crew::Take& take, const Checkpoint& checkpoint) {
          bits |= std::make_unique<Worker>(engine, kernel, batch, plan, checkpoint)->run(take);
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
