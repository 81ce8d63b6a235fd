// The derivatives of the hazard -log R(t) in every rate of a chain.
//
// The one in the rate from i to j is C_ij - C_ii, where the coupling C_ij integrates, over the
// times in the mission, the chance of being in i times that of a loss from j in the time left,
// over R(t). Any constant may be added to a row of C. Each route to the loss has its own way to C.
#pragma once

#include "mttdl/solve/sensitivity.hpp"
#include "mttdl/solve/slow_mode.hpp"
#include "mttdl/solve/tilted_chain.hpp"

namespace mttdl::detail {

// Calls emit(i, slopes) for each state. The column after the last state is data loss.
template <class T, class Coupling, class Emit>
void slopes_of_coupling(const std::vector<BurstRates<T>>& chain, const Coupling& coupling,
                        const Emit& emit) {
  const std::size_t lost = chain.size();
  std::vector<T> own(lost + 1, T(0.0));
  std::vector<T> passing = own;  // the same for the bursts that pass through i
  for (std::size_t i = 0; i < lost; ++i) {
    for (std::size_t j = 0; j <= lost; ++j) own[j] = coupling(i, j);
    const auto outcomes = [&](const std::vector<T>& row) {
      const auto gain = [&](std::size_t j) { return row[j] - row[i]; };
      T passes = gain(lost);
      for (std::size_t j = lost - 1; j > i; --j) {
        const Flight<T>& flight = chain[j].flight;
        passes = mul_add(flight.passes, passes,
                         mul_add(flight.lands, gain(j + 1), flight.lost * gain(lost)));
      }
      return Flight<T>{gain(i + 1), passes, gain(lost)};
    };
    const Flight<T> failure = outcomes(own);
    const StateRates<T> rates{failure.lands, own[0] - own[i], own[i > 0 ? i - 1 : 0] - own[i],
                              failure.lost};
    emit(i, StateSlopes<BurstRates<T>, T>{{rates, failure.passes, outcomes(passing)},
                                          own[lost] - own[i + 1],
                                          passing[lost] - passing[i + 1]});
    for (std::size_t j = 0; j <= lost; ++j) passing[j] = chain[i].passing_above(own[j], passing[j]);
  }
}

// The same from state 0, where the slow pole is proven, in O(p). The hazard is
// theta t + log(1 + H'(-theta)), and the rate from i to j moves H by y_i (d_j - d_i). So
//
//   C_ij = (t - H'' / (1 + H')) / (1 + H') y_i d_j + (y_i d_j)' / (1 + H').
//
// The slopes are those of so many `groups`.
template <class Rates, class T, class Emit>
void slopes_at_pole(const SlowMode<Rates, T>& mode, const T& time, const T& groups,
                    const Emit& emit) {
  using Sloped = Dual<T, 1>;
  const Sloped lost(T(1.0));
  // A loss rate in every state shifts s, so H'' follows from the slopes in those.
  T curvature = 0.0;
  for (std::size_t i = 0; i < mode.size(); ++i) {
    const auto& state = mode.state(i);
    curvature = curvature + (state.share.time * (lost - state.forfeit)).partials[0];
  }
  const T per_weight = inverse(T(1.0) + mode.slope);
  const T by_slope = per_weight * groups;
  const T by_value = (time - curvature * per_weight) * by_slope;
  // Gives C_ij - C_ik for a share y_i, from d_j and d_k.
  const auto gains_of = [&](const Sloped& share) {
    const T of_value = mul_add(by_value, share.value, by_slope * share.partials[0]);
    const T of_slope = by_slope * share.value;
    return [of_value, of_slope](const Sloped& to, const Sloped& from) {
      const Sloped change = to - from;
      return mul_add(of_value, change.value, of_slope * change.partials[0]);
    };
  };

  for (std::size_t i = 0; i < mode.size(); ++i) {
    const auto& state = mode.state(i);
    const bool last = i + 1 == mode.size();
    const Sloped& here = state.forfeit;
    const Sloped above = last ? lost : mode.state(i + 1).forfeit;
    const auto gain = gains_of(state.share.time);
    StateSlopes<Rates, T> slopes{state.rates};
    slopes.forward = gain(above, here);
    slopes.reset = gain(Sloped(T(0.0)), here);
    slopes.step = gain(mode.state(i > 0 ? i - 1 : 0).forfeit, here);
    slopes.loss = gain(lost, here);
    slopes.diversion = gain(lost, above);
    if constexpr (has_bursts<SlowMode<Rates, T>>) {
      const Sloped beyond = last ? lost : mode.state(i + 1).burst_forfeit;
      const auto in_flight = gains_of(state.share.passing);
      slopes.leap = gain(beyond, here);
      slopes.flight = {in_flight(above, here), in_flight(beyond, here), in_flight(lost, here)};
      slopes.flight_diversion = in_flight(lost, above);
    }
    emit(i, slopes);
  }
}

// From any start. The integral is a transition probability of a chain twice the size: a first copy
// runs from j until data is lost, and leaks from there to the start of a second, which is in i at
// the end. Where a loss is likely, the digits are in the reliability, and the live states leak.
template <class B>
class MatrixCoupling {
  using T = Scaled<B>;

 public:
  template <class Square>
  MatrixCoupling(const std::vector<BurstRates<T>>& chain, const std::vector<T>& initial,
                 const T& time, const Square& square)
      : tilted_(chain, initial, time, Focus::loss),
        lost_(chain.size()),
        second_(lost_ + 1),
        rare_(tilted_.tilt > 0.0),
        leak_(max(tilted_.tilt, B(1.0))),
        jumps_(tilted_.jumps(1, {}, square.checkpoint)),
        transition_(2 * second_ + 1, doubled_jumps(), square) {
    const T restore = decay<T>(-leak_).remaining;
    std::vector<T> final(second_);
    T start;
    for (std::size_t from = 0; from < lost_; ++from) {
      const T share = start_weight(from) * restore;
      start = start + share;
      if (!any(!is_zero(share))) continue;
      for (std::size_t to = 0; to <= lost_; ++to) {
        final[to] =
            mul_add(share, transition_.probability(second_ + from, second_ + to), final[to]);
      }
    }
    T survival;
    for (std::size_t i = 0; i < lost_; ++i)
      survival = mul_add(final[i], tilted_.slowing[i], survival);
    const T loss = select(rare_, final[lost_], T(1.0));
    hazard = minus_log(survival, loss) * T(select(transition_.feasible(), B(1.0), B(not_a_number)));
    survival = select(rare_, T(1.0) - loss, survival);
    const T per_survival = select(is_zero(survival), T(0.0), inverse(survival));

    for (const Jump<B>& jump : jumps_) {
      if (jump.to == lost_) by_time = mul_add(final[jump.from], jump.rate, by_time);
    }
    by_time = by_time * per_survival / time;
    factor_ = start * time * per_survival / T(select(rare_, leak_, -leak_));
  }

  T operator()(std::size_t i, std::size_t j) const {
    return transition_.probability(j, second_ + i) * tilted_.weights[j] *
           (factor_ * tilted_.slowing[i] * inverse(tilted_.weights[i]));
  }

  T hazard;  // NaN where the chain is too stiff
  T by_time;

 private:
  T start_weight(std::size_t i) const { return tilted_.initial[i] * tilted_.weights[i]; }

  std::vector<Jump<B>> doubled_jumps() const {
    std::vector<Jump<B>> all = jumps_;
    for (const Jump<B>& jump : jumps_)
      all.push_back({second_ + jump.from, second_ + jump.to, jump.rate});
    T start;
    for (std::size_t i = 0; i < lost_; ++i) start = start + start_weight(i);
    for (std::size_t from = 0; from <= lost_; ++from) {
      const auto leaks = from == lost_ ? rare_ : !rare_;
      if (!any(leaks)) continue;
      const T leak(select(leaks, leak_, B(0.0)));
      all.push_back({second_ + from, 2 * second_, leak});
      for (std::size_t i = 0; i < lost_; ++i) {
        if (any(!is_zero(tilted_.initial[i])))
          all.push_back({from, second_ + i, leak * start_weight(i) * inverse(start)});
      }
    }
    return all;
  }

  TiltedChain<B, BurstRates> tilted_;
  std::size_t lost_;
  std::size_t second_;  // state 0 of the second copy
  Mask<B> rare_;
  B leak_;
  std::vector<Jump<B>> jumps_;
  Transition<B> transition_;
  T factor_;
};

}  // namespace mttdl::detail
