// Two changes of a chain that keep its matrix exponential within doubles.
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

template <class B, template <class> class Rates>
class TiltedChain {
  using T = Scaled<B>;

 public:
  // `start` sums to 1, and may leave out trailing zeros.
  TiltedChain(std::vector<Rates<T>> rates, std::vector<T> start, const T& time, Focus focus)
      : states(rates.size()),
        chain(std::move(rates)),
        initial(std::move(start)),
        weights(states + 1, T(1.0)),
        slowing(states, T(1.0)) {
    initial.resize(states);
    for (Rates<T>& state : chain) state.scale(time);
    if (focus != Focus::states) choose_tilt();
    if (focus == Focus::loss) slow_down();
  }

  // Out of the live states; one state for each cause of loss follows those. A `split` divides the
  // losses out of each state among the causes: it holds their shares, state after state.
  std::vector<Jump<B>> jumps(std::size_t causes, const std::vector<T>& split,
                             [[maybe_unused]] const Checkpoint& checkpoint) const {
    std::vector<Jump<B>> result;
    result.reserve(4 * states + 2 * causes);
    const auto add = [&](std::size_t from, std::size_t to, const T& rate) {
      if (any(!is_zero(rate))) result.push_back({from, to, rate});
    };
    for (std::size_t i = 0; i < states; ++i) {
      const Rates<T>& rates = chain[i];
      const T scale = slowing[i] * inverse(weights[i]);
      const auto lose = [&](std::size_t cause, const T& rate) {
        if (split.empty()) return add(i, states + std::min(cause, causes - 1), rate * scale);
        for (std::size_t k = 0; k < causes; ++k) {
          add(i, states + k, rate * split[i * causes + k] * scale);
        }
      };
      if (i + 1 < states) {
        add(i, i + 1, rates.forward * weights[i + 1] * scale);
      } else {
        lose(states, rates.forward);
      }
      T loss = rates.loss;
      if constexpr (has_bursts<decltype(chain)>) {
        T passing = rates.leap;
        for (std::size_t j = i + 1; j < states && any(!is_zero(passing)); ++j) {
          const Flight<T>& flight = chain[j].flight;
          if (j + 1 < states) add(i, j + 1, passing * flight.lands * weights[j + 1] * scale);
          loss = mul_add(passing, flight.lost, loss);
          passing = passing * flight.passes;
        }
        if (states > 256) checkpoint();
      }
      lose(i, loss);
      if (i == 0) continue;
      add(i, 0, rates.reset * weights[0] * scale);
      add(i, i - 1, rates.step * weights[i - 1] * scale);
    }
    return result;
  }

  std::size_t states;
  std::vector<Rates<T>> chain;  // with the given time as its unit
  std::vector<T> initial;
  B tilt = 0.0;            // s t
  std::vector<T> weights;  // h, and 1 for data loss
  std::vector<T> slowing;

 private:
  void choose_tilt() {
    T bound = 0.1;  // a likelier loss needs no tilting
    for (std::size_t s = 1; s <= 2 * (states + 1); s *= 2) {
      const B rate = static_cast<double>(s);
      const T chernoff = fate(chain, initial, T(rate)).loss * decay<T>(-rate).remaining;
      const auto better = chernoff < bound;
      tilt = select(better, rate, tilt);
      bound = select(better, chernoff, bound);
    }
    const auto tilted = tilt > 0.0;
    if (!any(tilted)) return;
    const auto ahead = outlook(chain, nonzero(T(tilt)));
    for (std::size_t i = 0; i < states; ++i) {
      weights[i] = select(tilted, ahead.from[i].loss, T(1.0));
    }
  }

  void slow_down() {
    // The visits then take 2^-48 / states of the time, and the result moves by 2^-48 of itself.
    const T least_rate = 0x1p48 * static_cast<double>(states);
    const auto too_fast = [&](const Rates<T>& rates) { return any(least_rate < rates.total()); };
    if (std::none_of(chain.begin(), chain.end(), too_fast)) return;
    const std::vector<T> times = occupancy(chain, initial, T(tilt + 1.0));
    T visits;
    T start;
    for (std::size_t i = 0; i < states; ++i) {
      visits = mul_add(times[i] * weights[i], chain[i].total(), visits);
      start = mul_add(initial[i], weights[i], start);
    }
    const T enough = max(visits * inverse(start), T(1.0)) * least_rate;
    for (std::size_t i = 0; i < states; ++i) {
      slowing[i] = min(enough / chain[i].total(), T(1.0));
    }
  }
};

}  // namespace mttdl::detail
