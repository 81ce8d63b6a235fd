// Bursts within a host, as two sizes that stand for all of them.
#pragma once

#include <array>

#include "mttdl/declustered/cluster.hpp"
#include "mttdl/number/dual.hpp"

namespace mttdl::detail::declustered {

// The rates are those of one host, over the failure rate of all its disks together.
template <class N>
struct BurstSizes {
  std::array<N, 2> sizes;
  std::array<N, 2> rates;
};

// The chance that a burst which has taken two disks or more takes another.
template <class N>
N continuation(const N& mean_size) {
  return (mean_size - N(2.0)) / (mean_size - N(1.0));
}

// Newton's step from a root that is constant gives a dual number its derivative too.
template <class N>
N square_root(const N& x) {
  const N root(decay<PlainPart<N>>(-0.5 * log(plain_part(x))).remaining);
  return (root + x / root) * N(0.5);
}

// A size K is geometric from 2, and at most the host's D disks. The risk is close to a polynomial
// in K, so this is Gauss's two-point rule for the weight K (K - 1) P(K). With the single failures
// making up the rest of each disk's rate, it gets the moments 1 to 5 of a failure's size right.
template <class N>
BurstSizes<N> burst_sizes(const Cluster<N>& cluster) {
  using B = PlainPart<N>;
  const B disks = plain_part(cluster.disks_per_host);
  // These keep the rule defined where every burst has two disks.
  const N goes_on = continuation(cluster.burst_size) + N(0x1p-80);
  std::array<N, 4> moments{N(0x1p-70), N(0x1p-70), N(0x1p-70), N(0x1p-70)};  // of K - 2
  N mean(1.0);
  N reach(1.0);
  for (int count = 2;; ++count) {
    const double size = count;
    const auto is_open = size <= disks && 0x1p-150 < plain_part(reach);
    if (!any(is_open)) break;
    reach = select(is_open, reach, N(0.0));
    mean = mean + reach;
    N weight = select(size < disks, reach - reach * goes_on, reach) * N(size * (size - 1));
    for (N& moment : moments) {
      moment = moment + weight;
      weight = weight * N(size - 2);
    }
    reach = reach * goes_on;
  }

  // The sizes less 2 are the roots of the monic polynomial x^2 - sum x + product.
  const auto& [m0, m1, m2, m3] = moments;
  const N spread = m0 * m2 - m1 * m1 + N(0x1p-100) * m0 * m2;
  const N half_sum = (m0 * m3 - m1 * m2) / (spread + spread);
  const N product = max((m1 * m3 - m2 * m2) / spread, N(0.0));
  const N large = half_sum + square_root(max(half_sum * half_sum - product, N(0x1p-40)));
  const N small = product / large;
  const N of_large = max(m1 - m0 * small, N(0.0)) / (large - small);

  const N& share = cluster.burst_share;
  const N bursts = share / (N(1.0) - share + share * mean);
  const auto rate = [&](const N& weight, const N& x) {
    return bursts * weight / ((x + N(2.0)) * (x + N(1.0)));
  };
  return {{small + N(2.0), large + N(2.0)}, {rate(m0 - of_large, small), rate(of_large, large)}};
}

// The chance that a burst of that size takes exactly `taken` of a group's `held` disks in a host.
template <class N>
N chance_to_take(int taken, int held, const N& size, const N& disks) {
  N chance(1.0);
  for (int i = 0; i < held; ++i) {
    const N ways =
        i < taken ? (size - N(i)) * N((held - i) / (i + 1.0)) : disks - size - N(i - taken);
    chance = chance * max(ways, N(0.0)) / max(disks - N(i), N(1.0));
  }
  return chance;
}

}  // namespace mttdl::detail::declustered
