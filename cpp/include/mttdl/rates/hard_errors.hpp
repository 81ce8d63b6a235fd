// The chance that a rebuild meets an unrecoverable read error.
#pragma once

#include "mttdl/number/elementary.hpp"

namespace mttdl::detail {

template <class T>
struct ReadOutcome {
  T clean = 1.0;   // (1 - eta)^disks
  T failed = 0.0;  // 1 - (1 - eta)^disks
};

template <class T>
ReadOutcome<T> read_outcome(const Plain<T>& disks, const Plain<T>& read_error, double deepest) {
  using B = Plain<T>;
  const auto certain = read_error == 1.0;
  const auto [clean, failed] =
      decay<T>(-disks * log1p(-select(certain, B(0.0), read_error)), deepest);
  const auto hopeless = certain && disks > 0.0;
  return {select(hopeless, T(0.0), clean), T(select(hopeless, B(1.0), failed))};
}

template <class T>
ReadOutcome<T> read_disks(const Plain<T>& disks, const Plain<T>& read_error,
                          double deepest = 1e15) {
  return out_of_line<T, read_outcome<T>>(disks, read_error, deepest);
}

}  // namespace mttdl::detail
