// How quickly the queue of a regular cluster repairs its shards.
#pragma once

#include "mttdl/declustered/cluster.hpp"
#include "mttdl/number/dual.hpp"

namespace mttdl::detail::declustered {

// For x from 1 up. It forgives the rounding of a quotient that should be whole.
template <class B>
B whole_part(const B& x) {
  const B raised = min(x * (1 + 1e-12), B(0x1p50));
  const B nearest = nearest_integer(raised);
  return select(raised < nearest, nearest - 1.0, nearest);
}

// A job rebuilds one shard. It busies d + 1 disks, and reads d shards over one host's network.
template <class N>
struct RepairLimits {
  explicit RepairLimits(const Cluster<N>& cluster) {
    using B = PlainPart<N>;
    const B hosts = plain_part(cluster.hosts);
    const B disks = plain_part(cluster.disks_per_host);
    const N network = select(1.0 < hosts, cluster.network_speed, N(1e100)) / cluster.data;
    const N speed = min(cluster.rebuild_speed, network);
    job = max(cluster.shard_bytes / (speed * N(3600.0)), N(1.0 / 3600));
    window = cluster.detection_time + job;

    const B by_network = plain_part(network / speed);
    const B by_disks = (hosts * disks - 1.0) / (plain_part(cluster.data) + 1.0);
    slots = whole_part(max(min(by_disks, max(hosts - 1.0, B(1.0)) * by_network), B(1.0)));
    const B in_host = min(slots, min(disks - 1.0, whole_part(by_network)));
    const auto is_in_host = 0.0 < plain_part(cluster.rebuild_within) && 1.0 < disks;
    pace_of_domains = job / N(slots);
    pace_of_disks = job / N(select(is_in_host, in_host, slots));
    const B unlimited = clamp(min(whole_part(max(by_disks, B(1.0))), disks - 1.0), 1, 1e100);
    own_turn = select(is_in_host, pace_of_disks - job / N(unlimited), N(0.0));
  }

  // The hours for each group that has that many jobs side by side in the queue. Once one of them
  // has run, the group gives way to weaker ones.
  N pace_for(int jobs) const {
    return jobs == 1 ? pace_of_domains
                     : job / N(whole_part((slots + (jobs - 1.0)) / static_cast<double>(jobs)));
  }

  PlainPart<N> slots;
  N job;     // in hours
  N window;  // from a failure to the end of a job that need not wait
  // The hours between the ends of jobs while all slots are busy.
  N pace_of_domains;
  N pace_of_disks;
  // The queue's length leaves out a group's own job, which is as if that always found a slot. This
  // is what it adds where the network leaves a host only a few.
  N own_turn;
};

}  // namespace mttdl::detail::declustered
