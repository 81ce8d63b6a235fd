// The chain of a group with bursts and lazy repair, which the paper's chain cannot hold.
//
// With the share b and the mean size s of bursts, an event takes 1 - b + b s disks on average, and
// events come that much less often than disks fail. After its first disk an event goes on with the
// chance b, and after each later one with the chance c = (s - 2) / (s - 1). The code must survive
// every disk that it takes; the rebuild meets a read error only in the state where it ends.
#pragma once

#include "mttdl/rates/code_rates.hpp"

namespace mttdl::detail {

// Whether any group up to this one needs more than the paper's chain from state 0.
inline bool is_extended(const Group& high) {
  return high.failed > 0 || high.repair_threshold > 1 || high.disaster_rate > 0 ||
         high.burst_share > 0;
}

template <class T>
class ExtendedChain {
  using B = Plain<T>;

 public:
  // What an event does after it has taken a disk.
  struct Course {
    T stops;
    T goes_on;
  };

  // `first_rate` is lambda_0. The chain keeps its numbers in `storage`, which can serve again.
  ExtendedChain(const GroupOf<B>& group, const T& first_rate, const CodeTable& code,
                std::vector<Failures<T>>& storage, const Checkpoint& checkpoint)
      : events_per_disk(reciprocal(T(mul_add(group.burst_share, group.burst_size - 1.0, B(1.0))))),
        first{T(1.0 - group.burst_share), T(group.burst_share)},
        later(later_course(group.burst_size)),
        group_(group),
        code_(code),
        checkpoint_(checkpoint) {
    storage.resize(code.size());
    code_failures(group, first_rate, code, false, [&](std::size_t i, const Failures<T>& failures) {
      checkpoint.at_state(static_cast<Index>(i));
      storage[i] = {failures.rate * events_per_disk, failures.clean, failures.unreadable};
    });
    events_ = storage.data();
  }

  [[nodiscard]] std::size_t size() const { return code_.size(); }
  [[nodiscard]] const CodeTable& code() const { return code_; }
  // Its rate counts events, not disks.
  const Failures<T>& events(std::size_t i) const { return events_[i]; }

  BurstRates<T> operator[](std::size_t i) const {
    checkpoint_.at_state(static_cast<Index>(i));
    const T& rate = events_[i].rate;
    const T repair = T(group_.repair_rate) * T(crews_in(i));
    const T reset = resets(group_.repair) ? repair : T(0.0);
    const T step = resets(group_.repair) ? T(0.0) : repair;
    if (i + 1 == size()) return {{rate, reset, step, 0.0}, 0.0, {0.0, 0.0, 1.0}};
    if (code_[i].fatal == 0 && code_[i + 1].fatal == 0) {
      return {{rate * first.stops, reset, step, 0.0},
              rate * first.goes_on,
              {later.stops, later.goes_on, 0.0}};
    }
    const Flight<T> own = next_disk(i, first);
    return {
        {rate * own.lands, reset, step, rate * own.lost}, rate * own.passes, next_disk(i, later)};
  }

  std::vector<BurstRates<T>> stored() const {
    std::vector<BurstRates<T>> rates;
    rates.reserve(size());
    for (std::size_t i = 0; i < size(); ++i) rates.push_back((*this)[i]);
    return rates;
  }

  B crews_in(std::size_t i) const {
    return select(group_.repair_threshold <= static_cast<double>(i), B(crews(group_.repair, i)),
                  B(0.0));
  }

  // The rebuild that is still to do at the start. It reads as if its last disk had just failed.
  ReadOutcome<T> first_rebuild() const {
    ReadOutcome<T> read;
    if (!any(group_.failed > 0.0 && group_.read_error > 0.0)) return read;
    for (std::size_t i = 0; i + 1 < size(); ++i) {
      checkpoint_.at_state(static_cast<Index>(i));
      const auto here = group_.failed == static_cast<double>(i + 1);
      read = {select(here, events_[i].clean, read.clean),
              select(here, events_[i].unreadable, read.failed)};
    }
    return read;
  }

  // Each group's part of the disasters: one more loss rate in every state.
  T disaster_rate() const {
    if (!any(group_.disaster_rate > 0.0)) return T(0.0);
    return T(group_.disaster_rate) / T(group_.groups);
  }

  T events_per_disk;
  Course first, later;

 private:
  static Course later_course(const B& burst_size) {
    const T stops = reciprocal(T(burst_size - 1.0));
    return {stops, T(burst_size - 2.0) * stops};
  }

  Flight<T> next_disk(std::size_t i, const Course& course) const {
    const T survival(code_[i].survival);
    const T stops = survival * course.stops;
    return {stops * events_[i].clean, survival * course.goes_on,
            mul_add(stops, events_[i].unreadable, T(code_[i].fatal))};
  }

  const GroupOf<B>& group_;
  CodeTable code_;
  const Checkpoint& checkpoint_;
  const Failures<T>* events_;
};

}  // namespace mttdl::detail
