// Sums the samples of a quantity, on threads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "batch/block.hpp"
#include "systems/failures.hpp"
#include "systems/losses.hpp"
#include "systems/proposal.hpp"
#include "systems/repair_queue.hpp"
#include "systems/role_weights.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

// A system, with the tables that all its estimators share.
struct PreparedSystem {
  PreparedSystem(Description description, const Checkpoint& checkpoint)
      : system(std::move(description), checkpoint),
        hazards(system),
        bounds(system),
        weights(system, bounds, checkpoint) {}
  PreparedSystem(const PreparedSystem&) = delete;
  PreparedSystem& operator=(const PreparedSystem&) = delete;

  System system;
  HazardTable hazards;
  QueueBounds bounds;
  RoleWeights weights;
};

// Each block has a random stream of its own, so it does not matter which thread runs it.
struct Blocks {
  static constexpr int samples = 16;

  std::uint64_t seed;
  std::uint64_t first;
  std::size_t count;
  bool is_forced;
  double unit;  // of forced scores
};

// The sums over the samples are listed in this order, and Sample::attribution follows.
enum Sum : std::uint8_t { scores, squared_scores, work, first_attribution };

class Estimator {
 public:
  Estimator(std::shared_ptr<const PreparedSystem> prepared, Goal goal, int threads,
            const Checkpoint& interrupt)
      : prepared_(std::move(prepared)),
        goal_(std::move(goal)),
        proposal_(prepared_->system, prepared_->bounds, prepared_->weights, goal_, threads,
                  interrupt) {}
  Estimator(const Estimator&) = delete;
  Estimator& operator=(const Estimator&) = delete;

  [[nodiscard]] double first_order() const { return proposal_.first_order(); }

  [[nodiscard]] std::vector<double> sample(const Blocks& blocks, int threads,
                                           const Checkpoint& interrupt) const;

 private:
  std::shared_ptr<const PreparedSystem> prepared_;
  Goal goal_;
  Proposal proposal_;
};

}  // namespace mttdl::systems
