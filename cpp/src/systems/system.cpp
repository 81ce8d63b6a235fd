#include "systems/system.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

namespace mttdl::systems {
namespace {

// For each part, the one Part::unit that holds all its disks, or no_id.
std::vector<Id> enclosing_units(const System& system) {
  std::vector<Id> units;
  for (std::size_t part = 0; part < system.parts.size(); ++part) {
    const auto disks = system.disks_below[part];
    const Id unit = system.parts[disks.front()].unit;
    const auto is_inside = [&](Id disk) { return system.parts[disk].unit == unit; };
    units.push_back(std::ranges::all_of(disks, is_inside) ? unit : no_id);
  }
  return units;
}

void mark_shared_units(std::span<Node> nodes, const std::vector<Id>& units, int parity) {
  for (std::size_t first = 0, end = 0; first < nodes.size(); first = end) {
    const Id unit = units[nodes[first].part];
    int shards = 0;
    for (end = first; end < nodes.size() && units[nodes[end].part] == unit; ++end) {
      if (nodes[end].subtree == 1) shards += nodes[end].shards;
    }
    if (unit == no_id || shards < 2) continue;
    for (std::size_t i = first; i < end; ++i) {
      nodes[i].unit_shards = static_cast<std::uint8_t>(std::min(shards, parity + 1));
      nodes[i].continues_unit = i > first;
    }
  }
}

// A preorder traversal of the tree of parts, which is the order of nodes.
struct Preorder {
  std::vector<Id> part_at;
  std::vector<Id> position;
  std::vector<Id> end;  // the position after the part's subtree

  Preorder(const std::vector<Part>& parts, const std::vector<Id>& units)
      : position(parts.size()), end(parts.size()) {
    const auto root = static_cast<Id>(parts.size());
    std::vector<Id> by_unit(root);
    std::iota(by_unit.begin(), by_unit.end(), 0);
    std::ranges::sort(by_unit, {}, [&](Id part) { return std::pair(units[part], part); });
    const auto children = collect<Id>(root + 1, [&](auto add) {
      for (const Id part : by_unit) add(std::min(parts[part].parent, root), part);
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

// Groups with the same shard counts in units of the same size share an Exposure.
class ExposureFinder {
 public:
  explicit ExposureFinder(System& system)
      : system_(system),
        link_(system.has_cascades ? &Part::growth_unit : &Part::burst_unit),
        units_(system.has_cascades ? system.growth_units : system.burst_units) {}

  void assign(std::span<Node> nodes) {
    exposed_.clear();
    for (Node& node : nodes) {
      if (unit_of(&node) != no_id) exposed_.push_back(&node);
    }
    std::ranges::sort(exposed_, {}, [&](Node* x) { return std::pair(unit_of(x), -x->shards); });
    for (auto first = exposed_.begin(); first != exposed_.end();) {
      const Id unit = unit_of(*first);
      const auto last =
          std::find_if(first, exposed_.end(), [&](Node* x) { return unit_of(x) != unit; });
      key_.first = units_[unit].size();
      key_.second.clear();
      for (auto node = first; node != last; ++node) key_.second.push_back((*node)->shards);
      const auto [entry, is_new] = known_.try_emplace(key_, static_cast<Id>(known_.size()));
      if (is_new)
        system_.exposures.push_back(system_.burst_sizes.exposure(key_.first, key_.second));
      for (; first != last; ++first) (*first)->exposure = entry->second;
    }
  }

 private:
  using Key = std::pair<std::size_t, std::vector<int>>;

  Id unit_of(const Node* node) const { return system_.parts[node->part].*link_; }

  System& system_;
  Id Part::* link_;
  const Ragged<Id>& units_;
  std::vector<Node*> exposed_;
  Key key_;
  std::map<Key, Id> known_;
};

}  // namespace

Ragged<Id> members_by(const std::vector<Part>& parts, Id Part::* link) {
  Id units = 0;
  for (const Part& part : parts) {
    if (part.*link != no_id) units = std::max(units, part.*link + 1);
  }
  return collect<Id>(units, [&](auto add) {
    for (Id part = 0; part < parts.size(); ++part) {
      if (parts[part].*link != no_id) add(parts[part].*link, part);
    }
  });
}

System::System(Description description, const Checkpoint& checkpoint)
    : Description(std::move(description)),
      burst_sizes(burst_size, parts.size()),
      burst_units(members_by(parts, &Part::burst_unit)),
      growth_units(members_by(parts, &Part::growth_unit)),
      restart_sets(members_by(parts, &Part::restart_set)) {
  const auto count = static_cast<Id>(parts.size());
  disks_below = collect<Id>(count, [&](auto add) {
    for (Id disk = 0; disk < count; ++disk) {
      if (!parts[disk].is_disk()) continue;
      for (Id part = disk; part != no_id; part = parts[part].parent) add(part, disk);
    }
  });
  list_shards();
  for (Id part = 0; part < count; ++part) {
    if (parts[part].failed || !start_shards_on[part].empty()) failed.push_back(part);
    causes = std::max<std::size_t>(causes, parts[part].cause + 1);
  }
  list_nodes(checkpoint);
  count_critical_shards();
}

bool System::is_below(Id part, Id domain) const {
  for (Id above = parts[part].parent; above != no_id; above = parts[above].parent) {
    if (above == domain) return true;
  }
  return false;
}

void System::list_shards() {
  const auto for_each_shard = [&](auto visit) {
    for (Id group = 0; group < groups.size(); ++group) {
      for (Id i = first_shards[group]; i < first_shards[group + 1]; ++i) visit(Shard{group, i});
    }
  };
  shards_on = collect<Shard>(parts.size(), [&](auto add) {
    for_each_shard([&](Shard shard) {
      for (Id part = shard_disks[shard.index]; part != no_id; part = parts[part].parent) {
        add(part, shard);
      }
    });
  });
  start_shards_on = collect<Shard>(parts.size(), [&](auto add) {
    if (!is_queued()) return;
    for_each_shard([&](Shard shard) {
      if (starts[shard.index] != Start::present) add(shard_disks[shard.index], shard);
    });
  });
}

void System::list_nodes(const Checkpoint& checkpoint) {
  const std::vector<Id> enclosing = enclosing_units(*this);
  const Preorder order(parts, enclosing);
  ExposureFinder finder(*this);
  std::vector<Id> positions;
  max_shards.resize(parts.size());
  nodes.items.reserve(shards_on.items.size());
  for (Id group = 0; group < groups.size(); ++group) {
    checkpoint();
    positions.clear();
    for (const Id disk : disks_of(group)) {
      for (Id part = disk; part != no_id; part = parts[part].parent) {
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
      const Id part = own[i].part;
      max_shards[part] = std::max(max_shards[part], own[i].shards);
      own[i].is_down_at_start =
          parts[part].failed ||
          std::ranges::binary_search(start_shards_on[part], group, {}, &Shard::group);
      for (std::size_t j = i + 1; j < own.size(); ++j) {
        if (order.position[own[j].part] >= order.end[part]) break;
        ++own[i].subtree;
      }
    }
    finder.assign(own);
    mark_shared_units(own, enclosing, groups[group].parity);
    nodes.starts.push_back(nodes.items.size());
  }
}

void System::count_critical_shards() {
  has_read_errors =
      std::ranges::any_of(parts, [](const Part& part) { return part.read_hazard > 0; });
  for (Id group = 0; group < groups.size(); ++group) {
    int count = 0;
    while (recoverability(group, count + 1) == 1) ++count;
    tolerances_.push_back(static_cast<std::uint8_t>(count));
    least_critical_count = std::min(least_critical_count, critical_count(group));
  }
}

}  // namespace mttdl::systems
