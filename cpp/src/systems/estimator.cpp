#include "systems/estimator.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "batch/parallel_for.hpp"
#include "systems/replay.hpp"

namespace mttdl::systems {

class Estimator::Worker {
 public:
  Worker(const Estimator& shared, const Blocks& blocks, const Checkpoint& checkpoint)
      : proposal_(shared.proposal_),
        blocks_(blocks),
        history_(shared.system_, shared.hazard_, proposal_),
        replay_(shared.system_, proposal_, history_, checkpoint) {}

  void add_sample(Random& random, std::span<double> sums) {
    const double natural = blocks_.natural_share;
    const bool forced = random.uniform() > natural;
    bool possible = true;
    if (forced) {
      proposal_.draw(random, cuts_, forced_cut_);
      possible = history_.draw(forced_cut_, random);
      sums[work] += cuts_.work();
    } else {
      history_.draw(random);
    }
    sums[work] += history_.work();
    if (!possible) return;
    const Sample& sample = replay_.run(forced ? forced_cut_.group : no_id, natural < 1);
    sums[work] += sample.work;
    if (sample.loss == 0 || (forced && !sample.realizes_cut)) return;

    double density = natural * blocks_.unit;
    if (natural < 1)
      density += (1 - natural) * sample.likelihood_ratio * (blocks_.unit / proposal_.total());
    if (!std::isfinite(density)) return;  // a failure at the very instant of an infinite hazard
    const double score = sample.loss / density;
    sums[scores] += score;
    sums[squared_scores] += score * score;
    for (const auto& [index, loss] : sample.attribution)
      sums[first_attribution + index] += loss / density;
  }

 private:
  const Proposal& proposal_;
  const Blocks& blocks_;
  History history_;
  Replay replay_;
  CutSets cuts_;
  ForcedCut forced_cut_{};
};

std::vector<double> Estimator::sample(const Blocks& blocks, int threads,
                                      const Checkpoint& interrupt) const {
  const std::size_t width = first_attribution + system_.causes + system_.failed.size();
  std::vector<double> by_block(blocks.count * width);
  ParallelFor(static_cast<Index>(blocks.count), threads, interrupt)
      .run([&](const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint) {
        Worker worker(*this, blocks, checkpoint);
        for (ParallelFor::Range range = next_range(); range.size() > 0; range = next_range()) {
          for (Index i = range.first; i < range.end; ++i) {
            const auto block = static_cast<std::size_t>(i);
            Random random = Random::stream(blocks.seed, blocks.first + block);
            for (int k = 0; k < Blocks::samples; ++k) {
              checkpoint();
              worker.add_sample(random, std::span(by_block).subspan(block * width, width));
            }
          }
        }
      });
  std::vector<double> sums(width);
  for (std::size_t i = 0; i < by_block.size(); ++i) sums[i % width] += by_block[i];
  return sums;
}

}  // namespace mttdl::systems
