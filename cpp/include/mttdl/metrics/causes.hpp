// What causes the losses within a time.
#pragma once

#include <array>

#include "mttdl/metrics/extended.hpp"
#include "mttdl/metrics/hazard.hpp"
#include "mttdl/solve/slow_mode.hpp"

namespace mttdl::detail {

// The event that completes a loss.
namespace cause {
enum : std::uint8_t { drive_failures, read_error, burst, disaster, count };
}

template <class T>
using ByCause = std::array<T, cause::count>;

// Calls emit(i, rates) with the rates of loss out of each state, from the last one down.
template <class T, class Emit>
void loss_rates_by_cause(const ExtendedChain<T>& chain, const Emit& emit) {
  const T disaster_rate = chain.disaster_rate();
  // The chances that a burst through the state above kills by itself, and by a read error.
  T kills = 0.0;
  T unreadable = 0.0;
  for (std::size_t i = chain.size(); i-- > 0;) {
    const Failures<T>& events = chain.events(i);
    const T survival(chain.code()[i].survival);
    const T fatal(chain.code()[i].fatal);
    const auto read_errors = [&](const auto& course) {
      return survival * mul_add(course.stops, events.unreadable, course.goes_on * unreadable);
    };
    emit(i,
         ByCause<T>{events.rate * chain.first.stops * fatal, events.rate * read_errors(chain.first),
                    events.rate * chain.first.goes_on * mul_add(survival, kills, fatal),
                    disaster_rate});
    unreadable = read_errors(chain.later);
    kills = mul_add(survival * chain.later.goes_on, kills, fatal);
  }
}

template <class T>
struct MissionState {
  T stay, returns;  // of its visit
  T cut_short;      // the visits to it that S x(y) counts
  T time;           // X_i
};

// The chance that each cause destroys a healthy group within `time`, if its slow pole is -theta.
//
// Each unit of time in state 0 starts whole excursions, and only those under way at the end are cut
// short. They are in the slow mode y, as is all data that survives, with the chance S. With x(z)
// the time in the states above 0 from a start z until the chain is back there or disaster strikes,
//
//   X = X_0 (e_0 + x(rates out of 0)) - S x(y)
//
// is the time in each state. X_0 is such that the losses sum to 1 - S. The two vectors are
// working space.
template <class T>
ByCause<T> pole_losses_by_cause(const ExtendedChain<T>& chain, const T& theta, const T& time,
                                std::vector<BurstModeState<T>>& states,
                                std::vector<MissionState<T>>& mission) {
  constexpr double deepest = 200;  // A smaller S changes no digit.
  const auto mode = slow_mode(chain, theta, time, states);
  const T disaster_rate = chain.disaster_rate();
  const T hazard = mul_add(disaster_rate, time, mode.hazard);
  const T survival = reliability_of(min(hazard, T(deepest)));

  mission.resize(mode.size());
  Descent<T> cut_short(0.0);
  const Cycle<T> cycle =
      eliminate(mode, disaster_rate, [&](std::size_t i, auto& rates, auto& visit) {
        cut_short.pass(survival * states[i].share.time.value, rates, visit);
        mission[i] = {visit.stay, visit.burst.returns, cut_short.entering, 0.0};
      });
  const T losses_cut_short = mul_add(disaster_rate, cut_short.time, cut_short.loss);
  Ascent<T> ascent{(rare_one_minus_exp(hazard) + losses_cut_short) * cycle.stay(disaster_rate),
                   0.0};
  mission[0].time = ascent.time;
  for (std::size_t i = 1; i < mode.size(); ++i) {
    auto& own = mission[i];
    ascent.rise(mode[i - 1], -own.cut_short, own.stay, own.returns);
    own.time = ascent.time;
  }

  ByCause<T> losses;
  losses.fill(T(0.0));
  loss_rates_by_cause(chain, [&](std::size_t i, const ByCause<T>& rates) {
    for (std::size_t k = 0; k < cause::count; ++k)
      losses[k] = mul_add(mission[i].time, rates[k], losses[k]);
  });
  return losses;
}

// The groups that each cause is expected to destroy within `time`; NaN where the chain is too
// stiff.
template <class B, class Square = PlainSquare>
ByCause<Scaled<B>> matrix_losses_by_cause(const GroupOf<B>& group,
                                          const ExtendedChain<Scaled<B>>& chain,
                                          const Scaled<B>& time, const Square& square = {}) {
  using T = Scaled<B>;
  std::vector<BurstRates<T>> rates = chain.stored();
  for (BurstRates<T>& state : rates) state.loss = state.loss + chain.disaster_rate();
  std::vector<T> split(chain.size() * cause::count);
  loss_rates_by_cause(chain, [&](std::size_t i, const ByCause<T>& own) {
    const T per_loss = inverse(own[0] + own[1] + own[2] + own[3]);
    for (std::size_t k = 0; k < cause::count; ++k) split[i * cause::count + k] = own[k] * per_loss;
  });

  ByCause<T> losses;
  for (const auto& [initial, groups, rebuild, lanes] : starts(group, chain)) {
    const Transient<B, BurstRates> transient(rates, initial, time, Focus::loss, square, split);
    for (std::size_t k = 0; k < cause::count; ++k) {
      const T at_once = k == cause::read_error ? rebuild.failed : T(0.0);
      const T each = mul_add(rebuild.clean, transient.cause(k), at_once);
      losses[k] = select(lanes, mul_add(groups, each, losses[k]), losses[k]);
    }
  }
  return losses;
}

}  // namespace mttdl::detail
