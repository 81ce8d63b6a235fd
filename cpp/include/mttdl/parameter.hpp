// What a parameter may be. The C++ interface and the Python one check against these.
#pragma once

#include <cmath>
#include <cstddef>

#include "mttdl/number/limits.hpp"

namespace mttdl::detail {

inline constexpr int no_input = -1;

struct Parameter {
  const char* name;
  const char* requirement;  // completes "<name> must be ..."
  double lowest = 0;
  double highest = largest;
  bool whole = false;
  // Points that share this parameter run faster together.
  bool shapes_loop = false;
  // The place of another input, which this one may not exceed.
  int not_above = no_input;

  [[nodiscard]] bool admits(double x) const {
    return x >= lowest && x <= highest && (!whole || x == std::floor(x));
  }
  // input(k) gives a point's other inputs. NaN exceeds nothing.
  template <class Input>
  [[nodiscard]] bool exceeded_by(double x, const Input& input) const {
    return not_above != no_input && x > input(static_cast<std::size_t>(not_above));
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
