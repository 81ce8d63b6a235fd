// A double with an exponent that cannot overflow.
#pragma once

#include <type_traits>

#include "mttdl/number/plain.hpp"

namespace mttdl::detail {

// mantissa * 2^exponent, with |mantissa| in [1, 2) unless it is zero, infinite or NaN.
// Every operation rounds as the plain one does, so the two agree bit for bit while the plain one
// stays in range. That is why a point's result cannot depend on which of them computed it.
template <class B>
struct Scaled {
  B mantissa;
  B exponent;

  Scaled() : mantissa(0.0), exponent(exponent_of_zero) {}
  MTTDL_INLINE Scaled(const B& x) : Scaled(split(x)) {}
  MTTDL_INLINE Scaled(double x)
    requires(!std::is_same_v<B, double>)
      : Scaled(split(x)) {}

  // `value` is not subnormal.
  static MTTDL_INLINE Scaled from_parts(const B& value, const B& power) {
    const Split<B> parts = split_normal(value);
    return {parts.mantissa, power + parts.exponent};
  }

  friend Scaled operator-(const Scaled& a) { return {-a.mantissa, a.exponent}; }
  friend Scaled operator+(const Scaled& a, const Scaled& b) {
    const B top = max(a.exponent, b.exponent);
    return from_parts(
        a.mantissa * alignment(a.exponent, top) + b.mantissa * alignment(b.exponent, top), top);
  }
  friend Scaled operator-(const Scaled& a, const Scaled& b) { return a + -b; }
  friend Scaled operator*(const Scaled& a, const Scaled& b) {
    return from_parts(a.mantissa * b.mantissa, a.exponent + b.exponent);
  }
  friend Scaled operator/(const Scaled& a, const Scaled& b) {
    return from_parts(a.mantissa / b.mantissa, a.exponent - b.exponent);
  }
  friend Scaled mul_add(const Scaled& a, const Scaled& b, const Scaled& c) {
    const B product = a.exponent + b.exponent;
    const B top = max(product, c.exponent);
    return from_parts(mul_add(a.mantissa * alignment(product, top), b.mantissa,
                              c.mantissa * alignment(c.exponent, top)),
                      top);
  }
  friend Scaled reciprocal(const Scaled& a) {
    return from_parts(reciprocal(a.mantissa), -a.exponent);
  }
  friend Scaled abs(const Scaled& a) { return {abs(a.mantissa), a.exponent}; }

  friend Mask<B> operator<(const Scaled& a, const Scaled& b) { return (a - b).mantissa < 0.0; }
  friend Mask<B> operator<=(const Scaled& a, const Scaled& b) { return (a - b).mantissa <= 0.0; }
  friend Scaled select(const Mask<B>& mask, const Scaled& a, const Scaled& b) {
    return {select(mask, a.mantissa, b.mantissa), select(mask, a.exponent, b.exponent)};
  }
  friend Scaled min(const Scaled& a, const Scaled& b) { return select(b < a, b, a); }
  friend Scaled max(const Scaled& a, const Scaled& b) { return select(a < b, b, a); }

 private:
  template <class Part>
  explicit Scaled(const Split<Part>& parts) : mantissa(parts.mantissa), exponent(parts.exponent) {}
  Scaled(const B& value, const B& power) : mantissa(value), exponent(power) {}

  // A term 2^200 times smaller changes no rounding, and stopping there avoids slow subnormals.
  static MTTDL_INLINE B alignment(const B& power, const B& top) {
    return power_of_two(max(power - top, B(-200.0)));
  }
};

template <class B>
struct PlainOf<Scaled<B>> {
  using type = B;
};

template <class T>
inline constexpr bool is_scaled = !std::is_same_v<T, Plain<T>>;

template <auto Function, class... Arguments>
MTTDL_FLATTEN MTTDL_NOINLINE auto call_shared_copy(Arguments... arguments) {
  return Function(arguments...);
}

// Calls a long function that many kernels need. They inline all the rest of their plain arithmetic,
// and a copy of it in each would take seconds to compile.
template <class T, auto Function, class... Arguments>
auto out_of_line(const Arguments&... arguments) {
  if constexpr (is_scaled<T>) {
    return Function(arguments...);
  } else {
    return call_shared_copy<Function>(arguments...);
  }
}

// value * 2^power as a T, for |value| near 1.
template <class T>
T times_power_of_two(const Plain<T>& value, const Plain<T>& power) {
  if constexpr (is_scaled<T>) {
    return T::from_parts(value, power);
  } else {
    const T most = clamp(power, -1000.0, 1000.0);
    return value * power_of_two(most) * power_of_two(clamp(power - most, -200.0, 200.0));
  }
}

template <class T>
Plain<T> plain(const T& x) {
  if constexpr (is_scaled<T>) {
    return times_power_of_two<Plain<T>>(x.mantissa, x.exponent);
  } else {
    return x;
  }
}

template <class T>
T narrowed(const Scaled<Plain<T>>& x) {
  return times_power_of_two<T>(x.mantissa, x.exponent);
}

// Something of the same sign as x, which is zero, infinite or NaN exactly when x is.
template <class T>
Plain<T> signed_part(const T& x) {
  if constexpr (is_scaled<T>) {
    return x.mantissa;
  } else {
    return x;
  }
}

template <class T>
Mask<T> is_zero(const T& x) {
  return signed_part(x) == 0.0;
}

// A zero rate that would be divided by is replaced with this. It is too small to change a digit of
// anything that doubles can multiply up to, so the recurrences need no special cases. A plain
// number has no such value: it divides by zero, and the caller repeats the point with Scaled.
inline constexpr double infinitesimal_exponent = -0x1p37;

template <class T>
T nonzero(const T& x) {
  if constexpr (is_scaled<T>) {
    return select(is_zero(x), T::from_parts(1.0, infinitesimal_exponent), x);
  } else {
    return x;
  }
}

template <class T>
T inverse(const T& x) {
  return T(1.0) / nonzero(x);
}

// It may be a last digit off.
template <class T>
T quick_inverse(const T& x) {
  return reciprocal(nonzero(x));
}

// Takes the limit: what `nonzero` made tiny becomes zero, and what it made huge becomes infinite.
template <class T>
T limit_of(const T& x) {
  if constexpr (is_scaled<T>) {
    const T huge = x * T(infinity);
    return select(x.exponent < infinitesimal_exponent / 2, T(0.0),
                  select(x.exponent > -infinitesimal_exponent / 2, huge, x));
  } else {
    return x;
  }
}

}  // namespace mttdl::detail
