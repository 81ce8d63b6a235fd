// The parts of a storage system, and the groups that depend on them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "batch/block.hpp"
#include "systems/bursts.hpp"
#include "systems/distributions.hpp"

namespace mttdl::systems {

using Id = std::uint32_t;
inline constexpr Id no_id = std::numeric_limits<Id>::max();

// Each type of domain is one more cause, numbered from first_domain_type.
enum Cause : std::uint8_t { drive_failures, read_error, burst, first_domain_type };

// A disk, or a domain that can be lost with all the disks below it.
struct Part {
  Lifetime lifetime;
  double age;
  double rebuild;      // the mean rebuild time
  double read_hazard;  // -log of the chance that one of its shards reads cleanly
  Id parent;           // the next domain up, or no_id
  Id host;             // where bursts strike it, or no_id
  Id cause;
  bool failed;

  [[nodiscard]] bool is_disk() const { return cause == drive_failures; }
};

struct Host {
  double burst_rate;
  Id size;  // which may count disks that are not among the parts
};

struct Stripe {
  int parity;
  double read;  // how much of each disk it reads with no parity left, in the unit of read_hazard
};

struct Description {
  std::vector<Part> parts;
  std::vector<Host> hosts;
  std::vector<Stripe> groups;
  std::vector<Id> shard_disks;
  std::vector<Id> first_shards;  // of each group, and one past the last
  RebuildDistribution rebuild_distribution;
  double burst_size;
  double mission;
};

// A part as one group sees it. A group's nodes list each domain just before what it holds, and
// what is in one host side by side.
struct Node {
  Id part;
  Id exposure;  // to bursts, or no_id
  std::uint16_t shards;
  std::uint16_t subtree;  // the nodes from here to the next that is not below this one
  // The group's shards in the node's host, where bursts could take several and yet not too many.
  std::uint8_t host_shards = 0;
  bool continues_host = false;  // from the node before, if it has those
};

// Lists of different lengths in one array.
template <class Item>
struct Ragged {
  std::vector<Item> items;
  std::vector<std::size_t> starts{0};

  [[nodiscard]] std::span<const Item> operator[](std::size_t row) const {
    return {items.data() + starts[row], items.data() + starts[row + 1]};
  }
};

class System {
 public:
  // These keep a Node's counts in range.
  static constexpr Id max_width = 2048;
  static constexpr Id max_depth = 16;
  static constexpr int max_parity = 64;

  System(Description description, const Checkpoint& checkpoint);

  std::vector<Part> parts;
  std::vector<Host> hosts;
  std::vector<Stripe> groups;
  RebuildDistribution rebuild_distribution;
  BurstSizes burst_sizes;
  double mission;

  Ragged<Node> nodes;                     // by group
  Ragged<Id> groups_on;                   // by disk, with a group once for each shard
  Ragged<Id> disks_below;                 // by part; a disk is below itself
  Ragged<Id> disks_in;                    // by host
  std::vector<Id> failed;                 // the parts that are down at the start
  std::vector<std::uint16_t> max_shards;  // that any one group has on each part
  std::vector<BurstExposure> exposures;
  std::size_t causes = first_domain_type;

 private:
  void list_nodes(const Description& description, const Checkpoint& checkpoint);
};

}  // namespace mttdl::systems
