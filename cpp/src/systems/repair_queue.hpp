// Repair shard by shard, the weakest groups first, with the bandwidth that there is.
//
// A failure makes one job of each shard that it takes. Once the failure is known, jobs are ordered
// by their group's parity left, counting known failures only, then by the time of the failure, and
// then by group. Each runs if the cluster, and perhaps its host, has a slot for it. A job that is
// put off keeps its progress, and its shard is missing until it ends.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "batch/random.hpp"
#include "systems/lists.hpp"
#include "systems/repair.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

// The hours until the job of a shard that is missing at the start may run.
double start_wait(const System& system, const Shard& shard, double hardware_wait);

// What follows from a system for all its missions.
struct QueueBounds {
  explicit QueueBounds(const System& system);

  // Whether the part alone leaves some shard with nowhere to go.
  [[nodiscard]] bool lacks_room(const System& system, Id part) const;

  std::vector<double> load;     // by part: the hours for which its jobs would fill their slots
  std::vector<int> least_room;  // by level
  double stretch = 1;           // the most by which slots that stay empty lengthen that
  double longest_job = 0;
  double mean_job = 0;
  int most_parity = 0;
};

class RepairQueue {
 public:
  RepairQueue(const System& system, const QueueBounds& bounds);

  void clear();

  // Returns false if the part is down already, or if the failure takes no shard.
  bool fail(const Outage& outage, Random& random, RepairChanges& changes);

  // Goes on to `until` or to the next change before it, and returns that time. Unless the queue
  // `is_watched`, it may pass over repairs.
  double advance(double until, bool is_watched, RepairChanges& changes);

  // The queue must be watched, or have a critical group.
  void list_missing(Id group, std::vector<MissingShard>& missing) const;

  [[nodiscard]] std::size_t jobs() const { return jobs_.size(); }

 private:
  struct Job {
    double left;
    Id group_slot;
    Id next;  // of the same group
    Id batch;
    Id shard;
    bool is_known = false;
  };

  // The jobs of one failure that have the same limits. They lie side by side, in the order of their
  // groups, so the index of a job is its rank among those of equal priority.
  struct Batch {
    double known;
    double ready;
    Id first;
    Id end;
    Id unfinished;
    Id event;
    Id part;
    Id host;  // whose slots they share, or no_id
    bool is_known;
    bool keeps_down;  // whether they count as the failure of a disk
  };

  struct GroupState {
    Id first_job = no_id;
    int missing = 0;
    int known = 0;
    int priority = 0;  // of its known jobs; 0 is the most urgent
    Id critical_event = no_id;
    Id critical_index = 0;
  };

  struct Failure {
    Outage outage;
    double time;
  };

  struct MissingHardware {
    Id part;
    double from;
    double until;
  };

  [[nodiscard]] double hardware_wait(const Outage& outage) const;
  [[nodiscard]] int domains_out(std::size_t level, double time) const;
  void catch_up(RepairChanges& changes);
  bool add_jobs(const Failure& failure, RepairChanges& changes);
  void add_job(const Shard& shard, Id slot, RepairChanges& changes);
  void step(double until, RepairChanges& changes);
  double make_known();
  void choose_jobs();
  bool choose_from(const Batch& batch, std::size_t priority, double& load);
  void finish(Id job, RepairChanges& changes);
  int priority_of(Id slot);
  void update_priority(Id slot);
  void flip(Id job, int priority, int change);
  void drop_all(RepairChanges& changes);
  void forget_jobs();

  const System* system_;
  const QueueBounds* bounds_;
  double now_ = 0;
  double queue_time_ = 0;  // The jobs are as of this time.

  // Most failures are repaired before a group can be critical. Their jobs are never made.
  std::vector<Failure> deferred_;
  int missing_bound_ = 0;  // on the shards that any one group misses
  double busy_until_ = 0;  // By then, only one job's time is left.

  std::vector<MissingHardware> missing_hardware_;
  std::vector<Job> jobs_;
  std::vector<Batch> batches_;
  std::vector<Id> live_batches_;
  SparseMap<GroupState> groups_;
  SparseMap<int> batches_of_disks_;
  std::size_t priorities_;
  std::vector<std::uint64_t> known_bits_;  // for each 64 jobs, a word for each priority
  std::vector<int> known_counts_;          // by priority
  std::vector<Id> running_;
  SparseMap<double> host_loads_;
};

}  // namespace mttdl::systems
