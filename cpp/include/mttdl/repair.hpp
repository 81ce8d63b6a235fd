// The repair disciplines.
#pragma once

#include <cstdint>

namespace mttdl {

// The repair rate out of a state with i failed disks, and where it leads.
enum class Repair : std::uint8_t {
  concurrent,  // i mu, to state 0
  batch,       // mu, to state 0
  parallel,    // i mu, to state i - 1
  serial,      // mu, to state i - 1
};

namespace detail {

constexpr bool resets(Repair repair) {
  return repair == Repair::concurrent || repair == Repair::batch;
}
constexpr bool repairs_each_disk(Repair repair) {
  return repair == Repair::concurrent || repair == Repair::parallel;
}

}  // namespace detail
}  // namespace mttdl
