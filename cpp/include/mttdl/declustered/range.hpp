// Where the closed form agrees with the sampler, as bench/form_and_sampler.py measures.
#pragma once

#include "mttdl/declustered/losses.hpp"

namespace mttdl::detail::declustered {

inline constexpr double most_relative_bias = 0.15;
inline constexpr double most_other_arrangements = 0.4;
// These apply if a group has several shards in a host.
inline constexpr double most_parity_on_shared_hosts = 4;
inline constexpr double most_variance_on_shared_hosts = 2;
inline constexpr double most_burst_size_on_shared_hosts = 5;

// The form is the first term in the failure rates. The next ones are about half the chance that a
// first failure leads to a loss, the share of the mission that its repair takes, and for each
// parity the share of the time that the queue is busy.
template <class T>
Mask<T> are_failures_rare(const Cluster<T>& cluster, const Model<T>& model,
                          const Losses<T>& losses) {
  const RepairLimits<T>& repair = model.repair;
  const T shards = cluster.groups * (cluster.data + cluster.parity);
  const T rate = cluster.failure_rate + cluster.host_loss_rate + cluster.rack_loss_rate;
  const T of_a_host = cluster.failure_rate * (T(1.0) + cluster.unit_variance) / cluster.hosts;
  const T busy = shards * (rate * repair.pace_of_domains + of_a_host * repair.pace_of_disks) +
                 rate * (cluster.data + cluster.parity) * repair.window;
  const T bias = T(0.5) * (losses.times_chance + losses.times_hours / cluster.time);
  return bias <= losses.total() * (T(most_relative_bias) - cluster.parity * busy);
}

// Where a domain takes either of two numbers of shards, the groups that several have hit in
// different arrangements wait in one queue. The form gives each arrangement a queue of its own.
template <class T>
Mask<T> are_arrangements_few(const Losses<T>& losses) {
  return losses.times_arrangements <= T(most_other_arrangements) * losses.total();
}

// The form takes every disk to be as full as any other, and to hold at most one shard of a group.
// Chance makes disks with few shards unequal, which counts for more with each parity.
template <class B>
Mask<B> are_disks_alike(const Cluster<B>& cluster) {
  const B width = cluster.data + cluster.parity;
  const B disks = cluster.hosts * cluster.disks_per_host;
  const B least_shards = 10.0 * max(cluster.parity - 3.0, B(1.0));
  return least_shards * disks <= cluster.groups * width && width <= disks;
}

// Every rack gets as many shards, so the hosts of a smaller one are fuller.
template <class B>
Mask<B> are_racks_alike(const Cluster<B>& cluster) {
  const B in_a_rack = whole_part(cluster.hosts / cluster.racks);
  return in_a_rack * cluster.racks == cluster.hosts ||
         (4.0 <= in_a_rack && cluster.data + cluster.parity <= in_a_rack * cluster.racks);
}

// The form hardly follows which hosts the earlier failures have left with fewer shards. That error
// compounds with the parity, and with all that makes failures gather in one host.
template <class B>
Mask<B> are_hosts_enough(const Cluster<B>& cluster) {
  const B width = cluster.data + cluster.parity;
  // The fuller hosts are in the fuller racks, unless each rack is one host or a loss by itself.
  const auto are_racks_plain =
      cluster.rack_loss_rate == 0.0 || cluster.racks == cluster.hosts ||
      cluster.parity * cluster.racks < width ||
      whole_part(max(width / cluster.hosts, B(1.0))) * cluster.hosts == width;
  const auto are_bursts_small =
      cluster.burst_share == 0.0 || (cluster.burst_size <= most_burst_size_on_shared_hosts &&
                                     width <= cluster.hosts * double{most_shards_of_a_burst});
  return width <= cluster.hosts ||
         (are_racks_plain && cluster.parity <= most_parity_on_shared_hosts &&
          cluster.unit_variance <= most_variance_on_shared_hosts && cluster.growth == 0.0 &&
          are_bursts_small);
}

// Growth is left out, which is right if it adds little to the time that a host spends with j disks
// down. That time is weighted by j^3, as the risk is.
//
// Each disk returns after the time t. With j down, growth brings on another failure
// rho_j = t lambda (D - j) (g_j - 1) times as fast. So it adds e_(j+1) = rho_j (b_j + e_j) to the
// time b_j that bursts give, up to a mission for each outage that gets so far.
template <class B>
Mask<B> is_growth_negligible(const Cluster<B>& cluster, const B& outage) {
  const auto has_growth = 0.0 < cluster.growth && 1.0 < cluster.disks_per_host;
  if (!any(has_growth)) return !has_growth;
  const B rate = max(cluster.failure_rate, B(1e-50));
  const B exposure = rate * (1.0 + cluster.unit_variance) * outage;
  const B to_cap = min(rate / min(cluster.max_failure_rate, B(1e100)), B(1.0));
  const B goes_on = max(continuation(cluster.burst_size), B(1e-50));
  B grown = 1.0;
  B by_bursts = 1.0;
  B chance = 0.0;
  B added = 0.0;
  B usual_sum = 0.0;
  B added_sum = 0.0;
  for (int count = 1; any(B(count) <= cluster.disks_per_host); ++count) {
    const double down = count;
    const B weight = select(down <= cluster.disks_per_host, B(down * down * down), B(0.0));
    usual_sum = mul_add(weight, by_bursts, usual_sum);
    added_sum = mul_add(weight, min(added, chance * cluster.time / outage), added_sum);
    grown = min(grown * (1.0 + min(cluster.growth, B(1e50))), B(1e50));
    const B factor = grown / mul_add(grown - 1.0, to_cap, B(1.0));
    const B rho = clamp(exposure * (cluster.disks_per_host - down) * (factor - 1.0), 1e-50, 1e50);
    added = clamp(rho * (by_bursts + added), 1e-200, 1e200);
    chance = clamp(rho / (1.0 + rho) * (by_bursts + chance), 1e-200, 1.0);
    by_bursts = max(by_bursts * (down == 1 ? cluster.burst_share : goes_on), B(1e-200));
  }
  return !has_growth || added_sum <= most_relative_bias * usual_sum;
}

}  // namespace mttdl::detail::declustered
