// The loss probability of a system, by importance sampling.
//
// A history is drawn from a defensive mixture: naturally with the probability a, and otherwise with
// one cut forced into it. Its score, which replay.cpp derives, is unbiased for any distributions
// and never above 1 / a. The scores vary no more as losses get rarer.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "batch/block.hpp"
#include "systems/history.hpp"
#include "systems/proposal.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

// Each block has a random stream of its own, so it does not matter which thread runs it.
struct Blocks {
  static constexpr int samples = 16;

  std::uint64_t seed;
  std::uint64_t first;
  std::size_t count;
  double natural_share;  // a
  double unit;           // of the scores, which keeps their squares in range
};

// The sums over the samples are listed in this order, and Sample::attribution follows.
enum Sum : std::uint8_t { scores, squared_scores, work, first_attribution };

class Estimator {
 public:
  Estimator(Description description, const Checkpoint& checkpoint)
      : system_(std::move(description), checkpoint),
        hazard_(system_),
        proposal_(system_, checkpoint) {}
  Estimator(const Estimator&) = delete;
  Estimator& operator=(const Estimator&) = delete;

  Proposal& proposal() { return proposal_; }

  // The groups must have been weighed.
  [[nodiscard]] std::vector<double> sample(const Blocks& blocks, int threads,
                                           const Checkpoint& interrupt) const;

 private:
  class Worker;

  System system_;
  CumulativeHazard hazard_;
  Proposal proposal_;
};

}  // namespace mttdl::systems
