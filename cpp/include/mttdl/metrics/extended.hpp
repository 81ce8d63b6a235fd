// MTTDL and loss within a time, on the extended chain.
//
// One group starts with `failed` disks down, and the others healthy. A loss rate that all states
// share acts as a discount, so disasters never enter the chain unless their share is asked for.
#pragma once

#include "mttdl/rates/extended_chain.hpp"
#include "mttdl/solve/series.hpp"
#include "mttdl/solve/slow_pole.hpp"
#include "mttdl/solve/transient.hpp"

namespace mttdl::detail {

// The degraded group's, over the number of groups.
template <class T>
T extended_mttdl(const GroupOf<Plain<T>>& group, const ExtendedChain<T>& chain) {
  const T s = nonzero(chain.disaster_rate());
  const T mttdl = any(group.failed > 0.0)
                      ? fate(chain, Degraded<T>{group.failed}, s).time * chain.first_rebuild().clean
                      : fate(chain, Healthy{}, s).time;
  return any(group.groups > 1.0) ? limit_of(mttdl) / T(group.groups) : limit_of(mttdl);
}

// Of all the groups. The slow pole is proven only for a start from state 0.
template <class T>
SlowPole<T> extended_pole_hazard(const GroupOf<Plain<T>>& group, const ExtendedChain<T>& chain,
                                 const T& time) {
  const auto healthy = group.failed == 0.0;
  if (!any(healthy)) return {{T(0.0), healthy}, T(0.0)};
  SlowPole<T> pole = slow_pole_hazard(chain, time);
  pole.hazard = mul_add(T(group.disaster_rate), time, pole.hazard * T(group.groups));
  pole.proven = pole.proven && healthy;
  return pole;
}

// Of all the groups, where the mission is short.
template <class T>
ProvenHazard<T> extended_series_hazard(const GroupOf<Plain<T>>& group,
                                       const ExtendedChain<T>& chain, const T& time,
                                       std::vector<SeriesState<T>>& states) {
  const SeriesLoss<T> loss =
      series_loss(chain, resets(group.repair), Degraded<T>{group.failed}, time, states);
  if (!any(loss.proven)) return {T(0.0), loss.proven};
  const auto hazard_of = [&](const T& chance) {
    return -rare_log1p(-select(loss.proven, chance, T(0.0)));
  };
  const T whole = hazard_of(loss.from_zero);
  T hazard = whole * T(group.groups);
  if (any(group.failed > 0.0)) {
    const ReadOutcome<T> rebuild = chain.first_rebuild();
    const T first = minus_log(rebuild.clean, rebuild.failed) + hazard_of(loss.from_start);
    hazard = select(group.failed > 0.0, mul_add(whole, T(group.groups - 1.0), first), hazard);
  }
  return {mul_add(T(group.disaster_rate), time, hazard), loss.proven};
}

// Some groups that start alike.
template <class B>
struct Start {
  std::vector<Scaled<B>> initial;
  Scaled<B> groups;
  ReadOutcome<Scaled<B>> rebuild;
  Mask<B> lanes;  // that have any such
};

template <class B>
std::vector<Start<B>> starts(const GroupOf<B>& group, const ExtendedChain<Scaled<B>>& chain) {
  using T = Scaled<B>;
  std::vector<T> initial(chain.size());
  for (std::size_t i = 0; i < initial.size(); ++i) initial[i] = Degraded<T>{group.failed}[i];
  const auto degraded = group.failed > 0.0;
  std::vector<Start<B>> result{{initial, T(select(degraded, B(1.0), group.groups)),
                                chain.first_rebuild(), group.groups > 0.0}};
  const auto others = degraded && group.groups > 1.0;
  if (any(others)) result.push_back({{1.0}, T(group.groups - 1.0), {}, others});
  return result;
}

// Of all the groups; NaN where the chain is too stiff.
template <class B, class Square = PlainSquare>
Scaled<B> extended_matrix_hazard(const GroupOf<B>& group, const ExtendedChain<Scaled<B>>& chain,
                                 const Scaled<B>& time, const Square& square = {}) {
  using T = Scaled<B>;
  T hazard = T(group.disaster_rate) * time;
  for (const auto& [initial, groups, rebuild, lanes] : starts(group, chain)) {
    const Transient<B, BurstRates> transient(chain.stored(), initial, time, Focus::loss, square);
    const T each = minus_log(rebuild.clean, rebuild.failed) + transient.hazard();
    hazard = select(lanes, mul_add(groups, each, hazard), hazard);
  }
  return hazard;
}

}  // namespace mttdl::detail
