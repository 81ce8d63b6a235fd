// Sums over the cuts of a group, and draws one.
//
// A cut is a set of parts that are down and one event, its trigger, that together take more shards
// than the group's parity, or exactly as many and then meet a read error. No member lies below
// another. Its mass is the product of its members' masses. There are too many to list, so one pass
// over the nodes, from the last, sums all the ways to go on from each count of shards so far.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "batch/random.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

// Why a part is down. In a burst the part is an anchor, which stands for all the group's victims.
enum class Reason : std::uint8_t { from_the_start, own_failure, burst };

// One way for a node to be in a cut.
struct Role {
  double mass;
  int shards;
  Reason reason;
  bool is_trigger;
  std::size_t victims = 0;  // of a burst, among the group's disks
};

struct Member {
  Node node;
  Role role;
};

class Cuts {
 public:
  // `for_each_role(i, take)` calls `take` with each Role of node i.
  template <class ForEachRole>
  double total(std::span<const Node> nodes, int parity, double read_chance,
               ForEachRole for_each_role) {
    nodes_ = nodes;
    rows_written_ = nodes.size();
    counts_ = static_cast<std::size_t>(parity) + 2;
    table_.resize(std::max(table_.size(), (nodes.size() + 1) * 2 * counts_));
    std::fill_n(row(nodes.size(), false), 2 * counts_, 0.0);
    row(nodes.size(), true)[counts_ - 1] = 1;
    row(nodes.size(), true)[counts_ - 2] = read_chance;
    for (std::size_t i = nodes.size(); i-- > 0;) {
      std::copy_n(row(i + 1, false), 2 * counts_, row(i, false));
      for_each_role(i, [&](const Role& role) {
        const std::size_t next = i + nodes[i].subtree;
        ++rows_written_;
        add(row(i, false), role, row(next, role.is_trigger));
        if (!role.is_trigger) add(row(i, true), role, row(next, true));
      });
    }
    return *row(0, false);
  }

  // After `total`, with the same roles: one cut, in proportion to its mass.
  template <class ForEachRole>
  void draw(ForEachRole for_each_role, Random& random, std::vector<Member>& cut) {
    cut.clear();
    bool triggered = false;
    std::size_t count = 0;
    for (std::size_t i = 0; i < nodes_.size();) {
      const std::size_t next = i + nodes_[i].subtree;
      double left = random.uniform() * row(i, triggered)[count];
      for_each_role(i, [&](const Role& role) {
        if (left < 0 || (triggered && role.is_trigger)) return;
        left -= role.mass * row(next, triggered || role.is_trigger)[after(count, role)];
        if (left < 0) cut.push_back({nodes_[i], role});
      });
      if (left < 0) {
        triggered = triggered || cut.back().role.is_trigger;
        count = after(count, cut.back().role);
      }
      i = left < 0 ? next : i + 1;
    }
  }

  // Of the last `total`, in the steps of Verdict::work.
  [[nodiscard]] double work() const { return static_cast<double>(rows_written_ * 3 * (counts_ + 3)); }

 private:
  // By the count of shards so far. The last entry is for any count beyond the parity.
  double* row(std::size_t node, bool triggered) {
    return table_.data() + (2 * node + (triggered ? 1 : 0)) * counts_;
  }

  [[nodiscard]] std::size_t after(std::size_t count, const Role& role) const {
    return std::min(count + static_cast<std::size_t>(role.shards), counts_ - 1);
  }

  void add(double* to, const Role& role, const double* from) const {
    for (std::size_t count = 0; count < counts_; ++count) {
      to[count] += role.mass * from[after(count, role)];
    }
  }

  std::span<const Node> nodes_;
  std::size_t counts_ = 0;
  std::size_t rows_written_ = 0;
  std::vector<double> table_;
};

}  // namespace mttdl::systems
