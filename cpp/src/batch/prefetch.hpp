// Asks for memory ahead of its use.
#pragma once

#include <cstdint>

namespace mttdl {

// Takes an integer, as the address may lie past an array's end, where no pointer may.
inline void prefetch([[maybe_unused]] std::uintptr_t address) {
#ifndef _MSC_VER
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);
#endif
}

inline void prefetch(const void* address) { prefetch(reinterpret_cast<std::uintptr_t>(address)); }

}  // namespace mttdl
