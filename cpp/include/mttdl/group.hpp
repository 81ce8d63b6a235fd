// The parameters of one erasure-coded group.
#pragma once

#include <cstdint>
#include <limits>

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

template <class B>
struct GroupOf {
  B data;
  B parity;
  B failure_rate;
  B repair_rate;
  B growth = 0.0;
  B max_failure_rate = std::numeric_limits<double>::infinity();
  B read_error = 0.0;
  Repair repair = Repair::concurrent;
  B groups = 1.0;
};

}  // namespace detail

using Group = detail::GroupOf<double>;

}  // namespace mttdl
