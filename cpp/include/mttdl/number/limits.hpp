// The ends of the double range.
#pragma once

#include <limits>

namespace mttdl::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr double smallest = std::numeric_limits<double>::denorm_min();
// The brackets keep off the max macro of <windows.h>.
inline constexpr double largest = (std::numeric_limits<double>::max)();

}  // namespace mttdl::detail
