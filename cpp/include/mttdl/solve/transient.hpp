// Where a chain is after a given time, from its matrix exponential.
//
// Two changes of the chain keep that matrix within doubles.
//
// Tilting. With h_i = E[exp(-s T) | start in i] for the time T to data loss, the rates
// q_ij h_j / h_i describe the chain given an early loss. If the loss state is left again at the
// rate s, its probability at time t is P(T <= t) / (h exp(s t)). At the s that minimises this
// Chernoff bound, that probability is moderate however small P(T <= t) is.
//
// Slowing. A state left so quickly that all its visits together take no measurable time is slowed
// to the lowest rate for which that still holds. This bounds the number of squarings when growth
// has made some rates astronomical. It is done for the loss probability alone: a rare state or
// cause may go with far more visits than the average path makes.
#pragma once

#include <vector>

#include "mttdl/number/elementary.hpp"
#include "mttdl/solve/elimination.hpp"
#include "mttdl/solve/transition.hpp"

namespace mttdl::detail {

enum class Focus : std::uint8_t {
  states,  // the probability of each state, and the reliability
  loss,    // the probability of data loss
  causes,  // the same, by the loss rate of each state and then by the last forward rate
};

template <class B, template <class> class Rates = StateRates>
class Transient {
  using T = Scaled<B>;

 public:
  // `initial` sums to 1, and may leave out trailing zeros. A `split` divides the losses out of each
  // state among some causes: it holds their shares, state after state.
  template <class Square = PlainSquare>
  Transient(std::vector<Rates<T>> chain, std::vector<T> initial, const T& time, Focus focus,
            const Square& square = {}, const std::vector<T>& split = {})
      : states_(chain.size()),
        causes_(focus == Focus::causes ? states_ + 1
                                       : std::max<std::size_t>(split.size() / states_, 1)),
        chain_(std::move(chain)),
        initial_(std::move(initial)),
        weights_(states_ + 1, T(1.0)),
        slowing_(states_, T(1.0)) {
    initial_.resize(states_);
    for (Rates<T>& rates : chain_) rates.scale(time);
    if (focus != Focus::states) tilt();
    if (focus == Focus::loss) slow_down();

    const Transition<B> transition(states_ + causes_ + 1, jumps(split, square.checkpoint), square);
    const T restore =
        decay<T>(-tilt_).remaining * T(select(transition.feasible(), B(1.0), B(not_a_number)));
    final_.resize(states_ + causes_);
    for (std::size_t from = 0; from < states_; ++from) {
      if (!any(!is_zero(initial_[from]))) continue;
      const T share = initial_[from] * weights_[from] * restore;
      for (std::size_t to = 0; to < final_.size(); ++to) {
        final_[to] = mul_add(share, transition.probability(from, to), final_[to]);
      }
    }
  }

  // Each of these is NaN where the chain is too stiff.
  T state(std::size_t i) const { return final_[i] * slowing_[i]; }
  T cause(std::size_t k) const { return final_[states_ + k]; }

  // -log of the reliability. A tilted chain has a small loss, so its states are not needed.
  T hazard() const {
    T survival;
    for (std::size_t i = 0; i < states_; ++i) survival = survival + state(i);
    return minus_log(survival, cause(0));
  }

 private:
  void tilt() {
    T bound = 0.1;  // a likelier loss needs no tilting
    for (std::size_t s = 1; s <= 2 * (states_ + 1); s *= 2) {
      const B rate = static_cast<double>(s);
      const T chernoff = fate(chain_, initial_, T(rate)).loss * decay<T>(-rate).remaining;
      const auto better = chernoff < bound;
      tilt_ = select(better, rate, tilt_);
      bound = select(better, chernoff, bound);
    }
    const auto tilted = tilt_ > 0.0;
    if (!any(tilted)) return;
    const auto ahead = outlook(chain_, nonzero(T(tilt_)));
    for (std::size_t i = 0; i < states_; ++i) {
      weights_[i] = select(tilted, ahead.from[i].loss, T(1.0));
    }
  }

  void slow_down() {
    // The visits then take 2^-48 / states of the time, and the result moves by 2^-48 of itself.
    const T least_rate = 0x1p48 * static_cast<double>(states_);
    const auto too_fast = [&](const Rates<T>& rates) { return any(least_rate < rates.total()); };
    if (std::none_of(chain_.begin(), chain_.end(), too_fast)) return;
    const std::vector<T> times = occupancy(chain_, initial_, T(tilt_ + 1.0));
    T visits;
    T start;
    for (std::size_t i = 0; i < states_; ++i) {
      visits = mul_add(times[i] * weights_[i], chain_[i].total(), visits);
      start = mul_add(initial_[i], weights_[i], start);
    }
    const T enough = max(visits * inverse(start), T(1.0)) * least_rate;
    for (std::size_t i = 0; i < states_; ++i) {
      slowing_[i] = min(enough / chain_[i].total(), T(1.0));
    }
  }

  std::vector<Jump<B>> jumps(const std::vector<T>& split,
                             [[maybe_unused]] const Checkpoint& checkpoint) const {
    std::vector<Jump<B>> result;
    result.reserve(4 * states_ + causes_);
    const auto add = [&](std::size_t from, std::size_t to, const T& rate) {
      if (any(!is_zero(rate))) result.push_back({from, to, rate});
    };
    for (std::size_t i = 0; i < states_; ++i) {
      const Rates<T>& rates = chain_[i];
      const T scale = slowing_[i] * inverse(weights_[i]);
      const auto lose = [&](std::size_t cause, const T& rate) {
        if (split.empty()) return add(i, states_ + std::min(cause, causes_ - 1), rate * scale);
        for (std::size_t k = 0; k < causes_; ++k) {
          add(i, states_ + k, rate * split[i * causes_ + k] * scale);
        }
      };
      if (i + 1 < states_) {
        add(i, i + 1, rates.forward * weights_[i + 1] * scale);
      } else {
        lose(states_, rates.forward);
      }
      T loss = rates.loss;
      if constexpr (has_bursts<decltype(chain_)>) {
        T passing = rates.leap;
        for (std::size_t j = i + 1; j < states_ && any(!is_zero(passing)); ++j) {
          const Flight<T>& flight = chain_[j].flight;
          if (j + 1 < states_) add(i, j + 1, passing * flight.lands * weights_[j + 1] * scale);
          loss = mul_add(passing, flight.lost, loss);
          passing = passing * flight.passes;
        }
        if (states_ > 256) checkpoint();
      }
      lose(i, loss);
      if (i == 0) continue;
      add(i, 0, rates.reset * weights_[0] * scale);
      add(i, i - 1, rates.step * weights_[i - 1] * scale);
    }
    for (std::size_t k = 0; k < causes_; ++k) add(states_ + k, states_ + causes_, T(tilt_));
    return result;
  }

  std::size_t states_;
  std::size_t causes_;
  std::vector<Rates<T>> chain_;  // with the given time as its unit
  std::vector<T> initial_;
  B tilt_ = 0.0;            // s t
  std::vector<T> weights_;  // h, and 1 for data loss
  std::vector<T> slowing_;
  std::vector<T> final_;
};

}  // namespace mttdl::detail
