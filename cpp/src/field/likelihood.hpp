// The likelihood of a failure log.
//
// With i of its n drives down, a unit has events at the rate u R (1 - i / n) (1 + r)^i over its
// observed time, where R is its Law::plain_events and u is gamma with mean 1 and variance v. If it
// had N events, and that rate sums to u L over its history, then u integrates out:
//
//     E[u^N exp(-u L)] = (1 + v) (1 + 2 v) ... (1 + (N - 1) v) / (1 + v L)^(N + 1 / v).
//
// N is not known, since a follower is either of a burst or an event that came by chance. Both are
// summed over, so laws with and without bursts are laws of the same data.
#pragma once

#include <vector>

#include "batch/block.hpp"
#include "field/tally.hpp"

namespace mttdl::field {

// The logarithm, and its slopes in log_growth, burst_share, burst_goes_on, unit_variance and the
// logarithm of each event rate. It leaves out each failure's own log(event rate), and a constant.
std::vector<double> log_likelihood(const Tally& tally, const Law& law, int threads,
                                   const Checkpoint& interrupt);

}  // namespace mttdl::field
