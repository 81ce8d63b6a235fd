// Runs a kernel over plain rows of numbers, with none of the planning of run_batch, which takes
// longer than a few thousand points do.
#pragma once

#include <optional>
#include <span>

#include "batch/array.hpp"

namespace mttdl {

// Aligned elements of eight bytes, one after another; or, without `data`, one value for all.
struct FlatInput {
  const std::byte* data = nullptr;
  ElementType type{};
  double value = 0;
};

struct FlatBatch {
  Index points;
  std::span<const FlatInput> inputs;
  std::span<double* const> outputs;
  Options options;
  bool stop_at_invalid;
};

// Returns the status bits.
unsigned run_flat(const Engine& engine, const Kernel& kernel, const FlatBatch& batch, int threads,
                  const Checkpoint& interrupt);

// Runs a few blocks on this thread. It cannot be interrupted, so it gives up, with no status, if
// they prove slow.
std::optional<unsigned> try_flat_serial(const Engine& engine, const Kernel& kernel,
                                        const FlatBatch& batch);

}  // namespace mttdl
