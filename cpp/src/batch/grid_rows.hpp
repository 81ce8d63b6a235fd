// Runs a grid row by row, where only rates vary along its fastest axis that is no count. Every row
// then has the same arrays, so a kernel works out what follows from them once.
#pragma once

#include "batch/driver.hpp"
#include "batch/tiling.hpp"

namespace mttdl {

// Tells whether every point has its result. It gives up at the first row that needs a closer look.
// `axes` run from slowest to fastest.
bool try_grid_rows(const Engine& engine, const Kernel& kernel, const Batch& batch,
                   std::vector<Axis> axes, const Checkpoint& interrupt);

}  // namespace mttdl
