// The distributions of a part's lifetime and of its rebuild time.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "batch/random.hpp"

namespace mttdl::systems {

// A Weibull lifetime: the cumulative hazard up to an age is (rate * age)^shape.
struct Lifetime {
  double rate;
  double shape;

  [[nodiscard]] bool ages() const { return shape != 1; }

  [[nodiscard]] double hazard_rate(double age) const {
    return ages() ? shape * rate * std::pow(rate * age, shape - 1) : rate;
  }

  // The hazard from `age` to `age + elapsed`. A plain difference would cancel over a short time.
  [[nodiscard]] double cumulative_hazard(double age, double elapsed) const {
    if (!ages()) return rate * elapsed;
    if (elapsed >= age) return hazard_since_new(age + elapsed) - hazard_since_new(age);
    return hazard_since_new(age) * std::expm1(shape * std::log1p(elapsed / age));
  }

  // The inverse of cumulative_hazard: the time after `age` in which the hazard sums to `amount`.
  [[nodiscard]] double time_to_hazard(double age, double amount) const {
    if (rate == 0) return std::numeric_limits<double>::infinity();
    if (!ages()) return amount / rate;
    const double so_far = hazard_since_new(age);
    if (amount >= so_far) return std::pow(so_far + amount, 1 / shape) / rate - age;
    return age * std::expm1(std::log1p(amount / so_far) / shape);
  }

 private:
  [[nodiscard]] double hazard_since_new(double age) const { return std::pow(rate * age, shape); }
};

// A rebuild takes location + scale * E^(1 / shape) for a standard exponential E, stretched to the
// mean of its part. A scale of 0 makes it fixed.
class RebuildDistribution {
 public:
  RebuildDistribution(double shape, double scale, double location)
      : shape_(shape),
        location_(location / (location + scale * std::tgamma(1 + 1 / shape))),
        scale_((1 - location_) / std::tgamma(1 + 1 / shape)) {}

  double draw(double mean, Random& random) const { return draw_longer_than(mean, 0, random); }

  // Draws a rebuild time given that it exceeds `elapsed`, which must be possible.
  double draw_longer_than(double mean, double elapsed, Random& random) const {
    if (scale_ == 0) return mean;
    return mean * duration(cumulative_hazard(elapsed / mean) + random.exponential());
  }

  // A time that a rebuild outlasts with the chance e^-40.
  [[nodiscard]] double longest(double mean) const { return mean * duration(40); }

  // The chance that a rebuild lasts longer than `elapsed`.
  [[nodiscard]] double survival(double mean, double elapsed) const {
    return std::exp(-cumulative_hazard(elapsed / mean));
  }

  // E[min(D, time)] for the rebuild time D. It is the mean length of the window before `time` in
  // which a failure would still be under repair at `time`.
  [[nodiscard]] double restricted_mean(double mean, double time) const {
    const double relative = time / mean;
    if (relative <= location_) return time;
    const double x = cumulative_hazard(relative);
    if (x > 80) return mean;
    if (shape_ == 1) return mean * (location_ - scale_ * std::expm1(-x));
    // The series of the lower incomplete gamma function, whose terms are all positive.
    double sum = 1;
    double term = 1;
    for (int n = 1; term > 0x1p-54 * sum; ++n) sum += term *= x / (1 / shape_ + n);
    return mean * (location_ + (relative - location_) * std::exp(-x) * sum);
  }

  // Draws the length D of a rebuild that is in progress at `time`. Its density is proportional to
  // min(D, time) times the natural one.
  double draw_in_progress(double mean, double time, Random& random) const {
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

  // The inverse of `duration`, at a time in units of the mean.
  [[nodiscard]] double cumulative_hazard(double relative) const {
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
