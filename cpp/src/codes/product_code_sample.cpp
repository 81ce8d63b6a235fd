// Estimates of counts that are far too small a share of all patterns for plain sampling.
//
// A family of sets that is closed under removal can be counted one size at a time: a random walk
// over its members of size j measures the chance that one more cell keeps a member in the family,
// and one of those successes starts the walk at size j + 1. The product of the chances is unbiased.
//
// Recoverable patterns are such a family. Unrecoverable ones fall into kinds that a walk cannot
// cross between, from one small rectangle to a thin spread over the whole array. So they are sorted
// by the block of rows and columns in which decoding sticks. For one block, the inside and the
// outside are independent, and each is again such a family.
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <random>
#include <utility>
#include <vector>

#include "batch/random.hpp"
#include "codes/product_code.hpp"

namespace mttdl {
namespace {

using std::size_t;

constexpr size_t max_columns = 32;

Random seeded(std::uint64_t seed, std::uint32_t stream) {
  std::seed_seq mixer{static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32U),
                      stream};
  std::array<std::uint32_t, 2> words{};
  mixer.generate(words.begin(), words.end());
  return Random((std::uint64_t{words[0]} << 32U) | words[1]);
}

struct Cell {
  std::uint16_t row;
  std::uint16_t column;
};

// The top left corner of the array.
struct StuckBlock {
  int rows;
  int columns;
};

std::vector<Cell> list_cells(const StuckBlock& within, const StuckBlock& without) {
  std::vector<Cell> cells;
  for (int row = 0; row < within.rows; ++row) {
    for (int column = row < without.rows ? without.columns : 0; column < within.columns; ++column) {
      cells.push_back(
          {.row = static_cast<std::uint16_t>(row), .column = static_cast<std::uint16_t>(column)});
    }
  }
  return cells;
}

// Sets of working disks in a block that leave every row and column of it beyond repair.
class StuckInside {
 public:
  StuckInside(const ProductShape& shape, const StuckBlock& block)
      : row_slack_(static_cast<size_t>(block.rows), block.columns - shape.row_parity - 1),
        column_slack_(static_cast<size_t>(block.columns), block.rows - shape.column_parity - 1) {}

  [[nodiscard]] bool admits(Cell cell) const {
    return row_slack_[cell.row] > 0 && column_slack_[cell.column] > 0;
  }

  void insert(Cell cell) {
    --row_slack_[cell.row];
    --column_slack_[cell.column];
  }

  void erase(Cell cell) {
    ++row_slack_[cell.row];
    ++column_slack_[cell.column];
  }

 private:
  std::vector<int> row_slack_;
  std::vector<int> column_slack_;
};

// Sets of failed disks outside a stuck block that decoding repairs completely.
class RepairedOutside {
 public:
  RepairedOutside(const ProductShape& shape, const StuckBlock& block)
      : failed_(static_cast<size_t>(shape.rows)),
        row_excess_(failed_.size(), -shape.row_parity),
        columns_(static_cast<size_t>(shape.columns)),
        row_parity_(shape.row_parity),
        first_free_row_(static_cast<size_t>(block.rows)) {
    column_excess_.fill(-shape.column_parity);
    // Lines through the block are never repaired, whatever happens outside.
    std::fill_n(row_excess_.begin(), block.rows, shape.disks());
    std::fill_n(column_excess_.begin(), block.columns, shape.disks());
  }

  [[nodiscard]] bool admits(Cell cell) {
    if (row_excess_[cell.row] < 0 || column_excess_[cell.column] < 0) {
      return true;
    }
    insert(cell);
    const bool repaired = decodes(cell);
    erase(cell);
    return repaired;
  }

  void insert(Cell cell) { change(cell, 1); }
  void erase(Cell cell) { change(cell, -1); }

 private:
  void change(Cell cell, int failures) {
    failed_[cell.row] ^= 1U << cell.column;
    row_excess_[cell.row] += failures;
    column_excess_[cell.column] += failures;
  }

  // Whether decoding gets as far as `cell`. The other failures are known to be recoverable.
  bool decodes(Cell cell) {
    std::array<int, max_columns> column_excess = column_excess_;
    stuck_rows_.clear();
    for (size_t row = first_free_row_; row < failed_.size(); ++row) {
      stuck_rows_.push_back(row);
    }
    for (size_t before = failed_.size() + 1; stuck_rows_.size() < before;) {
      before = stuck_rows_.size();
      std::uint32_t stuck_columns = 0;
      for (size_t column = 0; column < columns_; ++column) {
        stuck_columns |= static_cast<std::uint32_t>(column_excess[column] > 0) << column;
      }
      if (cell.row >= first_free_row_ && repairable(cell.row, stuck_columns)) {
        return true;
      }
      std::erase_if(stuck_rows_, [&](size_t row) {
        if (!repairable(row, stuck_columns)) {
          return false;
        }
        for (std::uint32_t rest = failed_[row] & stuck_columns; rest != 0; rest &= rest - 1) {
          --column_excess[static_cast<size_t>(std::countr_zero(rest))];
        }
        return true;
      });
      if (column_excess[cell.column] <= 0) {
        return true;
      }
    }
    return false;
  }

  [[nodiscard]] bool repairable(size_t row, std::uint32_t stuck_columns) const {
    return std::popcount(failed_[row] & stuck_columns) <= row_parity_;
  }

  std::vector<std::uint32_t> failed_;  // one bit a column
  std::vector<int> row_excess_;        // failures beyond the parity
  std::array<int, max_columns> column_excess_{};
  size_t columns_;
  int row_parity_;
  size_t first_free_row_;
  std::vector<size_t> stuck_rows_;
};

// A random walk over the members of a family that have one size. The member is the first `size_`
// of `cells_`.
template <class Family>
class Walk {
 public:
  Walk(Family family, std::vector<Cell> cells)
      : family_(std::move(family)), cells_(std::move(cells)) {}

  [[nodiscard]] size_t outsiders() const { return cells_.size() - size_; }

  // Returns the share of `steps` random additions that stayed in the family, and continues from one
  // of them, chosen uniformly.
  double grow(std::int64_t steps, Random& random, const ProductPoll& poll) {
    constexpr std::int64_t steps_per_poll = 4096;
    size_t successes = 0;
    for (std::int64_t step = 0; step < steps; ++step) {
      if (step % steps_per_poll == 0) {
        poll();
      }
      const size_t added = random_outsider(random);
      if (family_.admits(cells_[added]) && random.below(++successes) == 0) {
        chosen_cells_ = cells_;
        std::swap(chosen_cells_[size_], chosen_cells_[added]);
        chosen_family_ = family_;
      }
      move(random);
    }
    if (successes > 0) {
      std::swap(cells_, chosen_cells_);
      std::swap(family_, chosen_family_);
      family_.insert(cells_[size_++]);
    }
    return static_cast<double>(successes) / static_cast<double>(steps);
  }

 private:
  size_t random_outsider(Random& random) const { return size_ + random.below(outsiders()); }

  void move(Random& random) {
    if (size_ == 0) {
      return;
    }
    Cell& leaving = cells_[random.below(size_)];
    Cell& joining = cells_[random_outsider(random)];
    family_.erase(leaving);
    if (family_.admits(joining)) {
      std::swap(leaving, joining);
    }
    family_.insert(leaving);
  }

  Family family_;
  std::vector<Cell> cells_;
  size_t size_ = 0;
  Family chosen_family_ = family_;
  std::vector<Cell> chosen_cells_;
};

class Sampler {
 public:
  Sampler(const ProductSampling& sampling, std::uint32_t stream, ProductPoll poll)
      : sampling_(sampling), random_(seeded(sampling.seed, stream)), poll_(std::move(poll)) {}

  // By the number of working disks in the block, up to `max_working`.
  ProductEstimates count_inside(const ProductShape& shape, const StuckBlock& block,
                                int max_working) {
    constexpr std::int64_t extra_effort = 4;  // these steps need no decoding
    return count_members(Walk(StuckInside(shape, block), list_cells(block, StuckBlock{})),
                         max_working, sampling_.steps * extra_effort);
  }

  // By the number of failed disks outside the block, up to `max_failed`.
  ProductEstimates count_outside(const ProductShape& shape, const StuckBlock& block,
                                 int max_failed) {
    const StuckBlock array{.rows = shape.rows, .columns = shape.columns};
    return count_members(Walk(RepairedOutside(shape, block), list_cells(array, block)), max_failed,
                         sampling_.steps);
  }

 private:
  template <class Family>
  ProductEstimates count_members(const Walk<Family>& start, int max_size, std::int64_t steps) {
    const auto largest = static_cast<size_t>(max_size);
    const std::vector<std::int64_t> lengths = plan(start, largest, steps);
    ProductEstimates estimates(sampling_.replicates, std::vector<double>(largest + 1));
    for (std::vector<double>& counts : estimates) {
      Walk<Family> walk = start;
      counts[0] = 1;
      for (size_t size = 0; size < lengths.size() && counts[size] > 0; ++size) {
        const double growth = static_cast<double>(walk.outsiders()) / static_cast<double>(size + 1);
        counts[size + 1] = counts[size] * (growth * walk.grow(lengths[size], random_, poll_));
      }
    }
    return estimates;
  }

  // The steps to take at each size: more where successes are rare. A trial walk decides, because a
  // walk that chose its own lengths would be biased.
  template <class Family>
  std::vector<std::int64_t> plan(Walk<Family> trial, size_t largest, std::int64_t steps) {
    constexpr double least_effort = 1.0 / 16;
    constexpr double most_effort = 8;
    std::vector<std::int64_t> lengths(std::min(largest, trial.outsiders()));
    double admitted = 0.5;
    for (std::int64_t& length : lengths) {
      const double effort = admitted > 0 ? std::sqrt((1 - admitted) / admitted) : most_effort;
      length = static_cast<std::int64_t>(
          std::ceil(std::clamp(effort, least_effort, most_effort) * static_cast<double>(steps)));
      admitted = admitted > 0 ? trial.grow(length, random_, poll_) : 0;
    }
    return lengths;
  }

  ProductSampling sampling_;
  Random random_;
  ProductPoll poll_;
};

double binomial(int n, int k) {
  double result = 1;
  for (int i = 0; i < k; ++i) {
    result *= static_cast<double>(n - i) / (i + 1);
  }
  return result;
}

// Adds the patterns that stick in any block of one size. `inside` ends at `fewest` failures.
void add_block(const std::vector<double>& inside, const std::vector<double>& outside, size_t fewest,
               double places, std::vector<double>& counts) {
  for (size_t extra = 0; extra < inside.size(); ++extra) {
    const double stuck = inside[inside.size() - 1 - extra];
    for (size_t total = fewest + extra; total < counts.size(); ++total) {
      counts[total] += stuck * outside[total - fewest - extra] * places;
    }
  }
}

}  // namespace

ProductEstimates sample_recoverable_patterns(const ProductShape& shape,
                                             const ProductSampling& sampling,
                                             const ProductPoll& poll) {
  return Sampler(sampling, 0, poll).count_outside(shape, StuckBlock{}, shape.parity());
}

ProductEstimates sample_unrecoverable_patterns(const ProductShape& shape, int max_failures,
                                               const ProductSampling& sampling,
                                               const ProductPoll& poll) {
  Sampler sampler(sampling, 1, poll);
  ProductEstimates estimates(sampling.replicates,
                             std::vector<double>(static_cast<size_t>(max_failures) + 1));
  for (int rows = shape.column_parity + 1; rows <= shape.rows; ++rows) {
    for (int columns = shape.row_parity + 1; columns <= shape.columns; ++columns) {
      const StuckBlock block{.rows = rows, .columns = columns};
      const int fewest =
          std::max(rows * (shape.row_parity + 1), columns * (shape.column_parity + 1));
      if (fewest > max_failures) {
        break;
      }
      const auto inside = sampler.count_inside(shape, block, (rows * columns) - fewest);
      const auto outside = sampler.count_outside(shape, block, max_failures - fewest);
      const double places = binomial(shape.rows, rows) * binomial(shape.columns, columns);
      for (size_t replicate = 0; replicate < estimates.size(); ++replicate) {
        add_block(inside[replicate], outside[replicate], static_cast<size_t>(fewest), places,
                  estimates[replicate]);
      }
    }
  }
  return estimates;
}

}  // namespace mttdl
