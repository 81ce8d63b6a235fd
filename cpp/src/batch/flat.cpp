#include "batch/flat.hpp"

#include <utility>

#include "batch/parallel_for.hpp"
#include "batch/validator.hpp"

namespace mttdl {
namespace {

constexpr auto row_offsets = [] {
  std::array<Index, block_capacity> offsets{};
  for (std::size_t i = 0; i < offsets.size(); ++i)
    offsets[i] = static_cast<Index>(i * sizeof(double));
  return offsets;
}();

// Four arrays of this length take 4 MB.
constexpr Index most_cached_points = 131'072;

struct TooLong : std::exception {};

// The first call starts the clock, so a quick kernel, which has no checkpoint, never reads it.
void check_time(void* start) {
  using namespace std::chrono_literals;
  auto& started = *static_cast<std::optional<Clock::time_point>*>(start);
  if (!started) {
    started = Clock::now();
  } else if (Clock::now() - *started > 1ms) {
    throw TooLong{};
  }
}

Block block_of(const FlatBatch& batch, Index count, const Checkpoint& checkpoint) {
  Block block;
  block.count = static_cast<int>(count);
  block.options = batch.options;
  block.operands = {batch.inputs.size(), batch.outputs.size()};
  block.checkpoint = checkpoint;
  block.in_cache = batch.points <= most_cached_points;
  return block;
}

// One thread's buffers, and its loop over blocks.
class BlockWorker {
 public:
  BlockWorker(const Engine& engine, const Kernel& kernel, const FlatBatch& batch, int size,
              const Checkpoint& checkpoint)
      : batch_(batch),
        size_(size),
        block_(block_of(batch, std::min<Index>(batch.points, size), checkpoint)),
        validator_(engine, kernel, block_, batch.stop_at_invalid) {
    for (std::size_t k = 0; k < batch.inputs.size(); ++k) {
      if (batch.inputs[k].data == nullptr)
        validator_.set_constant(k, batch.inputs[k].value, in_[k].data());
    }
  }

  void run(const ParallelFor::Range& blocks) {
    for (Index block = blocks.first; block < blocks.end; ++block) {
      if (batch_.points > size_ && (block < 4 || block % 4 == 0)) block_.checkpoint();
      process(block * size_);
    }
  }
  [[nodiscard]] unsigned status() const { return block_.status; }

 private:
  void process(Index first) {
    const int count = block_.count =
        static_cast<int>(std::min<Index>(batch_.points - first, size_));
    const bool in_place = count % widest_register == 0;
    for (std::size_t k = 0; k < batch_.inputs.size(); ++k) {
      const FlatInput& input = batch_.inputs[k];
      if (input.data == nullptr) continue;
      const std::byte* start = input.data + first * Index{sizeof(double)};
      const auto* values = reinterpret_cast<const double*>(start);
      if (!input.type.is_double) {
        input.type.read(start, row_offsets.data(), count, in_[k].data());
      } else if (!in_place) {
        std::copy_n(values, count, in_[k].data());
      }
      if (!in_place) in_[k].pad(count);
      validator_.set_column(k, input.type.is_double && in_place ? values : in_[k].data(),
                            input.type.is_integer);
    }
    const auto outputs = batch_.outputs;
    for (std::size_t k = 0; k < outputs.size(); ++k)
      block_.out[k] = in_place ? outputs[k] + first : out_[k].data();
    validator_.run_kernel();
    for (std::size_t k = 0; k < outputs.size() && !in_place; ++k)
      std::copy_n(block_.out[k], count, outputs[k] + first);
  }

  std::array<ColumnBuffer, most_inputs> in_;
  std::array<ColumnBuffer, most_outputs> out_;
  const FlatBatch& batch_;
  int size_;  // of a block
  Block block_;
  Validator validator_;
};

// Gives a kernel whole rows, in place.
class RowWorker {
 public:
  static bool suits(const Kernel& kernel, const FlatBatch& batch) {
    for (std::size_t k = 0; k < batch.inputs.size(); ++k) {
      const FlatInput& input = batch.inputs[k];
      const bool self_screened = ((kernel.self_screened >> k) & 1U) != 0;
      if (input.data != nullptr && !(self_screened && input.type.is_double)) return false;
    }
    return kernel.try_row != nullptr && batch.points >= shortest_row;
  }

  RowWorker(const Engine& engine, const Kernel& kernel, const FlatBatch& batch)
      : batch_(batch),
        row_(block_of(batch, shortest_row, {})),
        validator_(engine, kernel, row_, batch.stop_at_invalid) {
    for (std::size_t k = 0; k < batch.inputs.size(); ++k) {
      if (batch.inputs[k].data == nullptr)
        validator_.set_constant(k, batch.inputs[k].value, constants_[k].data());
    }
  }

  // Tells whether the points from `first` up to `end` have their results.
  bool try_points(Index first, Index end) {
    const Index whole = (end - first) / widest_register * widest_register;
    return whole >= shortest_row && try_row(first, whole) &&
           (first + whole == end || try_row(end - shortest_row, shortest_row));
  }

 private:
  bool try_row(Index first, Index count) {
    row_.count = static_cast<int>(count);
    for (std::size_t k = 0; k < batch_.inputs.size(); ++k) {
      if (const std::byte* data = batch_.inputs[k].data)
        validator_.set_column(k, reinterpret_cast<const double*>(data) + first, false);
    }
    for (std::size_t k = 0; k < batch_.outputs.size(); ++k) row_.out[k] = batch_.outputs[k] + first;
    return validator_.try_row();
  }

  alignas(64) std::array<std::array<double, shortest_row>, most_inputs> constants_;
  const FlatBatch& batch_;
  Block row_;
  Validator validator_;
};

// One thread's part of a batch. Once a row has failed it keeps to blocks, as more would follow.
// next_range(least) gives at least that many blocks, if so many are left.
template <class NextRange>
unsigned run_ranges(const Engine& engine, const Kernel& kernel, const FlatBatch& batch, int size,
                    const NextRange& next_range, const Checkpoint& checkpoint) {
  constexpr Index least_blocks_of_a_row = 16;  // Fewer take less time than sharing them does.
  ParallelFor::Range range = next_range(1);
  if (RowWorker::suits(kernel, batch)) {
    RowWorker rows(engine, kernel, batch);
    while (range.size() > 0 &&
           rows.try_points(range.first * size, std::min(range.end * size, batch.points))) {
      range = next_range(least_blocks_of_a_row);
      if (range.size() > 0) checkpoint();
    }
  }
  if (range.size() == 0) return 0;
  const auto blocks = std::make_unique<BlockWorker>(engine, kernel, batch, size, checkpoint);
  for (; range.size() > 0; range = next_range(1)) blocks->run(range);
  return blocks->status();
}

Index blocks_of(const FlatBatch& batch, int size) { return (batch.points - 1) / size + 1; }

}  // namespace

std::optional<unsigned> try_flat_serial(const Engine& engine, const Kernel& kernel,
                                        const FlatBatch& batch) try {
  std::optional<Clock::time_point> started;
  ParallelFor::Range left{0, blocks_of(batch, block_capacity)};
  const auto all_at_once = [&](Index /*least*/) { return std::exchange(left, {0, 0}); };
  return run_ranges(engine, kernel, batch, block_capacity, all_at_once, {check_time, &started});
} catch (const InvalidInput&) {
  return status::invalid;
} catch (const TooLong&) {
  return std::nullopt;
}

unsigned run_flat(const Engine& engine, const Kernel& kernel, const FlatBatch& batch, int threads,
                  const Checkpoint& interrupt) try {
  std::atomic<unsigned> bits{0};
  const int size = block_size(batch.points, threads);
  ParallelFor(blocks_of(batch, size), threads, interrupt)
      .run([&](const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint) {
        if (const unsigned own = run_ranges(engine, kernel, batch, size, next_range, checkpoint))
          bits |= own;
      });
  return bits;
} catch (const InvalidInput&) {
  return status::invalid;
}

}  // namespace mttdl
