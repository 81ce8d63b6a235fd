// How many disks of a unit a burst takes, and how many of those belong to one group.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "batch/random.hpp"

namespace mttdl::systems {

// The disks that one group has in one unit.
struct Exposure {
  std::size_t unit_size;
  std::vector<double> chances;  // that a burst takes exactly 0, 1, ... of them
  std::vector<int> max_shards;  // that so many of them hold

  [[nodiscard]] std::size_t disks() const { return chances.size() - 1; }
};

// Moves `count` random items to the front, and returns that count.
template <class Item>
std::size_t shuffle_first(std::vector<Item>& items, std::size_t count, Random& random) {
  for (std::size_t i = 0; i < count; ++i)
    std::swap(items[i], items[i + random.below(items.size() - i)]);
  return count;
}

// Sizes are geometric from 2 up. A burst that is larger than its unit takes all the unit's disks.
class BurstSizes {
 public:
  BurstSizes(double mean, std::size_t largest_unit) : continuation_((mean - 2) / (mean - 1)) {
    log_factorials_.push_back(0);
    for (std::size_t n = 1; n <= largest_unit; ++n) {
      log_factorials_.push_back(log_factorials_.back() + std::log(static_cast<double>(n)));
    }
  }

  std::size_t draw(std::size_t unit, Random& random) const {
    const double more = continuation_ == 0 ? 0 : random.exponential() / -std::log(continuation_);
    return static_cast<std::size_t>(std::min(2 + more, static_cast<double>(unit)));
  }

  // Draws a size given that the burst takes exactly `taken` disks of the group.
  std::size_t draw(const Exposure& exposure, std::size_t taken, Random& random) const {
    double left = random.uniform() * exposure.chances[taken];
    std::size_t drawn = taken;
    for_each_size(exposure.unit_size, exposure.disks(), taken,
                  [&](std::size_t size, double chance) {
                    drawn = size;
                    left -= chance;
                    return left > 0;
                  });
    return drawn;
  }

  // `shards` are those of the group on each of its disks there, from the most to the fewest.
  [[nodiscard]] Exposure exposure(std::size_t unit, const std::vector<int>& shards) const {
    Exposure result{unit, std::vector<double>(shards.size() + 1), {0}};
    for (const int count : shards) result.max_shards.push_back(result.max_shards.back() + count);
    for (std::size_t taken = 1; taken <= shards.size(); ++taken) {
      for_each_size(unit, shards.size(), taken, [&](std::size_t /*size*/, double chance) {
        result.chances[taken] += chance;
        return true;
      });
    }
    return result;
  }

  // Visits each size with the joint chance of that size and of `taken` victims among the group's
  // `disks`, until `visit` returns false.
  template <class Visit>
  void for_each_size(std::size_t unit, std::size_t disks, std::size_t taken, Visit visit) const {
    const std::size_t least = std::max(taken, std::min<std::size_t>(2, unit));
    for (std::size_t size = least; size <= unit - disks + taken; ++size) {
      const double at_least =
          size <= 2 ? 1 : std::pow(continuation_, static_cast<double>(size - 2));
      const double split = log_choose(disks, taken) + log_choose(unit - disks, size - taken) -
                           log_choose(unit, size);
      const double chance = at_least * (size == unit ? 1 : 1 - continuation_) * std::exp(split);
      if (at_least == 0 || !visit(size, chance)) return;
    }
  }

 private:
  [[nodiscard]] double log_choose(std::size_t n, std::size_t k) const {
    return log_factorials_[n] - log_factorials_[k] - log_factorials_[n - k];
  }

  double continuation_;
  std::vector<double> log_factorials_;
};

}  // namespace mttdl::systems
