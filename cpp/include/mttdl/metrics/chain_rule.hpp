// From the derivatives of a metric in each rate of a group's chain to those in its parameters.
#pragma once

#include "mttdl/metrics/group_gradient.hpp"
#include "mttdl/rates/extended_chain.hpp"
#include "mttdl/solve/sensitivity.hpp"

namespace mttdl::detail {

// For the paper's parameters. It takes the states in turn, from 0.
template <class T>
class ChainRule {
  using B = Plain<T>;
  using Rates = SlopedRates<T>;

 public:
  ChainRule(const GroupOf<B>& group, const CodeTable& code)
      : group_(group), code_(code), rates_(group) {
    by_.fill(T(0.0));
  }

  // For a state of the paper's chain.
  void add_state(std::size_t i, const StateRates<T>& rates,
                 const StateSlopes<StateRates<T>, T>& slopes) {
    add_failures(i, rates.forward * slopes.forward + rates.loss * slopes.loss);
    if (i > 0) add_repairs(crews(group_.repair, i), slopes);
    if (reads_after(i)) {
      add_reads(i, (rates.forward + rates.loss) * T(code_[i].survival), slopes.diversion);
    }
  }

  // From the derivative in the logarithm of lambda_i.
  void add_failures(std::size_t i, const T& slope) {
    const B failed = static_cast<double>(i);
    if (i % anchor_interval != 0) {
      rates_.advance(failed > 0.0);
    } else if (i > 0) {
      rates_.anchor(failed);
    }
    const auto wait = rates_.wait(failed);
    const T by_wait = -slope / wait.value;
    for (const auto k : {Rates::first_wait, Rates::growth, Rates::least_wait}) {
      by_[k] = mul_add(by_wait, wait.partials[k], by_[k]);
    }
  }

  void add_repairs(const B& crews, const StateRates<T>& slopes) {
    by_[Rates::repair] =
        mul_add(T(crews), resets(group_.repair) ? slopes.reset : slopes.step, by_[Rates::repair]);
  }

  // Whether the step out of state i can meet a read error.
  [[nodiscard]] bool reads_after(std::size_t i) const {
    return i + 1 < code_.size() && code_[i + 1].fatal > 0;
  }
  // The derivative in h_i is `flow` times `diversion`.
  void add_reads(std::size_t i, const T& flow, const T& diversion) {
    const B read = group_.data + group_.parity - static_cast<double>(i) - 1.0;
    T error_slope(read);
    if (any(group_.read_error > 0.0))
      error_slope = error_slope * read_disks<T>(read - 1.0, group_.read_error).clean;
    by_read_error_ = mul_add(flow * T(code_[i + 1].fatal) * error_slope, diversion, by_read_error_);
  }

  GroupGradient<T> result(const T& value) const {
    return {value,
            rates_.by_failure_rate(by_[Rates::first_wait]),
            by_[Rates::repair],
            by_[Rates::growth],
            rates_.by_cap(by_[Rates::least_wait]),
            by_read_error_};
  }

 private:
  const GroupOf<B>& group_;
  CodeTable code_;
  Rates rates_;
  std::array<T, Rates::directions> by_;
  T by_read_error_ = 0.0;
};

template <class T>
struct ExtendedGradient : GroupGradient<T> {
  T disaster_rate, burst_share, burst_size;
};

// For all the parameters.
template <class T>
class ExtendedChainRule {
  using B = Plain<T>;

 public:
  ExtendedChainRule(const GroupOf<B>& group, const ExtendedChain<T>& chain)
      : group_(group), chain_(chain), paper_(group, chain.code()) {}

  void add_state(std::size_t i, const StateSlopes<BurstRates<T>, T>& slopes) {
    const BurstRates<T> rates = chain_[i];
    const T by_events =
        rates.forward * slopes.forward + rates.loss * slopes.loss + rates.leap * slopes.leap;
    paper_.add_failures(i, by_events);
    by_events_ = by_events_ + by_events;
    paper_.add_repairs(chain_.crews_in(i), slopes);
    by_loss_ = by_loss_ + slopes.loss;
    if (i + 1 == chain_.size()) return;

    // An event that goes on leaves the next state, and its read error, behind.
    const Failures<T>& events = chain_.events(i);
    const T survival(chain_.code()[i].survival);
    const T first = slopes.leap - slopes.forward - events.unreadable * slopes.diversion;
    const T later =
        slopes.flight.passes - slopes.flight.lands - events.unreadable * slopes.flight_diversion;
    by_first_ = mul_add(events.rate * survival, first, by_first_);
    by_later_ = mul_add(survival, later, by_later_);
    if (paper_.reads_after(i)) {
      paper_.add_reads(i, survival,
                       mul_add(events.rate * chain_.first.stops, slopes.diversion,
                               chain_.later.stops * slopes.flight_diversion));
    }
  }

  // From the derivative in the chance that the rebuild at the start fails.
  void add_first_rebuild(const T& slope) {
    for (std::size_t i = 0; i < chain_.size(); ++i) {
      const auto here = group_.failed == static_cast<double>(i + 1);
      if (paper_.reads_after(i) && any(here))
        paper_.add_reads(i, T(1.0), select(here, slope, T(0.0)));
    }
  }

  ExtendedGradient<T> result(const T& value) const {
    // Larger or more frequent bursts also make events rarer.
    const T by_disks_per_event = -(by_events_ * chain_.events_per_disk);
    const T& stops = chain_.later.stops;
    return {paper_.result(value), by_loss_ / T(group_.groups),
            mul_add(by_disks_per_event, T(group_.burst_size - 1.0), by_first_),
            mul_add(by_disks_per_event, T(group_.burst_share), by_later_ * stops * stops)};
  }

 private:
  const GroupOf<B>& group_;
  const ExtendedChain<T>& chain_;
  ChainRule<T> paper_;
  T by_events_ = 0.0;  // in the logarithm of all their rates at once
  T by_loss_ = 0.0;
  T by_first_ = 0.0;  // in the chance that an event goes on after its first disk
  T by_later_ = 0.0;  // and after a later one
};

}  // namespace mttdl::detail
