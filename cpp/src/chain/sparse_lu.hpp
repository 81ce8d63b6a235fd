// MTTDL by a general sparse LU, for comparison with the structured methods.
#pragma once

#include "batch/block.hpp"

namespace mttdl {

extern const Kernel sparse_lu_kernel;

}  // namespace mttdl
