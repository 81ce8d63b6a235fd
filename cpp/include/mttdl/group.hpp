// The parameters of one erasure-coded group.
// Do not edit: `make generate` writes this from python/mttdl_fast/_parameters.py.
#pragma once

#include <array>
#include <cstdint>

#include "mttdl/parameter.hpp"
#include "mttdl/repair.hpp"

namespace mttdl {
namespace detail {

template <class B>
struct GroupOf {
  // The data disks of one group.
  B data;
  // Its parity disks. The group survives the failure of any set of that many disks.
  B parity;
  // Failures of one disk per unit of time, while none is down.
  B failure_rate;
  // One over the mean time of a repair.
  B repair_rate;
  // Each failed disk multiplies the others' failure rate by 1 + growth.
  B growth = 0.0;
  // The rate at which that growth levels off.
  B max_failure_rate = infinity;
  // The chance of an unrecoverable error in reading one whole disk.
  B read_error = 0.0;
  // With i disks down, "concurrent" restores all at i times the repair rate, and "batch" at that
  // rate; "parallel" restores one at i times the rate, and "serial" at that rate.
  Repair repair = Repair::concurrent;
  // Independent groups, of which none may lose data. MTTDL is divided by it.
  B groups = 1.0;
  // Disks of one group that are down at the start, with their rebuild still to do.
  B failed = 0.0;
  // Repair runs only while at least this many disks of a group are down.
  B repair_threshold = 1.0;
  // Events per unit of time that destroy every group at once.
  B disaster_rate = 0.0;
  // The share of failure events that take several disks at once. failure_rate still counts every
  // failed disk.
  B burst_share = 0.0;
  // The mean number of disks that such a burst takes.
  B burst_size = 2.0;
};

// The numbers of a group in a row, as a kernel takes them. Its own inputs follow from `extra` on.
namespace group_input {
enum : std::uint8_t {
  data,
  parity,
  failure_rate,
  repair_rate,
  growth,
  max_failure_rate,
  read_error,
  groups,
  failed,
  repair_threshold,
  disaster_rate,
  burst_share,
  burst_size,
  extra
};
}

namespace parameter {

inline constexpr Parameter data{"data", "a whole number from 1 to 1e12", 1.0, 1000000000000.0, true,
                                true};
inline constexpr Parameter parity{
    "parity", "a whole number from 0 to the limit of 10,000,000 (split a wider stripe into groups)",
    0.0,      10000000.0,
    true,     true};
inline constexpr Parameter failure_rate{
    "failure_rate", "finite and not negative", 0.0, largest, false, false};
inline constexpr Parameter repair_rate{
    "repair_rate", "finite and not negative", 0.0, largest, false, false};
inline constexpr Parameter growth{"growth", "finite and not negative", 0.0, largest, false, false};
inline constexpr Parameter max_failure_rate{
    "max_failure_rate", "positive (inf for no cap)", smallest, infinity, false, false};
inline constexpr Parameter read_error{"read_error", "a probability from 0 to 1", 0.0, 1.0, false,
                                      false};
inline constexpr Parameter groups{"groups", "a whole number of at least 1", 1.0, largest, true,
                                  false};
inline constexpr Parameter failed{
    "failed",
    "a whole number from 0 to parity, the most failures that a group can survive",
    0.0,
    largest,
    true,
    false,
    group_input::parity};
inline constexpr Parameter repair_threshold{
    "repair_threshold", "a whole number of at least 1", 1.0, largest, true, false};
inline constexpr Parameter disaster_rate{
    "disaster_rate", "finite and not negative", 0.0, largest, false, false};
inline constexpr Parameter burst_share{"burst_share", "a share from 0 to 1", 0.0, 1.0, false,
                                       false};
inline constexpr Parameter burst_size{"burst_size", "from 2 to 1e12", 2.0, 1000000000000.0, false,
                                      false};

inline constexpr std::array group{
    data,   parity, failure_rate,     repair_rate,   growth,      max_failure_rate, read_error,
    groups, failed, repair_threshold, disaster_rate, burst_share, burst_size};

}  // namespace parameter

template <class B, class Input>
GroupOf<B> group_from(const Input& input, Repair repair) {
  return {input(group_input::data),
          input(group_input::parity),
          input(group_input::failure_rate),
          input(group_input::repair_rate),
          input(group_input::growth),
          input(group_input::max_failure_rate),
          input(group_input::read_error),
          repair,
          input(group_input::groups),
          input(group_input::failed),
          input(group_input::repair_threshold),
          input(group_input::disaster_rate),
          input(group_input::burst_share),
          input(group_input::burst_size)};
}

inline std::array<double, group_input::extra> inputs_of(const GroupOf<double>& group) {
  return {group.data,      group.parity,           group.failure_rate,  group.repair_rate,
          group.growth,    group.max_failure_rate, group.read_error,    group.groups,
          group.failed,    group.repair_threshold, group.disaster_rate, group.burst_share,
          group.burst_size};
}

}  // namespace detail

using Group = detail::GroupOf<double>;

}  // namespace mttdl
