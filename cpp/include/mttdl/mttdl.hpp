// The C++ interface: header-only, C++20, and free of dependencies.
//
// The names in namespace mttdl keep working from release to release; mttdl::detail may change.
// Invalid parameters throw std::invalid_argument, and NaN gives NaN. Do not build with -ffast-math.
#pragma once

#include <stdexcept>
#include <string>

// <windows.h> makes macros of these names, unless it is told not to.
#pragma push_macro("min")
#pragma push_macro("max")
#undef min
#undef max

#include "mttdl/group.hpp"
#include "mttdl/metrics/group_gradient.hpp"
#include "mttdl/metrics/hazard.hpp"
#include "mttdl/rates/code_rates.hpp"
#include "mttdl/solve/slow_pole.hpp"
#include "mttdl/solve/transient.hpp"

namespace mttdl {

// log MTTDL, and its partial derivative in each parameter.
struct Gradient {
  double value;
  double failure_rate, repair_rate, growth, max_failure_rate, read_error;
};

namespace detail {

using WideDouble = Scaled<double>;

inline bool is_missing(double value, const Parameter& parameter) {
  if (parameter.admits(value)) return false;
  if (std::isnan(value)) return true;
  throw std::invalid_argument(std::string(parameter.name) + " must be " + parameter.requirement);
}

inline bool has_missing(const Group& group) {
  if (group.repair > Repair::serial) throw std::invalid_argument("repair must be a mttdl::Repair");
  const std::array values = inputs_of(group);
  bool missing = false;
  for (std::size_t k = 0; k < values.size(); ++k) {
    missing = is_missing(values[k], parameter::group[k]) || missing;
  }
  return missing;
}

// Not finite where the group needs a slower route.
inline double quick_mttdl(const Group& group) {
  if (!is_moderate(group, group) || group.parity > most_short_parity) return infinity;
  const auto prepared = moderate_group(group, inverse_cap(group.max_failure_rate));
  const LaneStates<double> states(group);
  const auto shorten = shortened_by_read_errors<double>(group, deepest_plain_decay);
  return resets(group.repair) ? short_mttdl<true>(prepared, states, shorten)
                              : short_mttdl<false>(prepared, states, shorten);
}

inline WideDouble fleet_mttdl(const Group& group) {
  return general_mttdl<WideDouble>(group, {}) / group.groups;
}

inline WideDouble fleet_hazard(const Group& group, double time) {
  const bool no_time = is_missing(time, parameter::time);
  if (has_missing(group) || is_missing(group.parity, parameter::transient_parity) || no_time) {
    return not_a_number;
  }
  std::vector<StateRates<WideDouble>> chain;
  mds_rates(group, chain, {});
  auto [hazard, proven] = slow_pole_hazard(chain, WideDouble(time));
  if (!proven) hazard = Transient<double>(chain, {1.0}, time, Focus::loss).hazard();
  if (std::isnan(hazard.mantissa)) {
    throw std::invalid_argument("time times the rates is past the limit of about 1e190 jumps");
  }
  return hazard * group.groups;
}

}  // namespace detail

// The mean time to data loss; infinity where that is beyond the double range.
inline double mttdl(const Group& group) {
  if (detail::has_missing(group)) return detail::not_a_number;
  const double quick = detail::quick_mttdl(group);
  return std::isfinite(quick) ? quick : detail::plain(detail::fleet_mttdl(group));
}

inline double log_mttdl(const Group& group) {
  if (detail::has_missing(group)) return detail::not_a_number;
  const double quick = detail::quick_mttdl(group);
  return std::isfinite(quick) ? std::log(quick) : detail::log_of(detail::fleet_mttdl(group));
}

inline Gradient log_mttdl_grad(const Group& group) {
  using detail::plain;
  constexpr double nan = detail::not_a_number;
  if (detail::has_missing(group)) return {nan, nan, nan, nan, nan, nan};
  const auto slopes = detail::group_gradient<detail::WideDouble>(group, {});
  return {detail::log_of(slopes.mttdl / group.groups),
          plain(slopes.failure_rate),
          plain(slopes.repair_rate),
          plain(slopes.growth),
          plain(slopes.max_failure_rate),
          plain(slopes.read_error)};
}

// The chance of losing data within `time`; 0 where that is below the double range.
inline double loss_probability(const Group& group, double time) {
  const auto hazard = detail::fleet_hazard(group, time);
  return std::isnan(hazard.mantissa) ? hazard.mantissa
                                     : detail::plain(detail::one_minus_exp(hazard));
}

inline double log_loss_probability(const Group& group, double time) {
  const auto hazard = detail::fleet_hazard(group, time);
  return std::isnan(hazard.mantissa) ? hazard.mantissa : detail::log_loss_of(hazard);
}

inline double nines(const Group& group, double time = 8760) {
  return 0.0 - log_loss_probability(group, time) * std::numbers::log10e;
}

}  // namespace mttdl

#pragma pop_macro("max")
#pragma pop_macro("min")
