// A value that carries its exact partial derivatives through a recurrence.
#pragma once

#include <array>
#include <utility>

#include "mttdl/number/elementary.hpp"

namespace mttdl::detail {

template <class T, std::size_t N>
struct Dual {
  T value;
  std::array<T, N> partials;

  Dual() = default;
  Dual(const T& x, const std::array<T, N>& slopes) : value(x), partials(slopes) {}
  explicit Dual(const T& constant) : value(constant) { partials.fill(T(0.0)); }

  friend Dual operator+(const Dual& a, const Dual& b) {
    return with(a.value + b.value, [&](auto k) { return a.partials[k] + b.partials[k]; });
  }
  friend Dual operator-(const Dual& a, const Dual& b) {
    return with(a.value - b.value, [&](auto k) { return a.partials[k] - b.partials[k]; });
  }
  friend Dual operator-(const Dual& a) {
    return with(-a.value, [&](auto k) { return -a.partials[k]; });
  }
  friend Dual operator+(const Dual& a, const T& b) { return {a.value + b, a.partials}; }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return with(a.value * b.value,
                [&](auto k) { return mul_add(a.partials[k], b.value, a.value * b.partials[k]); });
  }
  friend Dual operator*(const Dual& a, const T& b) {
    return with(a.value * b, [&](auto k) { return a.partials[k] * b; });
  }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const T per_b = inverse(b.value);
    const T ratio = a.value * per_b;
    return with(ratio,
                [&](auto k) { return mul_add(-ratio, b.partials[k], a.partials[k]) * per_b; });
  }
  friend Dual mul_add(const Dual& a, const Dual& b, const T& c) {
    return {mul_add(a.value, b.value, c), (a * b).partials};
  }
  friend Dual mul_add(const Dual& a, const Dual& b, const Dual& c) {
    return with(mul_add(a.value, b.value, c.value), [&](auto k) {
      return mul_add(a.partials[k], b.value, mul_add(a.value, b.partials[k], c.partials[k]));
    });
  }
  friend Dual mul_add(const T& a, const Dual& b, const T& c) {
    return with(mul_add(a, b.value, c), [&](auto k) { return a * b.partials[k]; });
  }
  friend Dual mul_add(const T& a, const Dual& b, const Dual& c) {
    return with(mul_add(a, b.value, c.value),
                [&](auto k) { return mul_add(a, b.partials[k], c.partials[k]); });
  }
  friend Dual inverse(const Dual& a) { return a.inverted(inverse(a.value)); }
  friend Dual quick_inverse(const Dual& a) { return a.inverted(quick_inverse(a.value)); }

  friend Dual select(const Mask<T>& mask, const Dual& a, const Dual& b) {
    return with(select(mask, a.value, b.value),
                [&](auto k) { return select(mask, a.partials[k], b.partials[k]); });
  }
  friend Dual min(const Dual& a, const Dual& b) { return select(b.value < a.value, b, a); }
  friend Dual max(const Dual& a, const Dual& b) { return select(a.value < b.value, b, a); }
  friend Dual log1p(const Dual& a) {
    return with(log1p(a.value), [&](auto k) { return a.partials[k] / (T(1.0) + a.value); });
  }
  friend Dual one_minus_exp(const Dual& a) {
    const T slope = decay<T>(plain(min(a.value, T(100.0)))).remaining;
    return with(one_minus_exp(a.value), [&](auto k) { return a.partials[k] * slope; });
  }

 private:
  Dual inverted(const T& result) const {
    return with(result, [&](auto k) { return -(partials[k] * result) * result; });
  }

  template <class Partial>
  static Dual with(const T& x, const Partial& partial) {
    Dual result(x);
    for (std::size_t k = 0; k < N; ++k) result.partials[k] = partial(k);
    return result;
  }
};

// A number without its derivatives, if it has any, and the same in plain doubles.
template <class T>
T value_of(const T& x) {
  return x;
}
template <class T, std::size_t N>
T value_of(const Dual<T, N>& x) {
  return x.value;
}
template <class T>
auto plain_part(const T& x) {
  return plain(value_of(x));
}
template <class T>
using PlainPart = decltype(plain_part(std::declval<T>()));

}  // namespace mttdl::detail
