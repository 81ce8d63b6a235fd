// What a parameter may be. The C++ interface and the Python one check against these.
#pragma once

#include <cmath>

#include "mttdl/number/limits.hpp"

namespace mttdl::detail {

struct Parameter {
  const char* name;
  const char* requirement;  // completes "<name> must be ..."
  double lowest = 0;
  double highest = largest;
  bool whole = false;
  // Points that share this parameter run faster together.
  bool shapes_loop = false;

  [[nodiscard]] bool admits(double x) const {
    return x >= lowest && x <= highest && (!whole || x == std::floor(x));
  }
};

// A group's own are in group.hpp.
namespace parameter {

inline constexpr Parameter time{"time", "finite and not negative"};

// A loss probability may need a matrix of this order, at a cost that grows with its cube.
inline constexpr Parameter transient_parity{
    "parity",
    "a whole number from 0 to 2,000, the limit for loss over time (log_mttdl goes further)",
    0,
    2000,
    true,
    true};

}  // namespace parameter
}  // namespace mttdl::detail
