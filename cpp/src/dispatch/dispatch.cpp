#include "dispatch/dispatch.hpp"

#include <algorithm>
#include <stdexcept>

#include "chain/sparse_lu.hpp"

#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <intrin.h>
#include <windows.h>
#else
#include <dlfcn.h>
#endif

namespace mttdl {
namespace {

#if defined(MTTDL_X86) && defined(_MSC_VER)
// A feature needs both its CPUID bits and an operating system that saves its registers.
bool has_features(unsigned extended_bits, unsigned long long saved_registers) {
  constexpr unsigned fma_and_xsave = (1U << 12U) | (1U << 27U);
  int basic[4], extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  return (static_cast<unsigned>(basic[2]) & fma_and_xsave) == fma_and_xsave &&
         (static_cast<unsigned>(extended[1]) & extended_bits) == extended_bits &&
         (_xgetbv(0) & saved_registers) == saved_registers;
}
// Under /arch:AVX2 the compiler uses BMI1 (bit 3) and BMI2 (bit 8) as well as AVX2 (bit 5).
bool has_avx2() { return has_features(0x128U, 0x06); }
bool has_avx512() { return has_features(0xD0030000U, 0xE6); }
#elif defined(MTTDL_X86)
bool has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
bool has_avx512() {
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
         __builtin_cpu_supports("avx512vl");
}
#endif

void* entry_point(const std::filesystem::path& library) {
#ifdef _WIN32
  const HMODULE handle = LoadLibraryW(library.c_str());
  if (handle == nullptr) throw std::runtime_error("cannot load " + library.string());
  return reinterpret_cast<void*>(GetProcAddress(handle, "mttdl_engine"));
#else
  void* handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle == nullptr) throw std::runtime_error(dlerror());
  return dlsym(handle, "mttdl_engine");
#endif
}

}  // namespace

std::vector<std::string> supported_instruction_sets() {
  std::vector<std::string> names{MTTDL_BASELINE};
#ifdef MTTDL_X86
  if (MTTDL_WITH_AVX2 && has_avx2()) names.emplace_back("avx2");
  if (MTTDL_WITH_AVX512 && has_avx2() && has_avx512()) names.emplace_back("avx512");
#endif
  return names;
}

const Engine& load_engine(const std::filesystem::path& directory,
                          const std::string& instruction_set) {
  const std::vector<std::string> supported = supported_instruction_sets();
  if (std::find(supported.begin(), supported.end(), instruction_set) == supported.end()) {
    throw std::invalid_argument("this CPU does not run " + instruction_set);
  }
  const auto library = directory / ("libmttdl_" + instruction_set + MTTDL_MODULE_SUFFIX);
  void* entry = entry_point(library);
  if (entry == nullptr) throw std::runtime_error(library.string() + " holds no engine");
  return *reinterpret_cast<const Engine* (*)()>(entry)();
}

const Kernel& find_kernel(const Engine& engine, std::string_view name) {
  if (name == sparse_lu_kernel.name) return sparse_lu_kernel;
  for (const Kernel& kernel : engine.kernels) {
    if (name == kernel.name) return kernel;
  }
  throw std::invalid_argument("no kernel is named " + std::string(name));
}

}  // namespace mttdl
