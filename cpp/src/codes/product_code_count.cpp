// Exact counts by inclusion and exclusion.
//
// Call a row or column "light" if it can be repaired at once. A recoverable array that is not empty
// has a light line, and removing light lines does not change whether it is recoverable. So the sum
// of (-1)^|S| over recoverable patterns and sets S of their light lines is 0, or 1 for the empty
// array. Sorting that sum by the r x c array that is left without S gives
//
//   sum over r, c, i, j of  A(r, c) W(r, c; i, j) z^r y^c (-z)^i (-y)^j / (r! c! i! j!)  =  1,
//
// where A(r, c) counts recoverable r x c patterns and W the ways to add i light rows and j light
// columns, both as polynomials in x, which marks a failure. W is built one row at a time, and all
// that a row needs to know is how many of the added columns hold 1, 2, ... failures so far. The
// identity is solved for A at several values of x modulo a prime, and interpolated.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <numeric>
#include <utility>
#include <vector>

#include "codes/product_code.hpp"

namespace mttdl {
namespace {

using std::size_t;

// Residues at several values of x. Each is an integer within about half the prime of zero, so a
// product is exact in a double, and doubles vectorise on every target where 64-bit integers do not.
constexpr size_t lane_count = 8;
using Lanes = std::array<double, lane_count>;
using Series = std::vector<Lanes>;

Lanes splat(std::int64_t value) {
  Lanes result{};
  result.fill(static_cast<double>(value));
  return result;
}

class Field {
 public:
  Field(std::int64_t prime, size_t largest_factorial)
      : prime_(prime), factorial_{1}, inverse_factorial_{1} {
    for (size_t k = 1; k <= largest_factorial; ++k) {
      factorial_.push_back(times(factorial_.back(), static_cast<std::int64_t>(k)));
      inverse_factorial_.push_back(inverse(factorial_.back()));
    }
  }

  [[nodiscard]] std::int64_t reduce(std::int64_t value) const { return value % prime_; }
  [[nodiscard]] std::int64_t times(std::int64_t a, std::int64_t b) const { return reduce(a * b); }
  [[nodiscard]] std::int64_t factorial(size_t k) const { return factorial_[k]; }
  [[nodiscard]] std::int64_t inverse_factorial(size_t k) const { return inverse_factorial_[k]; }

  [[nodiscard]] std::int64_t inverse(std::int64_t value) const {
    std::int64_t result = 1;
    for (std::int64_t exponent = prime_ - 2; exponent > 0; exponent /= 2) {
      if (exponent % 2 == 1) {
        result = times(result, value);
      }
      value = times(value, value);
    }
    return result;
  }

  [[nodiscard]] std::int64_t binomial(size_t n, size_t k) const {
    return k > n ? 0 : times(factorial(n), times(inverse_factorial(k), inverse_factorial(n - k)));
  }

  // a b + c
  [[nodiscard]] Lanes multiply(const Lanes& a, const Lanes& b, const Lanes& c = {}) const {
    constexpr double rounder = 0x1.8p52;  // adding it drops the fraction
    Lanes result{};
    for (size_t lane = 0; lane < lane_count; ++lane) {
      const double exact = (a[lane] * b[lane]) + c[lane];
      result[lane] = exact - (modulus_ * (((exact * reciprocal_) + rounder) - rounder));
    }
    return result;
  }

 private:
  std::int64_t prime_;
  double modulus_ = static_cast<double>(prime_);
  double reciprocal_ = 1.0 / modulus_;
  std::vector<std::int64_t> factorial_;
  std::vector<std::int64_t> inverse_factorial_;
};

struct Move {
  size_t source;
  double weight;
};

// Entry d of `columns_with` is the number of added columns that hold d + 1 failures in added rows.
struct Profile {
  std::vector<size_t> columns_with;
  size_t columns = 0;
  size_t failures = 0;
  size_t tallest = 0;
  std::vector<std::vector<Move>> arrivals;  // by the failures that the last row put in
};

class Counter {
 public:
  Counter(const ProductShape& shape, Field field, ProductPoll poll)
      : rows_(static_cast<size_t>(shape.rows)),
        columns_(static_cast<size_t>(shape.columns)),
        row_parity_(static_cast<size_t>(shape.row_parity)),
        column_parity_(static_cast<size_t>(shape.column_parity)),
        field_(std::move(field)),
        poll_(std::move(poll)) {
    list_profiles();
    link_profiles();
  }

  // A(rows, columns) at each x.
  [[nodiscard]] Lanes evaluate(const Lanes& x) const {
    std::vector<std::vector<Series>> added;  // by kept columns, added rows and profile
    for (size_t kept = 0; kept <= columns_; ++kept) {
      added.push_back(add_rows(x, kept));
    }
    // The coefficients of z^r in the identity from arrays with fewer than r rows, less 1.
    std::vector<Series> known(rows_ + 1, Series(columns_ + 1));
    known[0][0] = splat(-1);
    Series recoverable;  // A(r, c) / (r! c!) by c
    for (size_t kept = 0; kept <= rows_; ++kept) {
      const Series light = light_lines(x, kept, column_parity_);
      recoverable.assign(columns_ + 1, Lanes{});
      accumulate_product(known[kept], exponential(light.back(), splat(-1)), recoverable);
      const Series untouched = exponential(field_.multiply(light.back(), splat(-1)), splat(1));
      const Series completions = complete_columns(light);
      for (size_t extra = 1; kept + extra <= rows_; ++extra) {
        poll_();
        Series touched(columns_ + 1);
        for (size_t c = 0; c <= columns_; ++c) {
          const Series ways = sum_profiles(added[c][extra], completions, extra, columns_ - c);
          for (size_t j = 0; j < ways.size(); ++j) {
            touched[c + j] = field_.multiply(recoverable[c], ways[j], touched[c + j]);
          }
        }
        accumulate_product(touched, untouched, known[kept + extra]);
      }
    }
    const std::int64_t labels = field_.times(field_.factorial(rows_), field_.factorial(columns_));
    return field_.multiply(recoverable.back(), splat(labels));
  }

 private:
  // Every profile, in order of the columns that it touches.
  void list_profiles() {
    profiles_.resize(1);
    for (size_t height = 1; height <= column_parity_; ++height) {
      std::vector<Profile> longer;
      for (const Profile& profile : profiles_) {
        poll_();
        for (size_t count = 0; profile.columns + count <= columns_; ++count) {
          Profile next = profile;
          next.columns_with.push_back(count);
          next.columns += count;
          next.failures += count * height;
          next.tallest = count > 0 ? height : next.tallest;
          longer.push_back(std::move(next));
        }
      }
      profiles_ = std::move(longer);
    }
    std::ranges::stable_sort(profiles_, {}, &Profile::columns);
    profiles_within_.assign(columns_ + 1, 0);
    for (const Profile& profile : profiles_) {
      ++profiles_within_[profile.columns];
    }
    std::partial_sum(profiles_within_.begin(), profiles_within_.end(), profiles_within_.begin());
  }

  void link_profiles() {
    std::map<std::vector<size_t>, size_t> index_of;
    for (size_t index = 0; index < profiles_.size(); ++index) {
      poll_();
      index_of.emplace(profiles_[index].columns_with, index);
    }
    struct Origin {
      std::vector<size_t> columns_with;
      size_t failures;
      std::int64_t weight;
    };
    for (Profile& target : profiles_) {
      poll_();
      // Undo the last row: of the columns at each height, choose how many it raised there.
      std::vector<Origin> origins{{target.columns_with, 0, 1}};
      for (size_t level = 0; level < column_parity_; ++level) {
        const size_t earlier = origins.size();
        for (size_t k = 0; k < earlier; ++k) {
          const size_t most =
              std::min(target.columns_with[level], row_parity_ - origins[k].failures);
          for (size_t raised = 1; raised <= most; ++raised) {
            Origin origin = origins[k];
            origin.failures += raised;
            origin.columns_with[level] -= raised;
            // A column touched for the first time brings its factor -y, and joins the 1 / j!.
            std::int64_t ways = field_.inverse_factorial(raised) * (raised % 2 == 1 ? -1 : 1);
            if (level > 0) {
              origin.columns_with[level - 1] += raised;
              ways = field_.binomial(origin.columns_with[level - 1], raised);
            }
            origin.weight = field_.times(origin.weight, ways);
            origins.push_back(std::move(origin));
          }
        }
      }
      target.arrivals.resize(std::min(row_parity_, target.columns) + 1);
      for (const Origin& origin : origins) {
        target.arrivals[origin.failures].push_back({.source = index_of.at(origin.columns_with),
                                                    .weight = static_cast<double>(origin.weight)});
      }
    }
  }

  [[nodiscard]] bool reachable(const Profile& profile, size_t added_rows) const {
    return profile.tallest <= added_rows && profile.failures <= added_rows * row_parity_;
  }

  // Entry k: the ways to fail at most k of `length` disks.
  [[nodiscard]] Series light_lines(const Lanes& x, size_t length, size_t parity) const {
    Series result{splat(1)};
    Lanes power = splat(1);
    for (size_t k = 1; k <= parity; ++k) {
      power = field_.multiply(power, x);
      result.push_back(field_.multiply(power, splat(field_.binomial(length, k)), result.back()));
    }
    return result;
  }

  // Entry [i][profile]: the ways to add i light rows beside `kept` columns, times (-1)^i / i!.
  [[nodiscard]] std::vector<Series> add_rows(const Lanes& x, size_t kept) const {
    const Series light = light_lines(x, kept, row_parity_);
    std::vector<Series> result(rows_ + 1, Series(profiles_within_[columns_ - kept]));
    result[0][0] = splat(1);
    Series row(row_parity_ + 1);  // by its failures in added columns
    for (size_t i = 1; i <= rows_; ++i) {
      poll_();
      Lanes factor = splat(-field_.times(field_.inverse_factorial(i), field_.factorial(i - 1)));
      for (size_t k = 0; k <= row_parity_; ++k) {
        row[k] = field_.multiply(factor, light[row_parity_ - k]);
        factor = field_.multiply(factor, x);
      }
      for (size_t index = 0; index < result[i].size(); ++index) {
        if (reachable(profiles_[index], i)) {
          result[i][index] = gather(profiles_[index], result[i - 1], row);
        }
      }
    }
    return result;
  }

  [[nodiscard]] Lanes gather(const Profile& target, const Series& before, const Series& row) const {
    Lanes total{};
    for (size_t k = 0; k < target.arrivals.size(); ++k) {
      Lanes sum{};
      for (const Move& move : target.arrivals[k]) {
        Lanes weight{};
        weight.fill(move.weight);
        sum = field_.multiply(before[move.source], weight, sum);
      }
      total = field_.multiply(sum, row[k], total);
    }
    return total;
  }

  // By profile: the ways to fill its columns in the kept rows so that they stay light.
  [[nodiscard]] Series complete_columns(const Series& light) const {
    Series result(profiles_.size(), splat(1));
    for (size_t level = 0; level < column_parity_; ++level) {
      Series powers{splat(1)};
      while (powers.size() <= columns_) {
        powers.push_back(field_.multiply(powers.back(), light[column_parity_ - level - 1]));
      }
      for (size_t index = 0; index < profiles_.size(); ++index) {
        result[index] =
            field_.multiply(result[index], powers[profiles_[index].columns_with[level]]);
      }
    }
    return result;
  }

  // The sum of ways x completions, by the number of columns touched.
  [[nodiscard]] Series sum_profiles(const Series& ways, const Series& completions,
                                    size_t added_rows, size_t max_columns) const {
    Series result(max_columns + 1);
    for (size_t index = 0; index < ways.size(); ++index) {
      if (const Profile& profile = profiles_[index]; reachable(profile, added_rows)) {
        Lanes& sum = result[profile.columns];
        sum = field_.multiply(ways[index], completions[index], sum);
      }
    }
    return result;
  }

  // scale exp(rate y)
  [[nodiscard]] Series exponential(const Lanes& rate, Lanes scale) const {
    Series result;
    for (size_t j = 0; j <= columns_; ++j) {
      result.push_back(field_.multiply(scale, splat(field_.inverse_factorial(j))));
      scale = field_.multiply(scale, rate);
    }
    return result;
  }

  void accumulate_product(const Series& a, const Series& b, Series& sum) const {
    for (size_t i = 0; i <= columns_; ++i) {
      for (size_t j = 0; i + j <= columns_; ++j) {
        sum[i + j] = field_.multiply(a[i], b[j], sum[i + j]);
      }
    }
  }

  size_t rows_;
  size_t columns_;
  size_t row_parity_;
  size_t column_parity_;
  Field field_;
  ProductPoll poll_;
  std::vector<Profile> profiles_;
  std::vector<size_t> profiles_within_;  // entry j: how many touch at most j columns
};

// The coefficients of the polynomial that takes these values at 0, 1, 2, ..., by Newton's formula.
std::vector<std::int64_t> interpolate(std::vector<std::int64_t> values, const Field& field) {
  const size_t size = values.size();
  for (size_t order = 1; order < size; ++order) {
    for (size_t k = size - 1; k >= order; --k) {
      values[k] = field.reduce(values[k] - values[k - 1]);
    }
  }
  std::vector<std::int64_t> result(size);
  for (size_t point = size; point-- > 0;) {
    std::int64_t carry = field.times(values[point], field.inverse_factorial(point));
    for (std::int64_t& coefficient : result) {
      const std::int64_t shifted = coefficient * static_cast<std::int64_t>(point);
      carry = std::exchange(coefficient, field.reduce(carry - shifted));
    }
  }
  return result;
}

}  // namespace

std::vector<std::int64_t> count_product_patterns(const ProductShape& shape, std::int64_t prime,
                                                 const ProductPoll& poll) {
  const Field field(prime, static_cast<size_t>(shape.disks()));
  const Counter counter(shape, field, poll);
  const size_t size = static_cast<size_t>(shape.parity()) + 1;
  std::vector<std::int64_t> values;
  while (values.size() < size) {
    Lanes x{};
    std::iota(x.begin(), x.end(), static_cast<double>(values.size()));
    for (const double value : counter.evaluate(x)) {
      values.push_back(static_cast<std::int64_t>(value));
    }
  }
  values.resize(size);
  std::vector<std::int64_t> counts = interpolate(std::move(values), field);
  for (std::int64_t& count : counts) {
    count = field.reduce(count + prime);
  }
  return counts;
}

}  // namespace mttdl
