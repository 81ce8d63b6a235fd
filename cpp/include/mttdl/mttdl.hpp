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
#include "mttdl/metrics/causes.hpp"
#include "mttdl/metrics/code_gradient.hpp"
#include "mttdl/metrics/extended.hpp"
#include "mttdl/metrics/hazard.hpp"

namespace mttdl {

// log MTTDL, and its partial derivative in each of the paper's parameters.
struct Gradient {
  double value;
  double failure_rate, repair_rate, growth, max_failure_rate, read_error;
};

// And in the others. It takes longer, and memory in proportion to the parity.
struct FullGradient : Gradient {
  double disaster_rate, burst_share, burst_size;
};

// The share of each cause among the losses: the event that completes them.
struct Causes {
  double drive_failures, read_error, burst, disaster;
};

namespace detail {

using WideDouble = Scaled<double>;

[[noreturn]] inline void refuse(const Parameter& parameter) {
  throw std::invalid_argument(std::string(parameter.name) + " must be " + parameter.requirement);
}

inline bool is_missing(double value, const Parameter& parameter) {
  if (parameter.admits(value)) return false;
  if (std::isnan(value)) return true;
  refuse(parameter);
}

inline bool has_missing(const Group& group) {
  if (group.repair > Repair::serial) throw std::invalid_argument("repair must be a mttdl::Repair");
  const std::array values = inputs_of(group);
  bool missing = false;
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Parameter& rule = parameter::group[k];
    missing = is_missing(values[k], rule) || missing;
    if (rule.exceeded_by(values[k], [&](std::size_t other) { return values[other]; })) refuse(rule);
  }
  return missing;
}

inline bool has_missing(const Group& group, double time) {
  const bool no_time = is_missing(time, parameter::time);
  return has_missing(group) || is_missing(group.parity, parameter::transient_parity) || no_time;
}

inline CodeTable mds_table(const Group& group) {
  return {nullptr, static_cast<std::size_t>(group.parity) + 1};
}

template <class Use>
auto on_extended_chain(const Group& group, const Use& use) {
  std::vector<Failures<WideDouble>> storage;
  const Checkpoint none;
  return use(ExtendedChain<WideDouble>(group, group.failure_rate, mds_table(group), storage, none));
}

inline WideDouble unless_refused(const WideDouble& result) {
  if (!std::isnan(result.mantissa)) return result;
  throw std::invalid_argument("time times the rates is past the limit of about 1e190 jumps");
}

inline Gradient rounded(const GroupGradient<WideDouble>& slopes, double groups) {
  return {log_of(slopes.mttdl / groups), plain(slopes.failure_rate),     plain(slopes.repair_rate),
          plain(slopes.growth),          plain(slopes.max_failure_rate), plain(slopes.read_error)};
}

// Not finite where the group needs a slower route.
inline double quick_mttdl(const Group& group) {
  if (is_extended(group) || !is_moderate(group, group) || group.parity > most_short_parity)
    return infinity;
  constexpr TimeUnit unit = TimeUnit::by_parity;
  const LaneStates<double> states(group);
  const auto rates = short_rates<unit>(ModerateGroup<double>::of(group), states);
  const auto shorten = shortened_by_read_errors<double>(group, deepest_plain_decay);
  const double one_group = resets(group.repair) ? short_mttdl<true, unit>(rates, states, shorten)
                                                : short_mttdl<false, unit>(rates, states, shorten);
  return one_group / group.groups;
}

inline WideDouble fleet_mttdl(const Group& group) {
  if (!is_extended(group)) return general_mttdl<WideDouble>(group, {}) / group.groups;
  return on_extended_chain(group, [&](const auto& chain) { return extended_mttdl(group, chain); });
}

inline WideDouble fleet_hazard(const Group& group, double time) {
  if (has_missing(group, time)) return not_a_number;
  if (is_extended(group)) {
    return unless_refused(on_extended_chain(group, [&](const auto& chain) {
      const SlowPole pole = extended_pole_hazard(group, chain, WideDouble(time));
      return pole.proven ? pole.hazard : extended_matrix_hazard(group, chain, WideDouble(time));
    }));
  }
  std::vector<StateRates<WideDouble>> chain;
  fill_rates(group, WideDouble(group.failure_rate), mds_table(group), chain, {});
  const SlowPole pole = slow_pole_hazard(chain, WideDouble(time));
  if (pole.proven) return pole.hazard * group.groups;
  return unless_refused(Transient<double>(chain, {1.0}, time, Focus::loss).hazard()) * group.groups;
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

inline FullGradient log_mttdl_full_grad(const Group& group) {
  using detail::plain;
  constexpr double nan = detail::not_a_number;
  if (detail::has_missing(group)) return {{nan, nan, nan, nan, nan, nan}, nan, nan, nan};
  std::vector<detail::Failures<detail::WideDouble>> storage;
  const auto slopes = detail::extended_gradient(group, detail::mds_table(group), storage, {});
  return {detail::rounded(slopes, group.groups), plain(slopes.disaster_rate),
          plain(slopes.burst_share), plain(slopes.burst_size)};
}

inline Gradient log_mttdl_grad(const Group& group) {
  if (detail::has_missing(group) || detail::is_extended(group)) {
    return static_cast<Gradient>(log_mttdl_full_grad(group));
  }
  return detail::rounded(detail::group_gradient<detail::WideDouble>(group, {}), group.groups);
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

// Among the groups that are lost within `time`; NaN where none can be.
inline Causes loss_causes(const Group& group, double time = 8760) {
  using detail::plain;
  constexpr double nan = detail::not_a_number;
  if (detail::has_missing(group, time)) return {nan, nan, nan, nan};
  const auto losses = detail::on_extended_chain(group, [&](const auto& chain) {
    const detail::WideDouble mission(time);
    const auto pole = detail::extended_pole_hazard(group, chain, mission);
    if (!pole.proven || group.failure_rate == 0) {
      return detail::matrix_losses_by_cause(group, chain, mission);
    }
    std::vector<detail::BurstModeState<detail::WideDouble>> states;
    std::vector<detail::MissionState<detail::WideDouble>> times;
    return detail::pole_losses_by_cause(chain, pole.rate, mission, states, times);
  });
  const auto all = detail::unless_refused(losses[0] + losses[1] + losses[2] + losses[3]);
  return {plain(losses[0] / all), plain(losses[1] / all), plain(losses[2] / all),
          plain(losses[3] / all)};
}

}  // namespace mttdl

#pragma pop_macro("max")
#pragma pop_macro("min")
