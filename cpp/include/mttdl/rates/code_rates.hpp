// The four rate vectors of a code, from the chance s_i that failure i + 1 is survived:
//
//   h_i = (1 - s_(i+1)) P(n - i - 1)      a read error while no further failure is survivable
//   f_i = (n - i) lambda_i s_i (1 - h_i)
//   g_i = (n - i) lambda_i - f_i          summed from its parts, never subtracted
#pragma once

#include <algorithm>
#include <vector>

#include "mttdl/group.hpp"
#include "mttdl/rates/growth.hpp"
#include "mttdl/rates/hard_errors.hpp"
#include "mttdl/solve/state_rates.hpp"

namespace mttdl::detail {

template <class B>
struct CodeState {
  B survival;      // s_i
  B fatal;         // 1 - s_i
  B repair_scale;  // multiplies the repair rate
};

template <class B>
struct MdsCode {
  std::size_t states;

  [[nodiscard]] std::size_t size() const { return states; }
  CodeState<B> operator[](std::size_t i) const {
    const bool last = i + 1 == states;
    return {last ? 0.0 : 1.0, last ? 1.0 : 0.0, 1.0};
  }
};

// An MDS code of a fixed size, for groups without read errors. Its chain has no loss rates.
template <class Size>
struct LosslessCode {
  [[nodiscard]] Size size() const { return {}; }
  CodeState<double> operator[](std::size_t i) const { return MdsCode<double>{size()}[i]; }
};

template <class Code>
inline constexpr bool is_lossless = false;
template <class Size>
inline constexpr bool is_lossless<LosslessCode<Size>> = true;

// Any code: s_i and 1 - s_i for each state in turn. Without `shares` it is MDS.
struct CodeTable {
  const double* shares;
  std::size_t states;

  [[nodiscard]] std::size_t size() const { return states; }
  CodeState<double> operator[](std::size_t i) const {
    if (shares == nullptr) return MdsCode<double>{states}[i];
    return {shares[2 * i], shares[2 * i + 1], 1.0};
  }
};

// The failures in state i.
template <class T>
struct Failures {
  T rate;              // (n - i) lambda_i
  T clean = 1.0;       // 1 - h_i
  T unreadable = 0.0;  // h_i
};

// Calls emit(i, failures) for each state. `first_rate` is lambda_0, and `linear_read_error` takes
// P(k) as k eta.
template <class T, class Code, class Emit>
void code_failures(const GroupOf<Plain<T>>& group, const T& first_rate, const Code& code,
                   bool linear_read_error, const Emit& emit) {
  using B = Plain<T>;
  Waits<T> waits(1.0, first_rate / T(group.max_failure_rate), group.growth);
  const bool hard_errors = !is_lossless<Code> && any(group.read_error > 0.0);
  for_states(code.size(), [&](std::size_t i) {
    const B working = group.data + group.parity - static_cast<double>(i);
    const T& wait = waits.next();
    Failures<T> failures{T(working) * (i == 0 ? first_rate : first_rate / wait)};
    if (hard_errors && i + 1 < code.size() && any(code[i + 1].fatal > 0.0)) {
      const auto next = code[i + 1];
      const B linear = (working - 1.0) * group.read_error;
      const auto read = linear_read_error ? ReadOutcome<T>{T(1.0 - linear), T(linear)}
                                          : read_disks<T>(working - 1.0, group.read_error);
      failures.unreadable = T(next.fatal) * read.failed;
      failures.clean = select(is_zero(failures.unreadable), T(1.0),
                              mul_add(T(next.fatal), read.clean, T(next.survival)));
    }
    emit(i, failures);
  });
}

// The repair rate of a state, in units of mu.
inline double crews(Repair repair, std::size_t state) {
  return static_cast<double>(repairs_each_disk(repair) ? state : std::min<std::size_t>(state, 1));
}

// Calls emit(i, rates) for each state.
template <class T, class Code, class Emit>
void code_rates(const GroupOf<Plain<T>>& group, const T& first_rate, const Code& code,
                bool linear_read_error, const Emit& emit) {
  code_failures(
      group, first_rate, code, linear_read_error, [&](std::size_t i, const Failures<T>& failures) {
        const auto here = code[i];
        StateRates<T> rates{failures.rate, 0.0, 0.0, 0.0};
        // Only within two failures of a loss can a failure do anything but move on.
        if (i + 1 < code.size() && any(here.fatal + code[i + 1].fatal > 0.0)) {
          rates.loss =
              failures.rate * mul_add(T(here.survival), failures.unreadable, T(here.fatal));
          rates.forward = failures.rate * (T(here.survival) * failures.clean);
        }
        if (i > 0) {
          (resets(group.repair) ? rates.reset : rates.step) =
              T(group.repair_rate) * T(crews(group.repair, i) * here.repair_scale);
        }
        emit(i, rates);
      });
}

// Passing the same `chain` again saves an allocation.
template <class T, class Code>
void fill_rates(const GroupOf<Plain<T>>& group, const T& first_rate, const Code& code,
                std::vector<StateRates<T>>& chain, const Checkpoint& checkpoint) {
  chain.resize(code.size());
  code_rates(group, first_rate, code, false, [&](std::size_t i, const StateRates<T>& rates) {
    checkpoint.at_state(static_cast<Index>(i));
    chain[i] = rates;
  });
}

}  // namespace mttdl::detail
