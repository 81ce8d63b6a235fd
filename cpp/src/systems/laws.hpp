// How long a part lives, and how long its rebuild takes.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "batch/random.hpp"

namespace mttdl::systems {

// A Weibull life: the hazard up to an age is (rate * age)^shape.
struct Life {
  double rate;
  double shape;

  [[nodiscard]] bool ages() const { return shape != 1; }

  // The hazard gathered from `age` over `span`. A short span would cancel in a difference.
  [[nodiscard]] double hazard(double age, double span) const {
    if (!ages()) return rate * span;
    if (span >= age) return up_to(age + span) - up_to(age);
    return up_to(age) * std::expm1(shape * std::log1p(span / age));
  }

  // The inverse of that: the span from `age` that gathers `amount`.
  [[nodiscard]] double span(double age, double amount) const {
    if (rate == 0) return std::numeric_limits<double>::infinity();
    if (!ages()) return amount / rate;
    const double so_far = up_to(age);
    if (amount >= so_far) return std::pow(so_far + amount, 1 / shape) / rate - age;
    return age * std::expm1(std::log1p(amount / so_far) / shape);
  }

 private:
  [[nodiscard]] double up_to(double age) const { return std::pow(rate * age, shape); }
};

// A rebuild takes location + scale * E^(1 / shape) for a standard exponential E, stretched to the
// mean of its part. A scale of 0 makes it fixed.
class RebuildLaw {
 public:
  RebuildLaw(double shape, double scale, double location)
      : shape_(shape),
        location_(location / (location + scale * std::tgamma(1 + 1 / shape))),
        scale_((1 - location_) / std::tgamma(1 + 1 / shape)) {}

  double draw(double mean, Random& random) const { return draw_beyond(mean, 0, random); }

  // Given that it lasts longer than `elapsed`, which it must be able to.
  double draw_beyond(double mean, double elapsed, Random& random) const {
    if (scale_ == 0) return mean;
    return mean * duration(exponent(elapsed / mean) + random.exponential());
  }

  // The chance that it lasts longer than `elapsed`.
  [[nodiscard]] double survival(double mean, double elapsed) const {
    return std::exp(-exponent(elapsed / mean));
  }

  // E[min(D, time)] for its duration D: how much of the time so far a failure can have come in, if
  // it is to be under repair now.
  [[nodiscard]] double reach(double mean, double time) const {
    const double relative = time / mean;
    if (relative <= location_) return time;
    const double x = exponent(relative);
    if (x > 80) return mean;
    if (shape_ == 1) return mean * (location_ - scale_ * std::expm1(-x));
    // The series of the lower incomplete gamma function, whose terms are all positive.
    double sum = 1;
    double term = 1;
    for (int n = 1; term > 0x1p-54 * sum; ++n) sum += term *= x / (1 / shape_ + n);
    return mean * (location_ + (relative - location_) * std::exp(-x) * sum);
  }

  // A duration D drawn in proportion to min(D, time) times its own density.
  double draw_reaching(double mean, double time, Random& random) const {
    while (true) {
      const bool early = time < mean;
      const double drawn = early ? draw(mean, random) : draw_length_biased(mean, random);
      if (random.uniform() * (early ? time : drawn) <= std::min(drawn, time)) return drawn;
    }
  }

 private:
  double draw_length_biased(double mean, Random& random) const {
    if (random.uniform() < location_) return draw(mean, random);
    return mean * duration(random.gamma(1 + 1 / shape_));
  }

  [[nodiscard]] double duration(double exponential) const {
    return location_ + scale_ * (shape_ == 1 ? exponential : std::pow(exponential, 1 / shape_));
  }

  // The inverse of that.
  [[nodiscard]] double exponent(double relative) const {
    if (relative <= location_) return 0;
    if (scale_ == 0) return std::numeric_limits<double>::infinity();
    const double reduced = (relative - location_) / scale_;
    return shape_ == 1 ? reduced : std::pow(reduced, shape_);
  }

  double shape_;
  double location_;  // These two give a mean of 1.
  double scale_;
};

}  // namespace mttdl::systems
