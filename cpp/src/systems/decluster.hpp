// Declustered placement: every group on random disks, as evenly as the racks and hosts allow.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "batch/block.hpp"

namespace mttdl::systems {

// Host h is in rack h % racks, and has the disks from h * disks_per_host on.
struct Hardware {
  std::size_t racks;
  std::size_t hosts;
  std::size_t disks_per_host;
};

// Fills `disks` with one group of `width` shards after another.
void decluster(const Hardware& hardware, std::size_t width, std::uint64_t seed,
               std::span<std::int32_t> disks, const Checkpoint& checkpoint);

}  // namespace mttdl::systems
