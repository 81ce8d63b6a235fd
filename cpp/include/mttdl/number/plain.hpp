// The operations that every number type offers, here for a double. The recurrences use nothing
// else, so one template serves a double, a SIMD pack, a scaled number and a dual number.
#pragma once

#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "mttdl/number/limits.hpp"

// A call would pass SIMD operands through memory, which costs more than these operations do.
#ifdef _MSC_VER
#define MTTDL_INLINE __forceinline
#elif defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define MTTDL_INLINE inline  // instrumenting every copy takes minutes
#else
#define MTTDL_INLINE __attribute__((always_inline)) inline
#endif

#ifdef _MSC_VER
#define MTTDL_FLATTEN [[msvc::flatten]]
#define MTTDL_NOINLINE __declspec(noinline)
#elif defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) || defined(MTTDL_LAST_RESORT)
#define MTTDL_FLATTEN  // functions of that size are slow to compile, above all when instrumented
#define MTTDL_NOINLINE [[gnu::noinline]]
#else
#define MTTDL_FLATTEN [[gnu::flatten]]
#define MTTDL_NOINLINE [[gnu::noinline]]
#endif

namespace mttdl::detail {

using Index = std::ptrdiff_t;

// The double or pack that a number type is made of, and the result of comparing two of them.
template <class T>
struct PlainOf {
  using type = T;
};
template <class T>
using Plain = typename PlainOf<T>::type;
template <class T>
using Mask = decltype(Plain<T>(0.0) < Plain<T>(0.0));

inline double mul_add(double a, double b, double c) {
  // MSVC has no macro for FMA, which comes with its AVX2.
#if defined(FP_FAST_FMA) || defined(__FMA__) || defined(__aarch64__) || defined(_M_ARM64) || \
    (defined(_MSC_VER) && defined(__AVX2__))
  return std::fma(a, b, c);
#else
  return a * b + c;
#endif
}

inline double select(bool mask, double a, double b) { return mask ? a : b; }
inline bool any(bool mask) { return mask; }
inline double min(double a, double b) { return b < a ? b : a; }
inline double max(double a, double b) { return a < b ? b : a; }
inline double abs(double x) { return std::fabs(x); }
inline double log(double x) { return std::log(x); }
inline double largest_lane(double x) { return x; }

// 1 / x for a normal x. A pack may be a last digit off, where that is faster than dividing.
inline double reciprocal(double x) { return 1.0 / x; }

// Adding this to a small whole number leaves its biased exponent in the low bits.
inline constexpr double exponent_carrier = 0x1p52 + 1023;

// 2^n for a whole n from -1022 to 1023.
inline double power_of_two(double n) {
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(n + exponent_carrier) << 52U);
}

// floor(log2 |x|); -1023 for zero, 1024 for infinity and NaN.
inline double binary_exponent(double x) {
  return static_cast<double>(std::bit_cast<std::uint64_t>(abs(x)) >> 52U) - 1023;
}

// Writes x as mantissa * 2^exponent, with |mantissa| from 1 to 4. Zero, infinity and NaN keep their
// value, and zero gets an exponent below any other. split_normal takes no subnormal x.
inline constexpr double exponent_of_zero = -1e30;

template <class B>
struct Split {
  B mantissa;
  B exponent;
};

template <class B>
MTTDL_INLINE Split<B> split_normal(const B& x) {
  const B shift = min(binary_exponent(x), B(1022.0));
  return {x * power_of_two(-shift), select(x == 0.0, B(exponent_of_zero), shift)};
}

template <class B>
MTTDL_INLINE Split<B> split(const B& x) {
  // Moving towards 1 first makes subnormal numbers normal.
  const auto below_one = abs(x) < 1.0;
  const Split<B> parts = split_normal(x * select(below_one, B(0x1p512), B(0x1p-512)));
  return {parts.mantissa, parts.exponent + select(below_one, B(-512.0), B(512.0))};
}

template <class B>
B clamp(const B& x, double low, double high) {
  return min(max(x, B(low)), B(high));
}

// For |x| below 2^51.
template <class B>
B nearest_integer(const B& x) {
  return (x + 0x1.8p52) - 0x1.8p52;
}

// Lets the caller interrupt a long loop, by throwing from `call`.
struct Checkpoint {
  void (*call)(void*) = nullptr;
  void* context = nullptr;

  void operator()() const {
    if (call != nullptr) call(context);
  }
  void at_state(Index state) const {
    if (state % 1024 == 0 && state > 0) (*this)();
  }
};

}  // namespace mttdl::detail
