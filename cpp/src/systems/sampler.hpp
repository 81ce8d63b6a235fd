// The weights: one sample of a quantity, from a natural mission or from one with forced failures.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "batch/block.hpp"
#include "batch/random.hpp"
#include "systems/causes.hpp"
#include "systems/mission.hpp"
#include "systems/proposal.hpp"
#include "systems/role_weights.hpp"
#include "systems/timing.hpp"

namespace mttdl::systems {

struct Sample {
  double score = 0;
  // Parts of that, by Cause and then by the index in System::failed of a disk that it needed.
  std::vector<std::pair<std::size_t, double>> attribution;
  double work = 0;  // in the steps of RepairChanges::work
};

template <class Repair>
class Sampler {
 public:
  Sampler(const System& system, const RoleWeights& weights, const Proposal& proposal,
          Mission<Repair> mission, const Checkpoint& checkpoint);

  const Sample& natural(Random& random);

  // The score is in that unit, which keeps its square in range.
  const Sample& forced(Random& random, double unit);

 private:
  static constexpr bool is_queued = std::is_same_v<Repair, RepairQueue>;

  void begin();
  const Sample& end();
  void step(double until, bool is_watched);
  bool run_until(double time, bool is_watched);
  double find_sharing_groups();
  [[nodiscard]] double shared_value(Id group, std::span<std::span<const Shard>> lists) const;
  void start_mission(double first_time, double hold_until, Random& random);
  bool force_in_parallel(Random& random);
  bool force_in_turn(Random& random);
  double end_of_window();
  bool is_open();
  [[nodiscard]] bool has_every_cause(Id group);
  bool force(std::size_t index, double density, double hold_until, Random& random);
  double choose_burst(const Member& member, bool with_excess, Random& random);
  double choose_root(const Member& member, Failure& failure, Random& random);
  void split_unit(std::span<const Id> disks);
  void choose_victims(std::size_t inside, std::size_t outside, Random& random);
  [[nodiscard]] double burst_rate(Id unit, bool with_excess) const;
  [[nodiscard]] bool may_be_lost_later() const;
  void score(bool is_forced);
  void attribute(const Harm& harm, double score);

  const System& system_;
  const RoleWeights& weights_;
  const Proposal& proposal_;
  Checkpoint checkpoint_;
  Mission<Repair> mission_;
  Mission<Repair> saved_;
  Proposal::Scratch scratch_;
  Causes causes_;
  Sample sample_;
  std::uint32_t steps_ = 0;

  Cut cut_{};
  double weight_ = 0;
  std::vector<Id> events_;        // of the cut's members, or no_id for those still to come
  std::vector<Id> groups_;        // that share the cut
  std::size_t open_groups_ = 0;   // Those beyond this have lost one of the causes.
  bool has_wide_member_ = false;  // that holds several shards of one of them

  Tilt tilt_;
  std::vector<Hold> holds_;
  std::vector<std::pair<Draw, std::size_t>> times_;
  std::vector<std::span<const Shard>> lists_;
  std::vector<MissingShard> missing_;
  std::vector<Id> inside_;
  std::vector<Id> outside_;
  std::vector<Id> victims_;
};

extern template class Sampler<ParallelRepair>;
extern template class Sampler<RepairQueue>;

}  // namespace mttdl::systems
