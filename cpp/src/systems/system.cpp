#include "systems/system.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>
#include <utility>

namespace mttdl::systems {
namespace {

// Builds lists by row. `for_each_pair` is called twice, and gives each (row, item) to its argument.
template <class ForEachPair>
Ragged<Id> collect(std::size_t rows, ForEachPair for_each_pair) {
  Ragged<Id> lists;
  lists.starts.assign(rows + 1, 0);
  for_each_pair([&](Id row, Id /*item*/) { ++lists.starts[row + 1]; });
  std::partial_sum(lists.starts.begin(), lists.starts.end(), lists.starts.begin());
  lists.items.resize(lists.starts.back());
  std::vector<std::size_t> next = lists.starts;
  for_each_pair([&](Id row, Id item) { lists.items[next[row]++] = item; });
  return lists;
}

// For each part, the one host with bursts that holds all its disks, or no_id.
std::vector<Id> enclosing_hosts(const System& system) {
  std::vector<Id> hosts;
  for (std::size_t part = 0; part < system.parts.size(); ++part) {
    const auto disks = system.disks_below[part];
    const Id host = system.parts[disks.front()].host;
    const auto is_inside = [&](Id disk) { return system.parts[disk].host == host; };
    hosts.push_back(std::ranges::all_of(disks, is_inside) ? host : no_id);
  }
  return hosts;
}

void mark_shared_hosts(std::span<Node> nodes, const std::vector<Id>& hosts, int parity) {
  for (std::size_t first = 0, end = 0; first < nodes.size(); first = end) {
    const Id host = hosts[nodes[first].part];
    int shards = 0;
    for (end = first; end < nodes.size() && hosts[nodes[end].part] == host; ++end) {
      if (nodes[end].subtree == 1) shards += nodes[end].shards;
    }
    if (host == no_id || shards < 2 || shards > parity) continue;
    for (std::size_t i = first; i < end; ++i) {
      nodes[i].host_shards = static_cast<std::uint8_t>(shards);
      nodes[i].continues_host = i > first;
    }
  }
}

// A preorder traversal of the tree of parts, which is the order of nodes.
struct Preorder {
  std::vector<Id> part_at;
  std::vector<Id> position;
  std::vector<Id> end;  // the position after the part's subtree

  Preorder(const std::vector<Part>& parts, const std::vector<Id>& hosts)
      : position(parts.size()), end(parts.size()) {
    const auto root = static_cast<Id>(parts.size());
    std::vector<Id> by_host(root);
    std::iota(by_host.begin(), by_host.end(), 0);
    std::ranges::sort(by_host, {}, [&](Id part) { return std::pair(hosts[part], part); });
    const Ragged<Id> children = collect(root + 1, [&](auto add) {
      for (const Id part : by_host) add(std::min(parts[part].parent, root), part);
    });
    for (const Id top : children[root]) visit(children, top);
  }

  void visit(const Ragged<Id>& children, Id part) {
    position[part] = static_cast<Id>(part_at.size());
    part_at.push_back(part);
    for (const Id child : children[part]) visit(children, child);
    end[part] = static_cast<Id>(part_at.size());
  }
};

// Groups with the same shard counts in hosts of the same size share a BurstExposure.
class BurstExposureFinder {
 public:
  explicit BurstExposureFinder(System& system) : system_(system) {}

  void assign(std::span<Node> nodes) {
    exposed_.clear();
    for (Node& node : nodes) {
      if (host_of(&node) != no_id) exposed_.push_back(&node);
    }
    std::ranges::sort(exposed_, {}, [&](Node* x) { return std::pair(host_of(x), -x->shards); });
    for (auto first = exposed_.begin(); first != exposed_.end();) {
      const Id host = host_of(*first);
      const auto last =
          std::find_if(first, exposed_.end(), [&](Node* x) { return host_of(x) != host; });
      key_.first = system_.hosts[host].size;
      key_.second.clear();
      for (auto node = first; node != last; ++node) key_.second.push_back((*node)->shards);
      const auto [entry, is_new] = known_.try_emplace(key_, static_cast<Id>(known_.size()));
      if (is_new)
        system_.exposures.push_back(system_.burst_sizes.exposure(key_.first, key_.second));
      for (; first != last; ++first) (*first)->exposure = entry->second;
    }
  }

 private:
  using Key = std::pair<Id, std::vector<int>>;

  Id host_of(const Node* node) const { return system_.parts[node->part].host; }

  System& system_;
  std::vector<Node*> exposed_;
  Key key_;
  std::map<Key, Id> known_;
};

std::size_t largest_host(const std::vector<Host>& hosts) {
  return hosts.empty() ? 0 : std::ranges::max(hosts, {}, &Host::size).size;
}

}  // namespace

System::System(Description description, const Checkpoint& checkpoint)
    : parts(std::move(description.parts)),
      hosts(std::move(description.hosts)),
      groups(std::move(description.groups)),
      rebuild_distribution(description.rebuild_distribution),
      burst_sizes(description.burst_size, largest_host(hosts)),
      mission(description.mission) {
  const auto count = static_cast<Id>(parts.size());
  for (Id part = 0; part < count; ++part) {
    if (parts[part].failed) failed.push_back(part);
    causes = std::max<std::size_t>(causes, parts[part].cause + 1);
  }
  groups_on = collect(count, [&](auto add) {
    for (Id group = 0; group < groups.size(); ++group) {
      for (Id i = description.first_shards[group]; i < description.first_shards[group + 1]; ++i) {
        add(description.shard_disks[i], group);
      }
    }
  });
  disks_below = collect(count, [&](auto add) {
    for (Id disk = 0; disk < count; ++disk) {
      if (!parts[disk].is_disk()) continue;
      for (Id part = disk; part != no_id; part = parts[part].parent) add(part, disk);
    }
  });
  disks_in = collect(hosts.size(), [&](auto add) {
    for (Id disk = 0; disk < count; ++disk) {
      if (parts[disk].host != no_id) add(parts[disk].host, disk);
    }
  });
  list_nodes(description, checkpoint);
}

void System::list_nodes(const Description& description, const Checkpoint& checkpoint) {
  const std::vector<Id> enclosing = enclosing_hosts(*this);
  const Preorder order(parts, enclosing);
  BurstExposureFinder finder(*this);
  std::vector<Id> positions;
  max_shards.resize(parts.size());
  nodes.items.reserve(description.shard_disks.size());
  for (std::size_t group = 0; group < groups.size(); ++group) {
    checkpoint();
    positions.clear();
    for (Id i = description.first_shards[group]; i < description.first_shards[group + 1]; ++i) {
      for (Id part = description.shard_disks[i]; part != no_id; part = parts[part].parent) {
        positions.push_back(order.position[part]);
      }
    }
    std::ranges::sort(positions);
    for (std::size_t i = 0; i < positions.size(); ++i) {
      if (i == 0 || positions[i] != positions[i - 1]) {
        nodes.items.push_back({order.part_at[positions[i]], no_id, 0, 1});
      }
      ++nodes.items.back().shards;
    }
    const auto own = std::span(nodes.items).subspan(nodes.starts.back());
    for (std::size_t i = 0; i < own.size(); ++i) {
      max_shards[own[i].part] = std::max(max_shards[own[i].part], own[i].shards);
      const Id end = order.end[own[i].part];
      for (std::size_t j = i + 1; j < own.size() && order.position[own[j].part] < end; ++j) {
        ++own[i].subtree;
      }
    }
    finder.assign(own);
    mark_shared_hosts(own, enclosing, groups[group].parity);
    nodes.starts.push_back(nodes.items.size());
  }
}

}  // namespace mttdl::systems
