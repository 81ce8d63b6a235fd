// A number type with one design point a lane, over Eigen's SIMD packets.
//
// Eigen's fixed-size arrays compile to these same packets, but offer no explicit fused multiply-add
// and no bit operations. The first makes results independent of what the compiler chooses to fuse;
// Scaled needs the second.
#pragma once

// gcc 12 mistakes the deliberately undefined operands in its own AVX-512 header for errors.
#if defined(__AVX512F__) && defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

#include <Eigen/Core>
#include <algorithm>
#include <array>

#include "mttdl/number/plain.hpp"

namespace mttdl::simd {

namespace ei = Eigen::internal;
using Packet = ei::packet_traits<double>::type;
using IntegerPacket = ei::unpacket_traits<Packet>::integer_packet;
inline constexpr int packet_size = ei::unpacket_traits<Packet>::size;

// What Eigen lacks, or can only do by moving masks in and out of vector registers.
#ifdef EIGEN_VECTORIZE_AVX512
using PacketMask = __mmask8;
inline PacketMask less(Packet a, Packet b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
inline PacketMask at_most(Packet a, Packet b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
inline PacketMask equal(Packet a, Packet b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
inline PacketMask both(PacketMask a, PacketMask b) { return _kand_mask8(a, b); }
inline PacketMask either(PacketMask a, PacketMask b) { return _kor_mask8(a, b); }
inline PacketMask opposite(PacketMask a) { return _knot_mask8(a); }
inline bool any_lane(PacketMask a) { return a != 0; }
inline Packet blend(PacketMask mask, Packet a, Packet b) {
  return _mm512_mask_blend_pd(mask, b, a);
}
inline Packet greater_words(Packet a, Packet b) {
  return _mm512_castsi512_pd(_mm512_max_epu32(_mm512_castpd_si512(a), _mm512_castpd_si512(b)));
}
inline Packet two_to_the(Packet n) { return _mm512_scalef_pd(_mm512_set1_pd(1.0), n); }
inline Packet scale_down(Packet x, Packet n) { return _mm512_scalef_pd(x, ei::pnegate(n)); }
inline Packet exponent_of(Packet x) { return _mm512_getexp_pd(x); }
// Two Newton steps take the 14-bit estimate to the last digit, in a fifth of a division's time.
inline Packet reciprocal(Packet x) {
  const Packet one = _mm512_set1_pd(1.0);
  Packet estimate = _mm512_rcp14_pd(x);
  estimate = _mm512_fmadd_pd(estimate, _mm512_fnmadd_pd(x, estimate, one), estimate);
  return _mm512_fmadd_pd(estimate, _mm512_fnmadd_pd(x, estimate, one), estimate);
}
#else
using PacketMask = Packet;
inline PacketMask less(Packet a, Packet b) { return ei::pcmp_lt(a, b); }
inline PacketMask at_most(Packet a, Packet b) { return ei::pcmp_le(a, b); }
inline PacketMask equal(Packet a, Packet b) { return ei::pcmp_eq(a, b); }
inline PacketMask both(PacketMask a, PacketMask b) { return ei::pand(a, b); }
inline PacketMask either(PacketMask a, PacketMask b) { return ei::por(a, b); }
inline PacketMask opposite(PacketMask a) { return ei::pxor(a, ei::ptrue(a)); }
inline bool any_lane(PacketMask a) { return ei::predux_any(a); }
inline Packet blend(PacketMask mask, Packet a, Packet b) {
#if defined(EIGEN_VECTORIZE_AVX2) && EIGEN_COMP_GNUC_STRICT
  // From the intrinsic, gcc 12 makes a comparison of the mask with zero and then this instruction.
  Packet result;
  asm("vblendvpd %3, %2, %1, %0" : "=x"(result) : "x"(b), "xm"(a), "x"(mask));
  return result;
#else
  return ei::pselect(mask, a, b);
#endif
}
inline Packet greater_words(Packet a, Packet b) {
  using Words = ei::packet_traits<std::uint32_t>::type;
  return std::bit_cast<Packet>(ei::pmax(std::bit_cast<Words>(a), std::bit_cast<Words>(b)));
}
inline Packet reciprocal(Packet x) { return ei::pdiv(ei::pset1<Packet>(1.0), x); }
#endif

// Separate loads, as microcode has made the gather instruction slow on many processors.
inline Packet gather(const double* base, const detail::Index* offsets) {
  std::array<double, packet_size> values;
  for (std::size_t lane = 0; lane < values.size(); ++lane) values[lane] = base[offsets[lane]];
  return ei::ploadu<Packet>(values.data());
}
inline Packet add(Packet a, Packet b) { return ei::padd(a, b); }
inline Packet subtract(Packet a, Packet b) { return ei::psub(a, b); }
inline Packet multiply(Packet a, Packet b) { return ei::pmul(a, b); }
inline Packet divide(Packet a, Packet b) { return ei::pdiv(a, b); }
inline Packet fused(Packet a, Packet b, Packet c) { return ei::pmadd(a, b, c); }
inline Packet lesser(Packet a, Packet b) { return ei::pmin(a, b); }
inline Packet greater(Packet a, Packet b) { return ei::pmax(a, b); }
inline Packet negate(Packet a) { return ei::pnegate(a); }
inline Packet magnitude(Packet a) { return ei::pabs(a); }
inline Packet logarithm(Packet a) { return ei::plog(a); }
inline Packet low_bits_to_exponent(Packet x) {
  return ei::preinterpret<Packet>(ei::plogical_shift_left<52>(ei::preinterpret<IntegerPacket>(x)));
}
inline Packet exponent_to_low_bits(Packet x) {
  const auto bits = ei::plogical_shift_right<52>(ei::preinterpret<IntegerPacket>(x));
  return ei::por(ei::preinterpret<Packet>(bits), ei::pset1<Packet>(0x1p52));
}

// Calls each(r) for every register. A loop, even of one round, is unrolled late,
// and until then every number stays in memory.
template <int Registers, class Each>
MTTDL_INLINE void for_registers([[maybe_unused]] const Each& each) {
  if constexpr (Registers > 0) {
    for_registers<Registers - 1>(each);
    each(Registers - 1);
  }
}

// Applies a packet operation to each register.
template <class Result, auto operation, int First = 0, class... Operands>
MTTDL_INLINE void map_into(Result& result, const Operands&... operands) {
  result.parts[First] = operation(operands.parts[First]...);
  if constexpr (First + 1 < Result::registers) {
    map_into<Result, operation, First + 1>(result, operands...);
  }
}

template <class Result, auto operation, class... Operands>
MTTDL_INLINE Result map(const Operands&... operands) {
  Result result;
  map_into<Result, operation>(result, operands...);
  return result;
}

// Several registers make independent chains of work, which hides the latency of each.
template <int Registers>
class Pack {
 public:
  class Mask {
   public:
    friend Mask operator&&(const Mask& a, const Mask& b) { return map<Mask, both>(a, b); }
    friend Mask operator||(const Mask& a, const Mask& b) { return map<Mask, either>(a, b); }
    friend Mask operator!(const Mask& a) { return map<Mask, opposite>(a); }
    friend bool any(const Mask& a) {
      PacketMask some = a.parts[0];
      for_registers<Registers - 1>([&](int r) { some = either(some, a.parts[r + 1]); });
      return any_lane(some);
    }

    friend bool all(const Mask& a) {
      PacketMask every = a.parts[0];
      for_registers<Registers - 1>([&](int r) { every = both(every, a.parts[r + 1]); });
      return !any_lane(opposite(every));
    }

    static constexpr int registers = Registers;
    PacketMask parts[Registers];
  };

  static constexpr int lanes = Registers * packet_size;

  Pack() = default;
  Pack(double x) {
    for_registers<Registers>([&](int r) { parts[r] = ei::pset1<Packet>(x); });
  }

  static Pack load(const double* values) {
    Pack result;
    for_registers<Registers>(
        [&](int r) { result.parts[r] = ei::ploadu<Packet>(values + start(r)); });
    return result;
  }
  static Pack gather(const double* base, const detail::Index* offsets) {
    Pack result;
    for_registers<Registers>(
        [&](int r) { result.parts[r] = simd::gather(base, offsets + start(r)); });
    return result;
  }
  Pack<1> part(int r) const {
    Pack<1> result;
    result.parts[0] = parts[r];
    return result;
  }
  friend void store(double* values, const Pack& x) {
    for_registers<Registers>([&](int r) { ei::pstoreu(values + start(r), x.parts[r]); });
  }

  friend Pack operator+(const Pack& a, const Pack& b) { return map<Pack, add>(a, b); }
  friend Pack operator-(const Pack& a, const Pack& b) { return map<Pack, subtract>(a, b); }
  friend Pack operator*(const Pack& a, const Pack& b) { return map<Pack, multiply>(a, b); }
  friend Pack operator/(const Pack& a, const Pack& b) { return map<Pack, divide>(a, b); }
  friend Pack operator-(const Pack& a) { return map<Pack, negate>(a); }
  friend Pack mul_add(const Pack& a, const Pack& b, const Pack& c) {
    return map<Pack, fused>(a, b, c);
  }
  friend Pack min(const Pack& a, const Pack& b) { return map<Pack, lesser>(a, b); }
  friend Pack max(const Pack& a, const Pack& b) { return map<Pack, greater>(a, b); }
  // The larger of each 32 bits, as unsigned integers. By its upper ones, a negative number or a NaN
  // is above every other.
  friend Pack max_of_bits(const Pack& a, const Pack& b) { return map<Pack, greater_words>(a, b); }
  friend Pack abs(const Pack& a) { return map<Pack, magnitude>(a); }
  friend Pack log(const Pack& a) { return map<Pack, logarithm>(a); }
  friend Pack reciprocal(const Pack& a) { return map<Pack, simd::reciprocal>(a); }
#ifdef EIGEN_VECTORIZE_AVX512
  friend Pack power_of_two(const Pack& n) { return map<Pack, two_to_the>(n); }
  friend MTTDL_INLINE detail::Split<Pack> split(const Pack& x) {
    const Pack shift = detail::clamp(map<Pack, exponent_of>(x), detail::exponent_of_zero, 1022.0);
    return {map<Pack, scale_down>(x, shift), shift};
  }
  friend MTTDL_INLINE detail::Split<Pack> split_normal(const Pack& x) { return split(x); }
#else
  friend Pack power_of_two(const Pack& n) {
    return map<Pack, low_bits_to_exponent>(n + detail::exponent_carrier);
  }
#endif
  friend Pack binary_exponent(const Pack& x) {
    return map<Pack, exponent_to_low_bits>(abs(x)) - detail::exponent_carrier;
  }

  friend Mask operator<(const Pack& a, const Pack& b) { return map<Mask, less>(a, b); }
  friend Mask operator<=(const Pack& a, const Pack& b) { return map<Mask, at_most>(a, b); }
  friend Mask operator==(const Pack& a, const Pack& b) { return map<Mask, equal>(a, b); }
  friend Mask operator>(const Pack& a, const Pack& b) { return b < a; }
  friend Mask operator>=(const Pack& a, const Pack& b) { return b <= a; }
  friend Pack select(const Mask& mask, const Pack& a, const Pack& b) {
    return map<Pack, blend>(mask, a, b);
  }

  friend double largest_lane(const Pack& x) {
    Packet all = x.parts[0];
    for_registers<Registers - 1>([&](int r) { all = ei::pmax(all, x.parts[r + 1]); });
    return ei::predux_max(all);
  }

  static constexpr int registers = Registers;
  Packet parts[Registers];

 private:
  static constexpr detail::Index start(int r) { return detail::Index{r} * packet_size; }
};

}  // namespace mttdl::simd
