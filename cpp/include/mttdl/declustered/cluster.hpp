// The parameters of a declustered cluster.
// Do not edit: `make generate` writes this from python/mttdl_fast/_parameters.py.
#pragma once

#include <array>
#include <cstdint>

#include "mttdl/parameter.hpp"

namespace mttdl::detail::declustered {

template <class N>
struct Cluster {
  N data;
  N parity;
  N hosts;
  N disks_per_host;
  N groups;
  N shard_bytes;
  N rebuild_speed;
  N failure_rate;
  N racks;
  N network_speed;
  N detection_time;
  N rebuild_within;
  N host_loss_rate;
  N rack_loss_rate;
  N bit_error_rate;
  N time;
  N burst_share;
  N burst_size;
  N unit_variance;
  N growth;
  N max_failure_rate;
};

// Its numbers in a row, as a kernel takes them. The kernel's own inputs follow from `extra` on.
namespace input {
enum : std::uint8_t {
  data,
  parity,
  hosts,
  disks_per_host,
  groups,
  shard_bytes,
  rebuild_speed,
  failure_rate,
  racks,
  network_speed,
  detection_time,
  rebuild_within,
  host_loss_rate,
  rack_loss_rate,
  bit_error_rate,
  time,
  burst_share,
  burst_size,
  unit_variance,
  growth,
  max_failure_rate,
  extra
};
}

namespace rule {

inline constexpr Parameter data{"data", "a whole number from 1 to 10,000", 1.0, 10000.0, true,
                                false};
inline constexpr Parameter parity{
    "parity", "a whole number from 0 to 12, the limit of the closed form", 0.0, 12.0, true, true};
inline constexpr Parameter hosts{
    "hosts", "a whole number from 1 to 1,000,000,000", 1.0, 1000000000.0, true, false};
inline constexpr Parameter disks_per_host{
    "disks_per_host", "a whole number from 1 to 10,000", 1.0, 10000.0, true, false};
inline constexpr Parameter groups{"groups", "a whole number from 1 to 1,000,000,000,000,000",
                                  1.0,      1000000000000000.0,
                                  true,     false};
inline constexpr Parameter shard_bytes{"shard_bytes", "from 1 to 1e+24", 1.0, 1e+24, false, false};
inline constexpr Parameter rebuild_speed{
    "rebuild_speed", "from 1e-06 to 1e+24", 1e-06, 1e+24, false, false};
inline constexpr Parameter failure_rate{
    "failure_rate", "an hourly rate from 0 to 1e6", 0.0, 1000000.0, false, false};
inline constexpr Parameter racks{
    "racks",     "a whole number from 1 to the number of hosts", 1.0, 1000000000.0, true, false,
    input::hosts};
inline constexpr Parameter network_speed{
    "network_speed", "at least 1e-6 (inf for no limit)", 1e-06, infinity, false, false};
inline constexpr Parameter detection_time{
    "detection_time", "from 0 to 1e+12", 0.0, 1000000000000.0, false, false};
inline constexpr Parameter rebuild_within{
    "rebuild_within", "0 for the cluster or 1 for the host", 0.0, 1.0, true, false};
inline constexpr Parameter host_loss_rate{
    "host_loss_rate", "an hourly rate from 0 to 1e6", 0.0, 1000000.0, false, false};
inline constexpr Parameter rack_loss_rate{
    "rack_loss_rate", "an hourly rate from 0 to 1e6", 0.0, 1000000.0, false, false};
inline constexpr Parameter bit_error_rate{"bit_error_rate", "from 0 to 1", 0.0, 1.0, false, false};
inline constexpr Parameter time{"time", "from 1e-12 to 1e+15", 1e-12, 1000000000000000.0, false,
                                false};
inline constexpr Parameter burst_share{"burst_share", "a share from 0 to 1", 0.0, 1.0, false,
                                       false};
inline constexpr Parameter burst_size{"burst_size", "from 2 to 1e12", 2.0, 1000000000000.0, false,
                                      false};
inline constexpr Parameter unit_variance{
    "unit_variance", "from 0 to 1e+09", 0.0, 1000000000.0, false, false};
inline constexpr Parameter growth{"growth", "finite and not negative", 0.0, largest, false, false};
inline constexpr Parameter max_failure_rate{
    "max_failure_rate", "positive (inf for no cap)", smallest, infinity, false, false};

inline constexpr std::array cluster{
    data,           parity,         hosts,           disks_per_host, groups,         shard_bytes,
    rebuild_speed,  failure_rate,   racks,           network_speed,  detection_time, rebuild_within,
    host_loss_rate, rack_loss_rate, bit_error_rate,  time,           burst_share,    burst_size,
    unit_variance,  growth,         max_failure_rate};

}  // namespace rule

template <class N, class Input>
Cluster<N> cluster_from(const Input& value) {
  return {
      value(input::data),           value(input::parity),         value(input::hosts),
      value(input::disks_per_host), value(input::groups),         value(input::shard_bytes),
      value(input::rebuild_speed),  value(input::failure_rate),   value(input::racks),
      value(input::network_speed),  value(input::detection_time), value(input::rebuild_within),
      value(input::host_loss_rate), value(input::rack_loss_rate), value(input::bit_error_rate),
      value(input::time),           value(input::burst_share),    value(input::burst_size),
      value(input::unit_variance),  value(input::growth),         value(input::max_failure_rate)};
}

}  // namespace mttdl::detail::declustered
