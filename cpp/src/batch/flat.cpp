#include "batch/flat.hpp"

#include <utility>

#include "batch/parallel_for.hpp"
#include "batch/row_runner.hpp"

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

// One thread's buffers, and its loop over blocks.
class BlockWorker {
 public:
  BlockWorker(const Engine& engine, const Kernel& kernel, const FlatBatch& batch, int size,
              const Checkpoint& checkpoint)
      : batch_(batch), size_(size), validator_(engine, kernel, block_, batch.stop_at_invalid) {
    block_.count = static_cast<int>(std::min<Index>(batch.points, size));
    block_.options = batch.options;
    block_.operands = {batch.inputs.size(), batch.outputs.size()};
    block_.checkpoint = checkpoint;
    block_.in_cache = batch.points <= most_cached_points;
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
      const std::byte* start = input.data + first * double_size;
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

bool suits_rows(const Kernel& kernel, const FlatBatch& batch) {
  for (std::size_t k = 0; k < batch.inputs.size(); ++k) {
    const FlatInput& input = batch.inputs[k];
    if (input.data != nullptr && !RowRunner::may_vary(kernel, k, input.type)) return false;
  }
  return kernel.try_row != nullptr && batch.points >= shortest_row;
}

void set_columns(RowRunner& rows, const FlatBatch& batch, Index first) {
  for (std::size_t k = 0; k < batch.inputs.size(); ++k) {
    if (const std::byte* data = batch.inputs[k].data)
      rows.set_column(k, data + first * double_size);
  }
}

// Takes each of a thread's ranges as one row, and returns the first one that is left for blocks.
// next_range(least) gives at least that many blocks, if so many are left.
template <class NextRange>
ParallelFor::Range run_rows(const Engine& engine, const Kernel& kernel, const FlatBatch& batch,
                            int size, const NextRange& next_range, const Checkpoint& checkpoint) {
  constexpr Index least_blocks = 16;  // Fewer take less time than sharing them does.
  RowRunner rows(engine, kernel, batch.options, batch.points <= most_cached_points);
  for (std::size_t k = 0; k < batch.inputs.size(); ++k) {
    if (batch.inputs[k].data == nullptr) rows.set_constant(k, batch.inputs[k].value);
  }
  set_columns(rows, batch, 0);
  if (!rows.are_promising()) return next_range(1);
  ParallelFor::Range range = next_range(least_blocks);
  while (range.size() > 0) {
    const Index first = range.first * size;
    set_columns(rows, batch, first);
    if (!rows.try_row(std::min(range.end * size, batch.points) - first, batch.outputs[0] + first))
      break;
    range = next_range(least_blocks);
    if (range.size() > 0) checkpoint();
  }
  return range;
}

// One thread's part of a batch. Once a row has failed it keeps to blocks, as more would follow.
template <class NextRange>
unsigned run_ranges(const Engine& engine, const Kernel& kernel, const FlatBatch& batch, int size,
                    const NextRange& next_range, const Checkpoint& checkpoint) {
  ParallelFor::Range range = suits_rows(kernel, batch)
                                 ? run_rows(engine, kernel, batch, size, next_range, checkpoint)
                                 : next_range(1);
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
