// How often the parts of a regular cluster fail, and which shares of its groups each failure meets.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "mttdl/declustered/any_group.hpp"
#include "mttdl/declustered/bursts.hpp"
#include "mttdl/declustered/repair.hpp"
#include "mttdl/declustered/states.hpp"

namespace mttdl::detail::declustered {

// A group's shards are dealt out evenly over the racks, and over the hosts.
inline Shape shape_of(const Cluster<double>& cluster) {
  const double width = cluster.data + cluster.parity;
  const auto on_one_of = [&](double domains, double limit) {
    const double mean = std::min(width / domains, limit);
    const auto least = static_cast<int>(mean);
    return ShardRange{std::max(least, 1), least < mean ? least + 1 : least};
  };
  Shape shape{static_cast<int>(cluster.parity), cluster.bit_error_rate > 0, {ShardRange{1, 1}}};
  if (cluster.burst_share > 0 && cluster.disks_per_host > 1) {
    const int most = on_one_of(cluster.hosts, most_shards_of_a_burst).most;
    shape.takes[small_burst] = shape.takes[large_burst] = {1, most};
  }
  if (cluster.host_loss_rate > 0) shape.takes[host] = on_one_of(cluster.hosts, cluster.parity + 1);
  if (cluster.rack_loss_rate > 0) shape.takes[rack] = on_one_of(cluster.racks, cluster.parity + 1);
  return shape;
}

template <class N>
class Model {
 public:
  Model(const Cluster<N>& cluster, const States& states)
      : repair(cluster),
        groups(cluster.groups),
        read_error(0.0),
        states_(states),
        width_(cluster.data + cluster.parity),
        per_width_(N(1.0) / width_),
        per_host_(N(1.0) / cluster.hosts),
        per_rack_(N(1.0) / cluster.racks) {
    if (states.shape.has_read_errors)
      read_error =
          chance_of_any(cluster.bit_error_rate, N(8.0) * cluster.data * cluster.shard_bytes);
    add_sources(cluster);
    add_placement(cluster);
  }

  // One more failure of a source, as the groups in some state meet it.
  struct Threat {
    N rate;
    std::array<N, most_shards_of_a_burst> shares;  // of those groups, by the source's kinds
  };

  // Each shard that is missing takes a part out of those whose failure could add to it. The rate of
  // failures falls with the parts that are left, and each holds a larger share of the groups.
  Threat threat(const State& state, std::size_t source) const {
    const std::size_t first = states_.first_kinds[source];
    const std::size_t count = states_.first_kinds[source + 1] - first;
    const N& taken_out = taken_out_[source];
    N parts_left = N(1.0) - N(state.disk_failures()) * taken_out -
                   N(state.hosts) * max(per_host_, taken_out) -
                   N(state.racks) * max(per_rack_, taken_out);
    Threat result;
    N total(0.0);
    for (std::size_t i = 0; i < count; ++i) {
      result.shares[i] = shares[first + i] * exposure_left(state, first + i);
      total = total + result.shares[i];
    }
    parts_left = max(max(parts_left, total), N(0x1p-60));
    for (std::size_t i = 0; i < count; ++i) result.shares[i] = result.shares[i] / parts_left;
    result.rate = rates[source] * parts_left;
    if (source == disk) result.rate = result.rate * (N(1.0) + N(state.lone_disks) * kinship_);
    return result;
  }

  RepairLimits<N> repair;
  N groups;
  N read_error;                       // the chance of one in the shards that a job reads
  std::array<N, source_count> rates;  // in the whole cluster
  std::array<N, most_kinds> shares;  // of all groups, from which one failure takes that many shards

 private:
  // How many of so many domains hold at least, or exactly, that many shards of a group.
  N at_least(int shards, const N& domains) const {
    return min(max(width_ - N(shards - 1) * domains, N(0.0)), domains);
  }
  N exactly(int shards, const N& domains) const {
    return at_least(shards, domains) - at_least(shards + 1, domains);
  }

  void add_sources(const Cluster<N>& cluster) {
    const N disks = cluster.hosts * cluster.disks_per_host;
    const N failures = disks * cluster.failure_rate;
    rates = {failures, N(0.0), N(0.0), cluster.hosts * cluster.host_loss_rate,
             cluster.racks * cluster.rack_loss_rate};
    shares[0] = min(width_ / disks, N(1.0));
    if (states_.shape.takes[small_burst].most > 0) add_bursts(cluster, failures);
    for (std::size_t kind = states_.first_kinds[host]; kind < states_.kinds.size(); ++kind) {
      const auto [source, shards] = states_.kinds[kind];
      const N& domains = source == host ? cluster.hosts : cluster.racks;
      const bool is_fatal = shards > states_.shape.parity;
      holders_[kind] = is_fatal ? at_least(shards, domains) : exactly(shards, domains);
      shares[kind] = holders_[kind] / domains;
    }
  }

  void add_bursts(const Cluster<N>& cluster, const N& failures) {
    const BurstSizes<N> bursts = burst_sizes(cluster);
    for (std::size_t i = 0; i < bursts.sizes.size(); ++i) {
      rates[small_burst + i] = failures * bursts.rates[i];
      rates[disk] = max(rates[disk] - rates[small_burst + i] * bursts.sizes[i], N(0.0));
    }
    for (std::size_t kind = 1; kind < states_.first_kinds[host]; ++kind) {
      const auto [source, shards] = states_.kinds[kind];
      const N& size = bursts.sizes[source - small_burst];
      holders_[kind] = at_least(shards, cluster.hosts);
      shares[kind] = N(0.0);
      for (int held = shards; held <= states_.shape.takes[source].most; ++held) {
        shares[kind] =
            shares[kind] + exactly(held, cluster.hosts) * per_host_ *
                               chance_to_take(shards, held, size, cluster.disks_per_host);
      }
    }
  }

  // With one shard in each of its domains, a missing shard takes a whole domain out. With m in
  // each, the others stay exposed, and it takes out 1 / m^2 of one on the average that matters.
  void add_placement(const Cluster<N>& cluster) {
    const auto taken_out = [&](const N& per_domain) {
      const N each = max(width_ * per_domain, N(1.0));
      return per_domain / (each * each);
    };
    const N of_racks = select(1.0 < plain_part(cluster.racks), taken_out(per_rack_), N(0.0));
    const N usual = max(taken_out(per_host_), of_racks);
    for (std::size_t source = 0; source < source_count; ++source) {
      const N& whole = source == rack ? per_rack_ : per_host_;
      taken_out_[source] = states_.shape.takes[source].most > 1 ? max(usual, whole) : usual;
    }

    // A failure shows that its host is likely to be a bad one, which may hold another shard.
    const N fewest(whole_part(plain_part(width_ * per_host_) + 1.0) - 1.0);
    const N pairs = fewest * (width_ + width_ - cluster.hosts * (fewest + N(1.0)));
    kinship_ = cluster.unit_variance * pairs * per_width_ / max(width_ - N(1.0), N(1.0));
  }

  // The share of a healthy group's exposure to a kind that is left in a state.
  N exposure_left(const State& state, std::size_t kind) const {
    const Step& step = state.steps[kind];
    const int shards = states_.kinds[kind].shards;
    const N whole = width_ - N(state.missing);
    if (shards == 1 && step.scattered == state.missing) return whole * per_width_;
    N left = max(holders_[kind] - N(step.used), N(0.0));
    N all = max(holders_[kind], N(1.0));
    for (int i = 0; i < shards; ++i) {
      left = left * max(whole - N(i), N(0.0));
      all = all * max(whole + N(step.scattered - i), N(1.0));
    }
    return left / all;
  }

  const States& states_;
  N width_;
  N per_width_;
  N per_host_;
  N per_rack_;
  N kinship_;  // the variance between hosts, times the chance that two shards share one
  std::array<N, most_kinds> holders_;      // a group's domains that can give each kind
  std::array<N, source_count> taken_out_;  // the share of the parts that one failure takes out
};

}  // namespace mttdl::detail::declustered
