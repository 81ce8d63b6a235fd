// Sums over the cut sets of a group (cuts, for short), and draws one.
//
// A cut is a set of failures that together take so many of a group's shards that it may lose data.
// No member lies below another, and one of them is timed: its time is drawn first. A cut's weight
// is the product of its members' weights and of the value of its count of shards. There are too
// many to list, so a dynamic program over the nodes, from the last, sums the completions of each
// count.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "batch/random.hpp"
#include "systems/system.hpp"

namespace mttdl::systems {

// Why a part is down. In a burst or a cascade it is an anchor, which stands for all the victims.
enum class Reason : std::uint8_t { from_the_start, own_failure, burst, cascade };

// One way for a node to be in a cut.
struct Role {
  double weight;
  int shards;
  Reason reason;
  bool is_timed;
  std::size_t victims = 1;  // among the group's disks
};

struct Member {
  Id part;
  std::size_t node;  // its index in the group
  Role role;
};

class CutSets {
 public:
  explicit CutSets(const System& system) : system_(system) {}

  // `values` are those of 0 to parity + 1 shards. `for_each_role(i, take)` calls `take` with each
  // Role of node i.
  template <class ForEachRole>
  double total(std::span<const Node> nodes, std::span<const double> values,
               ForEachRole for_each_role) {
    lay_out(nodes, values.size());
    double* const end = row({nodes.size(), 0}, false);
    std::fill_n(end, counts_, 0.0);
    std::ranges::copy(values, end + counts_);
    for (std::size_t i = nodes.size(); i-- > 0;) {
      for (Position here{i, 0}; here.in_unit <= nodes[i].unit_shards; ++here.in_unit) {
        double* const sums = row(here, false);
        std::copy_n(row(advance(here, i + 1, 0), false), 2 * counts_, sums);
        for_each_role(i, [&](const Role& role) {
          const std::size_t shards = shards_added(here, role);
          const double weight = weight_at(here, role);
          const double* const rest = row(advance(here, i + nodes[i].subtree, shards), false);
          add(sums, weight, shards, role.is_timed ? rest + counts_ : rest);
          if (!role.is_timed) add(sums + counts_, weight, shards, rest + counts_);
          ++rows_written_;
        });
      }
    }
    return *row({0, 0}, false);
  }

  // Draws one cut in proportion to its weight, and returns its count of shards. It must follow
  // `total` with the same roles.
  template <class ForEachRole>
  std::size_t draw(ForEachRole for_each_role, Random& random, std::vector<Member>& cut) {
    cut.clear();
    bool has_timed = false;
    std::size_t count = 0;
    for (Position here{0, 0}; here.node < nodes_.size();) {
      const Node& node = nodes_[here.node];
      Position next = advance(here, here.node + 1, 0);
      double left = random.uniform() * row(here, has_timed)[count] - row(next, has_timed)[count];
      if (left > 0) {
        for_each_role(here.node, [&](Role role) {
          if (left <= 0 || (has_timed && role.is_timed)) return;
          const std::size_t shards = shards_added(here, role);
          const Position after = advance(here, here.node + node.subtree, shards);
          const std::size_t new_count = std::min(count + shards, counts_ - 1);
          role.weight = weight_at(here, role);
          left -= role.weight * row(after, has_timed || role.is_timed)[new_count];
          if (left > 0) return;
          cut.push_back({node.part, here.node, role});
          has_timed = has_timed || role.is_timed;
          count = new_count;
          next = after;
        });
      }
      here = next;
    }
    return has_timed ? count : 0;
  }

  // The cost of the last `total`, in the steps of RepairChanges::work.
  [[nodiscard]] double work() const { return static_cast<double>(rows_written_ * (counts_ + 6)); }

 private:
  // Bursts in one unit may overlap, so together they count for no more than the unit holds.
  struct Position {
    std::size_t node;
    std::size_t in_unit;  // the shards counted there so far, if it has Node::unit_shards
  };

  void lay_out(std::span<const Node> nodes, std::size_t counts) {
    nodes_ = nodes;
    counts_ = counts;
    first_rows_.resize(nodes.size() + 1);
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      first_rows_[i + 1] = first_rows_[i] + 1 + nodes[i].unit_shards;
    }
    rows_written_ = first_rows_.back();
    table_.resize(std::max(table_.size(), (first_rows_.back() + 1) * 2 * counts_));
  }

  // A row is indexed by the count of shards so far, and ends with any count beyond the parity.
  double* row(Position position, bool has_timed) {
    const std::size_t pair = first_rows_[position.node] + position.in_unit;
    return table_.data() + (2 * pair + (has_timed ? 1 : 0)) * counts_;
  }

  [[nodiscard]] double weight_at(Position position, const Role& role) const {
    const bool is_plain = position.in_unit == 0 || role.reason == Reason::from_the_start ||
                          !system_.parts[nodes_[position.node].part].is_disk();
    return is_plain ? role.weight : role.weight * system_.clustering[position.in_unit];
  }

  [[nodiscard]] std::size_t shards_added(Position position, const Role& role) const {
    const std::size_t limit = nodes_[position.node].unit_shards;
    const auto shards = static_cast<std::size_t>(role.shards);
    if (limit == 0 || (role.reason == Reason::cascade && !system_.are_cascades_in_units)) {
      return shards;
    }
    return std::min(shards, limit - position.in_unit);
  }

  [[nodiscard]] Position advance(Position from, std::size_t node, std::size_t shards) const {
    if (node >= nodes_.size() || !nodes_[node].continues_unit) return {node, 0};
    return {node, std::min<std::size_t>(from.in_unit + shards, nodes_[node].unit_shards)};
  }

  void add(double* to, double weight, std::size_t shards, const double* from) const {
    for (std::size_t count = 0; count < counts_; ++count) {
      to[count] += weight * from[std::min(count + shards, counts_ - 1)];
    }
  }

  const System& system_;
  std::span<const Node> nodes_;
  std::size_t counts_ = 0;
  std::size_t rows_written_ = 0;
  std::vector<std::size_t> first_rows_;
  std::vector<double> table_;
};

}  // namespace mttdl::systems
