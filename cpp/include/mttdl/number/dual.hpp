// A value that carries its exact partial derivatives through a recurrence.
#pragma once

#include <array>

#include "mttdl/number/scaled.hpp"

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

}  // namespace mttdl::detail
