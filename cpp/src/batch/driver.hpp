// Runs a kernel over broadcast arrays, or on one point.
#pragma once

#include <span>
#include <vector>

#include "batch/array.hpp"

namespace mttdl {

// Each array broadcasts to `shape`. Vectors are aligned doubles with one more axis at the end, and
// outputs are doubles that overlap nothing.
struct Batch {
  std::vector<Index> shape;
  std::vector<Array> inputs, outputs, vector_inputs, vector_outputs;
  Options options;
  int threads = 1;
  bool stop_at_invalid = true;
};

// Returns the status bits. A point with a NaN or an invalid parameter gets NaN in every output.
unsigned run_batch(const Engine& engine, const Kernel& kernel, const Batch& batch,
                   const Checkpoint& interrupt);

// Tells whether every element is valid or NaN. It is quicker than first_invalid.
bool all_valid(const Engine& engine, const Array& array, const Parameter& parameter, int threads,
               const Checkpoint& interrupt);

// The same arithmetic as run_batch on one point, with no allocation of its own. NaN counts as
// invalid.
unsigned run_point(const Kernel& kernel, const Options& options, const double* inputs,
                   double* outputs);

}  // namespace mttdl
