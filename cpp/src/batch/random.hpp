// SplitMix64, and the draws made from it. Those of the standard library differ between platforms.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>

namespace mttdl {

class Random {
 public:
  explicit Random(std::uint64_t state) : state_(state) {}

  // Returns one of many unrelated streams, at the cost of two draws.
  static Random stream(std::uint64_t seed, std::uint64_t index) {
    return Random(Random(Random(seed).bits() ^ index).bits());
  }

  std::uint64_t bits() {
    const std::uint64_t mixed = next();
    return mixed ^ (mixed >> 31U);
  }

  // Uniform on 0..bound - 1, to within bound / 2^32.
  std::size_t below(std::size_t bound) {
    return static_cast<std::size_t>(((next() >> 32U) * bound) >> 32U);
  }

  // The result is never exactly 0 or 1.
  double uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }

  double exponential() { return -std::log(uniform()); }

  double normal() {
    const double radius = std::sqrt(2 * exponential());
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  // The shape must be at least 1. The method is that of Marsaglia and Tsang (ACM TOMS 26(3), 2000).
  double gamma(double shape) {
    const double mode = shape - 1.0 / 3;
    while (true) {
      const double z = normal();
      const double root = 1 + z / std::sqrt(9 * mode);
      const double cube = root * root * root;
      if (root > 0 && -exponential() < z * z / 2 + mode * (1 - cube + std::log(cube))) {
        return mode * cube;
      }
    }
  }

 private:
  // Only the high half of the result is fully mixed.
  std::uint64_t next() {
    std::uint64_t mixed = state_ += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ (mixed >> 30U)) * 0xBF58476D1CE4E5B9U;
    return (mixed ^ (mixed >> 27U)) * 0x94D049BB133111EBU;
  }

  std::uint64_t state_;
};

}  // namespace mttdl
