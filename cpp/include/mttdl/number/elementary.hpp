// Exponentials and logarithms that keep their digits near zero and beyond the double range.
#pragma once

#include <array>
#include <numbers>

#include "mttdl/number/scaled.hpp"

namespace mttdl::detail {

// Below this, x, 1 - exp(-x) and log(1 + x) are the same double.
inline constexpr double linear_range = 0x1p-60;

template <class T>
struct Decay {
  T remaining;    // exp(-x)
  Plain<T> gone;  // 1 - exp(-x), without cancellation
};

// Eigen has no vector expm1 for doubles, and no exp with an unbounded exponent. One series gives
// both. |x| is cut off at `deepest`, which lets a caller stay clear of subnormal numbers.
template <class T>
Decay<T> decay(const Plain<T>& x, double deepest = 1e15) {
  using B = Plain<T>;
  // NOLINTNEXTLINE(modernize-use-std-numbers): 32 bits of it, so that its multiples are exact.
  constexpr double ln2_head = 0x1.62e42feep-1;
  constexpr double ln2_tail = 0x1.a39ef35793c76p-33;
  constexpr auto inverse_factorials = [] {
    std::array<double, 14> terms{1.0};
    double factorial = 1;
    for (std::size_t n = 1; n < terms.size(); ++n) {
      factorial *= static_cast<double>(n);
      terms[n] = 1 / factorial;
    }
    return terms;
  }();

  const B bounded = clamp(x, -deepest, deepest);
  const B halvings = nearest_integer(bounded * std::numbers::log2e);
  const B rest = mul_add(halvings, B(ln2_tail), mul_add(halvings, B(ln2_head), -bounded));
  B series = inverse_factorials.back();
  for (std::size_t n = inverse_factorials.size() - 2; n > 0; --n) {
    series = mul_add(series, rest, B(inverse_factorials[n]));
  }
  const B expm1 = series * rest;
  const B scale = power_of_two(clamp(-halvings, -200.0, 200.0));
  return {times_power_of_two<T>(1.0 + expm1, -halvings), mul_add(-expm1, scale, 1.0 - scale)};
}

// 1 - exp(-x) for x >= 0, also where x is below the double range.
template <class T>
T one_minus_exp(const T& x) {
  using B = Plain<T>;
  const B bounded = plain(min(max(x, T(linear_range)), T(100.0)));
  return select(x < T(linear_range), x, T(decay<B>(bounded).gone));
}

// log(1 + x) for x >= -1: the quotient returns what rounding took from the sum.
template <class T>
T log1p(const T& x) {
  using B = Plain<T>;
  const auto tiny = abs(x) < T(linear_range);
  const B value = plain(select(tiny, T(0.0), x));
  const B sum = 1.0 + value;
  const B lost = (value - (sum - 1.0)) * reciprocal(clamp(sum, linear_range, 0x1p100));
  return select(tiny, x, T(log(sum) + select(sum < 0x1p53, lost, B(0.0))));
}

// Horner's rule, for the coefficients from the constant one up. The even and the odd terms run side
// by side, in half the time. The square of x must not underflow.
template <class T, std::size_t N>
T polynomial(const T& x, const std::array<double, N>& coefficients) {
  const T square = x * x;
  std::array<T, 2> sums;
  for (std::size_t n = N; n-- > 0;) {
    T& sum = sums[n % 2];
    sum = n + 2 >= N ? T(coefficients[n]) : mul_add(sum, square, T(coefficients[n]));
  }
  return mul_add(sums[1], x, sums[0]);
}

// Below this, a few terms of the series of those two functions give every digit.
inline constexpr double series_range = 0x1p-6;

// The same two, quicker where every lane is small, as it is for a rare loss.
template <class T, std::size_t N, class Exact>
T by_series_or(const T& x, const std::array<double, N>& terms, const Exact& exact) {
  const auto is_small = abs(x) < T(series_range);
  const Plain<T> y = plain(select(is_small && T(linear_range) < abs(x), x, T(0.0)));
  const T series = T(polynomial(y, terms)) * x;
  return any(!is_small) ? select(is_small, series, exact(x)) : series;
}

template <class T>
T rare_one_minus_exp(const T& x) {
  constexpr std::array terms{1., -1. / 2, 1. / 6, -1. / 24, 1. / 120, -1. / 720, 1. / 5040};
  return by_series_or(x, terms, [](const T& y) { return out_of_line<T, one_minus_exp<T>>(y); });
}

template <class T>
T rare_log1p(const T& x) {
  constexpr std::array terms{1.,      -1. / 2, 1. / 3,  -1. / 4, 1. / 5,
                             -1. / 6, 1. / 7,  -1. / 8, 1. / 9};
  return by_series_or(x, terms, [](const T& y) { return out_of_line<T, log1p<T>>(y); });
}

// The natural logarithm of any number type, as a plain number.
template <class T>
Plain<T> log_of(const T& x) {
  using B = Plain<T>;
  const Scaled<B> wide(x);
  const B normal = clamp(wide.exponent, -1000.0, 1000.0);
  return mul_add(wide.exponent - normal, B(std::numbers::ln2),
                 log(wide.mantissa * power_of_two(normal)));
}

// The same in a third of the time, for x from 0 to 2/3: nearer 1, its absolute error would show.
template <class T>
Plain<T> log_of_fraction(const T& x) {
  using B = Plain<T>;
  using std::numbers::sqrt2;
  Split<B> wide;
  if constexpr (is_scaled<T>) {
    wide = {x.mantissa, x.exponent};
  } else {
    const B normal = x * 0x1p512;  // even if x is subnormal
    const B shift = binary_exponent(normal);
    wide = {normal * power_of_two(-shift), shift - 512.0};
  }
  // log(m / sqrt 2) = 2 atanh z, where |z| is below 0.172.
  constexpr std::array terms{2.,      2. / 3,  2. / 5,  2. / 7,  2. / 9, 2. / 11,
                             2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21};
  const B z = (wide.mantissa - sqrt2) / (wide.mantissa + sqrt2);
  const B result = mul_add(wide.exponent + 0.5, B(std::numbers::ln2), polynomial(z * z, terms) * z);
  return select(is_zero(x), B(-infinity), result);
}

// -log(survival), from whichever of two complementary probabilities has the digits.
template <class T>
T minus_log(const T& survival, const T& complement) {
  const auto rare = complement < T(0.5);
  return select(rare, -log1p(-select(rare, complement, T(0.0))),
                T(-log_of(select(rare, T(1.0), survival))));
}

}  // namespace mttdl::detail
