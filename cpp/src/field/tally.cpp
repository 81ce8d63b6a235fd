#include "field/tally.hpp"

#include <algorithm>
#include <utility>

namespace mttdl::field {
namespace {

std::vector<State> states_at(std::span<const double> failures, const Timing& timing) {
  std::vector<State> states;
  std::size_t surely_down = 0;
  std::size_t maybe_down = 0;
  for (std::size_t k = 0; k < failures.size(); ++k) {
    while (failures[k] - failures[surely_down] >= timing.window) ++surely_down;
    while (failures[k] - failures[maybe_down] > timing.window) ++maybe_down;
    const std::size_t oldest = timing.tick > 0 ? maybe_down : surely_down;
    states.push_back({static_cast<int>(k - surely_down), static_cast<int>(k - oldest)});
  }
  return states;
}

std::vector<Spell> spells_of(const Unit& unit, int drives, double window) {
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
  std::vector<Spell> spells;
  for (int down = 0; const double time : time_by_down) {
    if (time > 0) spells.push_back({down, time / unit.observed * working_share(drives, down)});
    ++down;
  }
  return spells;
}

std::vector<double> key_of(const Record& record) {
  std::vector<double> key;
  const auto add = [&](auto... values) { (key.push_back(static_cast<double>(values)), ...); };
  add(record.drives, record.clusters, record.observed, record.holdings.size(),
      record.spells.size());
  for (const Holding& each : record.holdings) add(each.model, each.drive_hours);
  for (const Spell& each : record.spells) add(each.down, each.share);
  for (const Follower& each : record.followers) {
    add(each.state.fewest, each.state.most, each.is_last);
  }
  return key;
}

Record record_of(const Unit& unit, const Timing& timing, Tally& tally) {
  const std::vector<State> states = states_at(unit.failures, timing);
  Record record{unit.copies, unit.drives, 0, unit.observed, unit.holdings, {}, {}};
  for (const State& state : states) {
    tally.excess_failures += state.fewest >= unit.drives ? 1 : 0;
    tally.most_down = std::max(tally.most_down, state.most + 1);
    record.drives = std::max(record.drives, state.fewest + 1);
  }
  record.spells = spells_of(unit, record.drives, timing.window);

  bool follows = false;
  for (std::size_t k = 0; k < states.size(); ++k) {
    const State state = states[k];
    const bool is_last =
        k + 1 == states.size() || unit.failures[k + 1] - unit.failures[k] > timing.reach;
    const bool fills = state.fewest + 1 == record.drives;
    if (follows) {
      record.followers.push_back({state, {}, is_last, fills});
    } else {
      ++record.clusters;
      if (state.most > 0) ++tally.later_starts[{record.drives, state.fewest, state.most}];
      if (is_last && !fills) ++tally.lone_failures;
    }
    follows = !is_last;
  }
  State after{};
  for (std::size_t k = record.followers.size(); k-- > 0;) {
    Follower& follower = record.followers[k];
    if (follower.is_last) after = {follower.state.fewest + 1, follower.state.most + 1};
    follower.after = after;
  }
  return record;
}

}  // namespace

Tally::Tally(const Fleet& fleet) : timing(fleet.timing) {
  std::map<std::vector<double>, std::size_t> places;
  for (const Unit& unit : fleet.units) {
    Record record = record_of(unit, fleet.timing, *this);
    const auto clusters = static_cast<std::size_t>(record.clusters);
    units_by_clusters.resize(std::max(units_by_clusters.size(), clusters + 1));
    units_by_clusters[clusters] += unit.copies;
    const auto [place, is_new] = places.try_emplace(key_of(record), records.size());
    if (is_new) {
      records.push_back(std::move(record));
    } else {
      records[place->second].copies += unit.copies;
    }
  }
}

}  // namespace mttdl::field
