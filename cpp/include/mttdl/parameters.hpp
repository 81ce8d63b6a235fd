// What each parameter may be. The C++ interface and the Python one check against these.
#pragma once

#include <array>
#include <cmath>
#include <limits>

namespace mttdl::detail {

struct Parameter {
  const char* name;
  const char* requirement;  // completes "<name> must be ..."
  double lowest = 0;
  double highest = std::numeric_limits<double>::max();
  bool whole = false;
  // Points that share this parameter run faster together.
  bool shapes_loop = false;

  [[nodiscard]] bool admits(double x) const {
    return x >= lowest && x <= highest && (!whole || x == std::floor(x));
  }
};

namespace parameter {

inline constexpr double largest = std::numeric_limits<double>::max();
inline constexpr double smallest = std::numeric_limits<double>::denorm_min();
inline constexpr const char* non_negative = "finite and not negative";
inline constexpr const char* positive = "finite and positive";

inline constexpr Parameter data{"data", "a whole number from 1 to 1e12", 1, 1e12, true, true};
inline constexpr Parameter parity{
    "parity", "a whole number from 0 to the limit of 10,000,000 (split a wider stripe into groups)",
    0,        1e7,
    true,     true};
inline constexpr Parameter failure_rate{"failure_rate", non_negative};
inline constexpr Parameter repair_rate{"repair_rate", non_negative};
inline constexpr Parameter growth{"growth", non_negative};
inline constexpr Parameter max_failure_rate{"max_failure_rate", "positive (inf for no cap)",
                                            smallest, std::numeric_limits<double>::infinity()};
inline constexpr Parameter read_error{"read_error", "a probability from 0 to 1", 0, 1};
inline constexpr Parameter groups{"groups", "a whole number of at least 1", 1, largest, true};
inline constexpr Parameter time{"time", non_negative};

// A loss probability may need a matrix of this order, at a cost that grows with its cube.
inline constexpr Parameter transient_parity{
    "parity",
    "a whole number from 0 to 2,000, the limit for loss over time (log_mttdl goes further)",
    0,
    2000,
    true,
    true};

inline constexpr std::array group{data,   parity,           failure_rate, repair_rate,
                                  growth, max_failure_rate, read_error,   groups};

}  // namespace parameter
}  // namespace mttdl::detail
