#include "field/sufficient_statistics.hpp"

#include <algorithm>
#include <utility>

namespace mttdl::field {
namespace {

std::vector<DownCount> states_at(std::span<const double> failures, const Timing& timing) {
  std::vector<DownCount> states;
  std::size_t surely_down = 0;
  std::size_t maybe_down = 0;
  for (std::size_t k = 0; k < failures.size(); ++k) {
    while (failures[k] - failures[surely_down] >= timing.window) ++surely_down;
    while (failures[k] - failures[maybe_down] > timing.window) ++maybe_down;
    const std::size_t oldest = timing.resolution > 0 ? maybe_down : surely_down;
    states.push_back({static_cast<int>(k - surely_down), static_cast<int>(k - oldest)});
  }
  return states;
}

std::vector<Occupancy> occupancies_of(const Unit& unit, int drives, double window) {
  const auto failures = unit.failures;
  std::vector<double> time_by_down{unit.observed};
  double now = 0;
  for (std::size_t begun = 0, ended = 0; ended < failures.size();) {
    const bool begins = begun < failures.size() && failures[begun] < failures[ended] + window;
    const double next = std::min(begins ? failures[begun] : failures[ended] + window, unit.end);
    if (const std::size_t down = begun - ended; down > 0) {
      time_by_down.resize(std::max(time_by_down.size(), down + 1));
      time_by_down[down] += next - now;
      time_by_down[0] -= next - now;
    }
    now = next;
    ++(begins ? begun : ended);
  }
  std::vector<Occupancy> occupancies;
  for (int down = 0; const double time : time_by_down) {
    if (time > 0) occupancies.push_back({down, time / unit.observed * working_share(drives, down)});
    ++down;
  }
  return occupancies;
}

std::vector<double> key_of(const UnitStatistics& summary) {
  std::vector<double> key;
  const auto add = [&](auto... values) { (key.push_back(static_cast<double>(values)), ...); };
  add(summary.drives, summary.clusters, summary.observed, summary.exposures.size(),
      summary.occupancies.size());
  for (const Exposure& each : summary.exposures) add(each.model, each.drive_hours);
  for (const Occupancy& each : summary.occupancies) add(each.down, each.share);
  for (const CloseFailure& each : summary.close_failures) {
    add(each.state.fewest, each.state.most, each.is_last);
  }
  return key;
}

UnitStatistics summarize(const Unit& unit, const Timing& timing, SufficientStatistics& statistics) {
  const std::vector<DownCount> states = states_at(unit.failures, timing);
  UnitStatistics summary{unit.copies, unit.drives, 0, unit.observed, unit.exposures, {}, {}};
  for (const DownCount& state : states) {
    if (state.fewest >= unit.drives) ++statistics.excess_failures;
    statistics.max_down = std::max(statistics.max_down, state.most + 1);
    summary.drives = std::max(summary.drives, state.fewest + 1);
  }
  summary.occupancies = occupancies_of(unit, summary.drives, timing.window);

  bool is_close = false;
  for (std::size_t k = 0; k < states.size(); ++k) {
    const DownCount state = states[k];
    const bool is_last =
        k + 1 == states.size() || unit.failures[k + 1] - unit.failures[k] > timing.gap;
    const bool fills_unit = state.fewest + 1 == summary.drives;
    if (is_close) {
      summary.close_failures.push_back({state, {}, is_last, fills_unit});
    } else {
      ++summary.clusters;
      if (state.most > 0) ++statistics.degraded_starts[{summary.drives, state.fewest, state.most}];
      if (is_last && !fills_unit) ++statistics.isolated_failures;
    }
    is_close = !is_last;
  }
  DownCount after{};
  for (std::size_t k = summary.close_failures.size(); k-- > 0;) {
    CloseFailure& failure = summary.close_failures[k];
    if (failure.is_last) after = {failure.state.fewest + 1, failure.state.most + 1};
    failure.after = after;
  }
  return summary;
}

}  // namespace

SufficientStatistics::SufficientStatistics(const Fleet& fleet) : timing(fleet.timing) {
  std::map<std::vector<double>, std::size_t> indices;
  for (const Unit& unit : fleet.units) {
    UnitStatistics summary = summarize(unit, fleet.timing, *this);
    const auto clusters = static_cast<std::size_t>(summary.clusters);
    units_by_clusters.resize(std::max(units_by_clusters.size(), clusters + 1));
    units_by_clusters[clusters] += unit.copies;
    const auto [entry, is_new] = indices.try_emplace(key_of(summary), units.size());
    if (is_new) {
      units.push_back(std::move(summary));
    } else {
      units[entry->second].copies += unit.copies;
    }
  }
}

}  // namespace mttdl::field
