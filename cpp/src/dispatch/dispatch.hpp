// Chooses the instruction set at run time.
//
// Each one is a shared library of its own that exports a single function. Linked together, their
// copies of an Eigen or standard template would share one symbol, and the linker might keep the
// AVX-512 copy for everyone.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "batch/block.hpp"

namespace mttdl {

// Those that were built and that this CPU runs, the fastest last.
std::vector<std::string> supported_instruction_sets();

const Engine& load_engine(const std::filesystem::path& directory,
                          const std::string& instruction_set);

// Among the engine's kernels and those that need no SIMD.
const Kernel& find_kernel(const Engine& engine, std::string_view name);

}  // namespace mttdl
