// The four rate vectors of a code, from the chance s_i that failure i + 1 is survived:
//
//   h_i = (1 - s_(i+1)) P(n - i - 1)      a read error while no further failure is survivable
//   f_i = (n - i) lambda_i s_i (1 - h_i)
//   g_i = (n - i) lambda_i - f_i          summed from its parts, never subtracted
#pragma once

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

// Any other code: s_i and 1 - s_i for each state in turn.
struct CodeTable {
  const double* shares;
  std::size_t states;

  [[nodiscard]] std::size_t size() const { return states; }
  CodeState<double> operator[](std::size_t i) const {
    return {shares[2 * i], shares[2 * i + 1], 1.0};
  }
};

// Calls emit(i, rates) for each state. `first_rate` is lambda_0, and `linear_read_error` takes P(k)
// as k eta.
template <class T, class Code, class Emit>
void code_rates(const GroupOf<Plain<T>>& group, const T& first_rate, const Code& code,
                bool linear_read_error, const Emit& emit) {
  using B = Plain<T>;
  Waits<T> waits(1.0, first_rate / T(group.max_failure_rate), group.growth);
  const bool hard_errors = any(group.read_error > 0.0);
  for (std::size_t i = 0; i < code.size(); ++i) {
    const B failed = static_cast<double>(i);
    const B working = group.data + group.parity - failed;
    const auto here = code[i];
    StateRates<T> rates{T(working) * (first_rate * reciprocal(waits.next())), 0.0, 0.0, 0.0};

    if (i + 1 < code.size()) {
      const auto next = code[i + 1];
      T clean = 1.0;
      T unreadable = 0.0;
      if (hard_errors && any(next.fatal > 0.0)) {
        const B linear = (working - 1.0) * group.read_error;
        const auto read = linear_read_error ? ReadOutcome<T>{T(1.0 - linear), T(linear)}
                                            : read_disks<T>(working - 1.0, group.read_error);
        unreadable = T(next.fatal) * read.failed;
        clean = select(is_zero(unreadable), clean,
                       mul_add(T(next.fatal), read.clean, T(next.survival)));
      }
      rates.loss = rates.forward * mul_add(T(here.survival), unreadable, T(here.fatal));
      rates.forward = rates.forward * (T(here.survival) * clean);
    }
    if (i > 0) {
      const B crews = repairs_each_disk(group.repair) ? failed : B(1.0);
      (resets(group.repair) ? rates.reset : rates.step) =
          T(group.repair_rate) * T(crews * here.repair_scale);
    }
    emit(i, rates);
  }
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

// Every lane has the same parity.
template <class T>
void mds_rates(const GroupOf<Plain<T>>& group, std::vector<StateRates<T>>& chain,
               const Checkpoint& checkpoint) {
  const MdsCode<Plain<T>> code{static_cast<std::size_t>(largest_lane(group.parity)) + 1};
  fill_rates(group, T(group.failure_rate), code, chain, checkpoint);
}

}  // namespace mttdl::detail
