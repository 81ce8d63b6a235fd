#include "systems/estimator.hpp"

#include <span>

#include "batch/parallel_for.hpp"
#include "systems/sampler.hpp"

namespace mttdl::systems {
namespace {

void add(const Sample& sample, std::span<double> sums) {
  sums[scores] += sample.score;
  sums[squared_scores] += sample.score * sample.score;
  sums[work] += sample.work;
  for (const auto& [index, score] : sample.attribution) sums[first_attribution + index] += score;
}

}  // namespace

std::vector<double> Estimator::sample(const Blocks& blocks, int threads,
                                      const Checkpoint& interrupt) const {
  const System& system = prepared_->system;
  const std::size_t width = first_attribution + system.causes + system.failed.size();
  std::vector<double> by_block(blocks.count * width);
  const auto run = [&](auto repair, const ParallelFor::NextRange& next_range,
                       const Checkpoint& checkpoint) {
    Sampler sampler(system, prepared_->weights, proposal_,
                    Mission(system, prepared_->hazards, goal_, std::move(repair)), checkpoint);
    for (ParallelFor::Range range = next_range(); range.size() > 0; range = next_range()) {
      for (Index i = range.first; i < range.end; ++i) {
        const auto block = static_cast<std::size_t>(i);
        Random random = Random::stream(blocks.seed, blocks.first + block);
        for (int k = 0; k < Blocks::samples; ++k) {
          checkpoint();
          add(blocks.is_forced ? sampler.forced(random, blocks.unit) : sampler.natural(random),
              std::span(by_block).subspan(block * width, width));
        }
      }
    }
  };
  ParallelFor(static_cast<Index>(blocks.count), threads, interrupt)
      .run([&](const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint) {
        if (system.is_queued()) {
          run(RepairQueue(system, prepared_->bounds), next_range, checkpoint);
        } else {
          run(ParallelRepair(system), next_range, checkpoint);
        }
      });
  std::vector<double> sums(width);
  for (std::size_t i = 0; i < by_block.size(); ++i) sums[i % width] += by_block[i];
  return sums;
}

}  // namespace mttdl::systems
