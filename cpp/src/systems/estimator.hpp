// The loss probability of a system, by importance sampling.
//
// A history is drawn naturally with the chance a, and otherwise with one cut forced into it. It
// scores its loss over the density of that mixture, a + (1 - a) forcing / total. That is unbiased
// for any laws, and never above 1 / a. Where losses are rare, `forcing` is about the number of cuts
// that the history has, so the scores hardly vary however rare they are.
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
  double natural_share;
  double unit;  // of the scores, which keeps their squares in range
};

// The sums over the samples are listed in this order, and Verdict::blame follows.
enum Sum : std::uint8_t { scores, squared_scores, work, first_blame };

class Estimator {
 public:
  Estimator(Description description, const Checkpoint& checkpoint)
      : system_(std::move(description), checkpoint),
        odds_(system_),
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
  Odds odds_;
  Proposal proposal_;
};

}  // namespace mttdl::systems
