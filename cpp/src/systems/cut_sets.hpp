// Sums over the cut sets of a group (cuts, for short), and draws one.
//
// A cut is a set of parts that are down and one event, its trigger, that together take more shards
// than the group's parity, or exactly as many and then meet a read error. No member lies below
// another. Its weight is the product of its members' weights. There are too many to list, so a
// dynamic program over the nodes, from the last, sums the completions of each count of shards.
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
  double weight;
  int shards;
  Reason reason;
  bool is_trigger;
  std::size_t victims = 0;  // of a burst, among the group's disks
};

struct Member {
  Node node;
  Role role;
};

class CutSets {
 public:
  // `for_each_role(i, take)` calls `take` with each Role of node i.
  template <class ForEachRole>
  double total(std::span<const Node> nodes, int parity, double read_error_chance,
               ForEachRole for_each_role) {
    lay_out(nodes, parity);
    double* const end = row({nodes.size(), 0}, false);
    std::fill_n(end, 2 * counts_, 0.0);
    end[2 * counts_ - 1] = 1;
    end[2 * counts_ - 2] = read_error_chance;
    for (std::size_t i = nodes.size(); i-- > 0;) {
      for (Position here{i, 0}; here.in_host <= nodes[i].host_shards; ++here.in_host) {
        double* const sums = row(here, false);
        std::copy_n(row(advance(here, i + 1, 0), false), 2 * counts_, sums);
        for_each_role(i, [&](const Role& role) {
          const std::size_t shards = shards_added(here, role);
          const double* const rest = row(advance(here, i + nodes[i].subtree, shards), false);
          add(sums, role.weight, shards, role.is_trigger ? rest + counts_ : rest);
          if (!role.is_trigger) add(sums + counts_, role.weight, shards, rest + counts_);
          ++rows_written_;
        });
      }
    }
    return *row({0, 0}, false);
  }

  // Draws one cut in proportion to its weight. It must follow `total` with the same roles.
  template <class ForEachRole>
  void draw(ForEachRole for_each_role, Random& random, std::vector<Member>& cut) {
    cut.clear();
    bool triggered = false;
    std::size_t count = 0;
    for (Position here{0, 0}; here.node < nodes_.size();) {
      const Node& node = nodes_[here.node];
      Position next = advance(here, here.node + 1, 0);
      double left = random.uniform() * row(here, triggered)[count];
      for_each_role(here.node, [&](const Role& role) {
        if (left < 0 || (triggered && role.is_trigger)) return;
        const std::size_t shards = shards_added(here, role);
        const Position after = advance(here, here.node + node.subtree, shards);
        const std::size_t new_count = std::min(count + shards, counts_ - 1);
        left -= role.weight * row(after, triggered || role.is_trigger)[new_count];
        if (left >= 0) return;
        cut.push_back({node, role});
        triggered = triggered || role.is_trigger;
        count = new_count;
        next = after;
      });
      here = next;
    }
  }

  // The cost of the last `total`, in the steps of Sample::work.
  [[nodiscard]] double work() const {
    return static_cast<double>(rows_written_ * 3 * (counts_ + 3));
  }

 private:
  // Bursts in one host may overlap, so together they count for no more than the host holds.
  struct Position {
    std::size_t node;
    std::size_t in_host;  // the shards counted there so far, if it has Node::host_shards
  };

  void lay_out(std::span<const Node> nodes, int parity) {
    nodes_ = nodes;
    counts_ = static_cast<std::size_t>(parity) + 2;
    first_rows_.resize(nodes.size() + 1);
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      first_rows_[i + 1] = first_rows_[i] + 1 + nodes[i].host_shards;
    }
    rows_written_ = first_rows_.back();
    table_.resize(std::max(table_.size(), (first_rows_.back() + 1) * 2 * counts_));
  }

  // A row is indexed by the count of shards so far, and ends with any count beyond the parity.
  double* row(Position position, bool triggered) {
    const std::size_t pair = first_rows_[position.node] + position.in_host;
    return table_.data() + (2 * pair + (triggered ? 1 : 0)) * counts_;
  }

  [[nodiscard]] std::size_t shards_added(Position position, const Role& role) const {
    const std::size_t limit = nodes_[position.node].host_shards;
    const auto shards = static_cast<std::size_t>(role.shards);
    return limit == 0 ? shards : std::min(shards, limit - position.in_host);
  }

  [[nodiscard]] Position advance(Position from, std::size_t node, std::size_t shards) const {
    const bool same_host = node < nodes_.size() && nodes_[node].continues_host;
    return {node, same_host ? from.in_host + shards : 0};
  }

  void add(double* to, double weight, std::size_t shards, const double* from) const {
    for (std::size_t count = 0; count < counts_; ++count) {
      to[count] += weight * from[std::min(count + shards, counts_ - 1)];
    }
  }

  std::span<const Node> nodes_;
  std::size_t counts_ = 0;
  std::size_t rows_written_ = 0;
  std::vector<std::size_t> first_rows_;
  std::vector<double> table_;
};

}  // namespace mttdl::systems
