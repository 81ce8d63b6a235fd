// The model: the parts of a storage system, how they fail and return, and the groups on them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "batch/block.hpp"
#include "systems/bursts.hpp"
#include "systems/distributions.hpp"
#include "systems/lists.hpp"

namespace mttdl::systems {

// Each type of domain is one more cause, numbered from first_domain_type.
enum Cause : std::uint8_t { drive_failures, read_error, burst, first_domain_type };

// A disk, or a domain that can be lost with all the disks below it. A link may be no_id.
struct Part {
  Lifetime lifetime;
  double age;
  double own;           // the factor on its hazard for a failure of its own
  double bursts;        // and for a burst in its burst unit
  double typical_rate;  // its hazard rate over the mission, to which the cap on growth applies
  // The mean outage under parallel repair. With a queue, it is the wait for new hardware.
  double rebuild;
  double spare_rebuild;  // the same if a hot spare is free
  double delay;          // until a queue knows of its failure
  double host_share;     // of its host's slots, which one job of its shards takes
  double read_hazard;    // -log of the chance that one of its shards reads cleanly
  Id parent;             // the next domain up
  Id burst_unit;
  Id growth_unit;
  Id variance_unit;
  Id unit;  // one of those three, within which the proposal counts a group's shards
  Id host;  // whose slots its jobs share
  Id spare_set;
  Id restart_set;  // the disks whose rebuilds all start again when one of them fails
  Id cause;
  bool failed;
  bool is_in_lost_host;  // at the start

  [[nodiscard]] bool is_disk() const { return cause == drive_failures; }
};

struct Group {
  int parity;   // the most missing shards that it may survive
  Id code;      // its row of Description::codes, or no_id if it survives any `parity` of them
  Id owner;     // Groups with one owner stand for the same data.
  double read;  // how much of each disk it reads with no parity left, in the unit of read_hazard
};

// How a queue repairs one shard of a group.
struct JobKind {
  double hours;
  double cluster_share;  // of the cluster's slots
  double network_share;  // of its host's network
  double start_delay;    // the least wait of a shard that is missing at the start
  Id level;              // its type of failure domain, as a column of Description::holds
  int room;              // how many of those may be out before a shard has nowhere to go
  bool is_in_host;       // whether the shard of a single disk is rebuilt within its host
};

enum class Start : std::uint8_t { present, missing, waiting_for_hardware, never_repaired };

struct Description {
  std::vector<Part> parts;
  std::vector<Group> groups;
  std::vector<Id> shard_disks;
  std::vector<Id> first_shards;  // of each group, and one past the last
  Ragged<double> codes;          // the share of the patterns of 0, 1, ... losses that each survives
  // By code: its smallest fatal sets of shards, as bits. If it has any, its table is only a guide.
  Ragged<std::uint64_t> fatal_sets;
  std::vector<int> spares;  // in each spare set
  double spare_time;        // until a spare that was taken is replaced
  RebuildDistribution rebuild_distribution;
  double burst_size;
  double growth;
  double max_rate;
  double variance;
  double mission;
  // Whether there is growth, and any bursts have its units, so that a cascade has one first event.
  bool has_cascades;
  bool are_cascades_in_units;  // whether each growth unit is a domain, and also a Part::unit
  bool share_one_frailty;      // whether the disks of a burst or a cascade always do
  // A rough factor on a disk's rate, by the number of failures before it in its Part::unit.
  std::vector<double> clustering;

  // These are empty under parallel repair.
  std::vector<JobKind> jobs;  // by group
  std::vector<Start> starts;  // by shard
  std::vector<int> holds;     // by part, and then by level: the failure domains that it takes out
};

// A part as one group sees it. A group's nodes list each domain just before what it holds, and
// what is in one unit side by side.
struct Node {
  Id part;
  Id exposure;  // to bursts, or no_id
  std::uint16_t shards;
  std::uint16_t subtree;  // the nodes from here to the next that is not below this one
  // The group's shards in the node's unit, if there are several, up to one more than its parity.
  std::uint8_t unit_shards = 0;
  bool continues_unit = false;  // from the node before, if it has those
  bool is_down_at_start = false;
};

struct Shard {
  Id group;
  Id index;  // among all shards
};

class System : public Description {
 public:
  // These keep a Node's counts in range.
  static constexpr Id max_width = 2048;
  static constexpr Id max_depth = 16;
  static constexpr int max_parity = 64;

  System(Description description, const Checkpoint& checkpoint);

  [[nodiscard]] bool is_queued() const { return !jobs.empty(); }
  [[nodiscard]] std::size_t levels() const { return holds.size() / parts.size(); }
  [[nodiscard]] std::span<const Id> disks_of(Id group) const {
    return {shard_disks.data() + first_shards[group], shard_disks.data() + first_shards[group + 1]};
  }
  [[nodiscard]] bool is_below(Id part, Id domain) const;

  // The share of the patterns of so many missing shards that a group survives.
  [[nodiscard]] double recoverability(Id group, int missing) const {
    const Group& own = groups[group];
    if (missing > own.parity) return 0;
    return own.code == no_id ? 1 : codes[own.code][static_cast<std::size_t>(missing)];
  }

  // The missing shards that a group survives, whichever they are.
  [[nodiscard]] int tolerance(Id group) const { return tolerances_[group]; }

  // The fewest missing shards with which a group may lose data, or meet a read error.
  [[nodiscard]] int critical_count(Id group) const {
    return std::max(tolerance(group) + (has_read_errors ? 0 : 1), 1);
  }

  // The factor on a disk's rate with that frailty, if growth alone would multiply it by `grown`.
  // With a cap, 1 / rate - 1 / cap is divided by `grown`.
  [[nodiscard]] double growth_factor(double typical_rate, double grown) const {
    return std::max(grown / (1 + (grown - 1) * (typical_rate / max_rate)), 1.0);
  }
  [[nodiscard]] double grown(int disks_down) const {
    return std::min(std::pow(1 + growth, disks_down), 1e100);
  }

  BurstSizes burst_sizes;
  Ragged<Node> nodes;             // by group
  Ragged<Shard> shards_on;        // by part, in the order of the groups
  Ragged<Shard> start_shards_on;  // by disk: those that a queue starts with
  Ragged<Id> disks_below;         // by part; a disk is below itself
  Ragged<Id> burst_units;         // the disks of each
  Ragged<Id> growth_units;
  Ragged<Id> restart_sets;
  std::vector<Id> failed;                 // the parts that are down, or lack shards, at the start
  std::vector<std::uint16_t> max_shards;  // that any one group has on each part
  std::vector<Exposure> exposures;
  std::size_t causes = first_domain_type;
  bool has_read_errors = false;
  int least_critical_count = max_parity + 1;

 private:
  void list_shards();
  void list_nodes(const Checkpoint& checkpoint);
  void count_critical_shards();

  std::vector<std::uint8_t> tolerances_;
};

// The disks of each unit, by a link of Part.
Ragged<Id> members_by(const std::vector<Part>& parts, Id Part::* link);

}  // namespace mttdl::systems
