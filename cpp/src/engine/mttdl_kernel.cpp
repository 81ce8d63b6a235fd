// MTTDL of groups. It sorts points onto the three routes by their own parameters alone, so that no
// point's digits depend on its neighbours.
#include "batch/subset.hpp"
#include "engine/kernels.hpp"
#include "engine/long_route.hpp"
#include "engine/short_route.hpp"

namespace mttdl {
namespace {

using namespace detail;

void general_route(Block& block) {
  using T = Scaled<Register>;
  for_each_lanes<T>(block, [](auto, const auto& lanes) {
    const auto group = lanes.group();
    lanes.write(0,
                lanes.in_form(general_mttdl<T>(group, lanes.block.checkpoint) / T(group.groups)));
  });
}

void long_route(Block& block) {
  if ((resets(block.options.repair) ? try_long_route<true> : try_long_route<false>)(block)) return;
  finish_with(block, general_route);
}

Extremes run_short_route(Block& block) {
  if (block.count <= widest_register || (block.is_row && !KeptRates::suit(block))) {
    ShortRoute once;  // What has nothing to keep must not pay for an allocation.
    return once.run(block);
  }
  if (!block.scratch) block.scratch = std::make_unique_for_overwrite<ShortRoute>();
  return static_cast<ShortRoute*>(block.scratch.get())->run(block);
}

void mend_overflows(Block& block) {
  const double* results = block.out[0];
  Subset(block).choose([&](int point) { return !std::isfinite(results[point]); }).run(long_route);
}

void short_route(Block& block) {
  if (!run_short_route(block).results_are_finite()) mend_overflows(block);
}

using Run = void (*)(Block&);

// The route of all groups between the two, if they share one.
Run route_of(const Group& low, const Group& high) {
  if (!is_moderate(low, high)) return nullptr;
  if (high.parity <= most_short_parity) return short_route;
  return low.parity > most_short_parity ? long_route : nullptr;
}

// The short route has run, but some rates were missing or too extreme for it. Its other results
// stand. Returns false if a rate is invalid, which is for the driver to report.
bool mend_odd_rates(Block& block) {
  Group point_rates = bound(block, &Column::low);
  Subset overflowed(block);
  Subset extreme(block);
  double* results = block.out[0];
  for (int point = 0; point < block.count; ++point) {
    const std::array rates{block.in[group_input::failure_rate].values[point],
                           block.in[group_input::repair_rate].values[point],
                           block.in[group_input::growth].values[point]};
    if (std::ranges::any_of(rates, [](double x) { return x < 0 || x == infinity; })) return false;
    point_rates.failure_rate = rates[0];
    point_rates.repair_rate = rates[1];
    point_rates.growth = rates[2];
    if (is_moderate(point_rates, point_rates)) {
      if (!std::isfinite(results[point])) overflowed.add(point);
    } else if (std::isnan(rates[0] + rates[1] + rates[2])) {
      results[point] = not_a_number;
    } else {
      extreme.add(point);
    }
  }
  overflowed.run(long_route);
  extreme.run(general_route);
  return true;
}

void paper_mttdl(Block& block) {
  if (block.options.code != nullptr) return code_mttdl_kernel(block);
  if (const Run route = route_of(bound(block, &Column::low), bound(block, &Column::high))) {
    return route(block);
  }
  Subset subset(block);
  for (const Run route : {Run{short_route}, Run{long_route}, Run{nullptr}}) {
    subset.choose([&](int point) {
      const Group group = Lanes<double>(block, point).group();
      return route_of(group, group) == route;
    });
    subset.run(route != nullptr ? route : general_route);
  }
}

}  // namespace

// The route itself finds out whether the rates are moderate; here they are taken to be.
bool suits_short_route(const Block& block) {
  Group low = bound(block, &Column::low);
  Group high = bound(block, &Column::high);
  low.failure_rate = high.failure_rate = high.repair_rate = high.growth = 1;
  return block.options.code == nullptr && !is_extended(high) && route_of(low, high) == short_route;
}

bool try_unscreened_mttdl(Block& block) {
  if (!suits_short_route(block)) return false;
  const Extremes extremes = run_short_route(block);
  if (!extremes.rates_are_moderate()) return mend_odd_rates(block);
  if (!extremes.results_are_finite()) mend_overflows(block);
  return true;
}

bool try_mttdl_row(Block& row) {
  const Extremes extremes = run_short_route(row);
  return extremes.rates_are_moderate() && extremes.results_are_finite();
}

void group_mttdl_kernel(Block& block) { by_chain(block, paper_mttdl, extended_mttdl_kernel); }

}  // namespace mttdl
