#include "batch/flat.hpp"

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
class FlatWorker {
 public:
  FlatWorker(const Engine& engine, const Kernel& kernel, const FlatBatch& batch, int size,
             const Checkpoint& checkpoint)
      : batch_(batch), size_(size), validator_(engine, kernel, block_, batch.stop_at_invalid) {
    block_.options = batch.options;
    block_.operands = {batch.inputs.size(), batch.outputs.size()};
    block_.checkpoint = checkpoint;
    block_.count = static_cast<int>(std::min<Index>(batch.points, size_));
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

Index blocks_of(const FlatBatch& batch, int size) { return (batch.points - 1) / size + 1; }

}  // namespace

std::optional<unsigned> try_flat_serial(const Engine& engine, const Kernel& kernel,
                                        const FlatBatch& batch) try {
  std::optional<Clock::time_point> started;
  const auto worker = std::make_unique<FlatWorker>(engine, kernel, batch, block_capacity,
                                                   Checkpoint{check_time, &started});
  worker->run({0, blocks_of(batch, block_capacity)});
  return worker->status();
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
        const auto worker = std::make_unique<FlatWorker>(engine, kernel, batch, size, checkpoint);
        for (auto range = next_range(); range.size() > 0; range = next_range()) worker->run(range);
        bits |= worker->status();
      });
  return bits;
} catch (const InvalidInput&) {
  return status::invalid;
}

}  // namespace mttdl
