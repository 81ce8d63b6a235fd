#include "systems/history.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>
#include <tuple>

#include "batch/prefetch.hpp"

namespace mttdl::systems {

CumulativeHazard::CumulativeHazard(const System& system) {
  // A certain failure must not swamp the digits of those after it.
  constexpr double hazard_cap = 40;
  double sum = 0;
  for (const Part& part : system.parts) {
    sum += std::min(part.lifetime.cumulative_hazard(part.age, system.mission), hazard_cap);
    by_part.push_back(sum);
  }
  for (Id part = 0; sum > 0 && part < by_part.size(); ++part) {
    guide_.resize(slot(by_part[part]) + 1, part);
  }
  sum = 0;
  for (const Host& host : system.hosts) burst_rates.push_back(sum += host.burst_rate);
}

void History::draw(Random& random) {
  clear();
  finish(random);
}

bool History::draw(const ForcedCut& cut, Random& random) {
  clear();
  const auto trigger =
      std::ranges::find_if(cut.members, [](const Member& x) { return x.role.is_trigger; });
  if (trigger == cut.members.end()) return false;
  const double to = proposal_.end_of(cut.period);
  const double now =
      draw_forced_time(trigger->node.part, cut.period, proposal_.start_of(cut.period), to, random);
  if (now <= 0 || now > to) return false;
  force(*trigger, cut.group, now, rebuild_time(trigger->node.part, random), random);

  const RebuildDistribution& distribution = system_.rebuild_distribution;
  for (const Member& member : cut.members) {
    if (member.role.is_trigger) continue;
    const Id part = member.node.part;
    const double mean = system_.parts[part].rebuild;
    if (member.role.reason == Reason::from_the_start) {
      if (distribution.survival(mean, now) == 0) return false;
      forced_.push_back(initialize(part, random, now).last);
    } else {
      const double rebuild = distribution.draw_in_progress(mean, now, random);
      const double time =
          draw_forced_time(part, cut.period, std::max(now - rebuild, 0.0), now, random);
      if (time >= now) return false;
      force(member, cut.group, time, rebuild, random);
    }
  }
  return finish(random);
}

double History::installation_time(const Outage& outage, double time) const {
  for (Id earlier = outage.previous; earlier != no_id; earlier = outages_[earlier].previous) {
    if (outages_[earlier].start <= time) return outages_[earlier].end;
  }
  return -system_.parts[outage.part].age;
}

void History::clear() {
  for (const Id part : initialized_) states_[part].initialized = false;
  initialized_.clear();
  outages_.clear();
  forced_.clear();
  failure_events_.clear();
  victims_.items.clear();
  victims_.starts.resize(1);
}

// A part that is down at the start stays so at least until `down_until`.
History::State& History::initialize(Id part, Random& random, double down_until) {
  State& state = states_[part];
  if (state.initialized) return state;
  const Part& own = system_.parts[part];
  state = {.installed = -own.age, .initialized = true};
  initialized_.push_back(part);
  if (own.failed) {
    const double rebuild =
        system_.rebuild_distribution.draw_longer_than(own.rebuild, down_until, random);
    record(part, 0, rebuild, Reason::from_the_start);
  }
  return state;
}

void History::run_until(Id part, double time, Random& random) {
  State& state = initialize(part, random);
  const Lifetime& lifetime = system_.parts[part].lifetime;
  while (state.clock < time) {
    const double failure =
        state.clock + lifetime.time_to_hazard(state.clock - state.installed, random.exponential());
    if (failure < time) {
      record(part, failure, rebuild_time(part, random), Reason::own_failure);
    } else {
      state.clock = time;
    }
  }
}

void History::record(Id part, double time, double rebuild, Reason reason, Id burst) {
  State& state = states_[part];
  const double next_time = std::nextafter(time, std::numeric_limits<double>::infinity());
  state.clock = state.installed = std::max(time + rebuild, next_time);
  outages_.push_back({time, state.clock, part, state.last, burst, reason});
  state.last = static_cast<Id>(outages_.size() - 1);
}

double History::rebuild_time(Id part, Random& random) const {
  return system_.rebuild_distribution.draw(system_.parts[part].rebuild, random);
}

// Draws a time between `from` and `to`, in proportion to the hazard rate of the part that is in
// service at `from`, or next after it. Uniform times would give heavy-tailed likelihood ratios
// where a new part's hazard rate is infinite.
double History::draw_forced_time(Id part, std::size_t period, double from, double to,
                                 Random& random) {
  const Lifetime& lifetime = system_.parts[part].lifetime;
  if (!lifetime.ages()) return from + random.uniform() * (to - from);
  if (random.uniform() < proposal_.weights(part, period).forced_survival)
    initialize(part, random).clock = from;
  run_until(part, from, random);
  const State& state = states_[part];
  if (state.clock >= to) return std::numeric_limits<double>::infinity();
  const double age = state.clock - state.installed;
  const double hazard = lifetime.cumulative_hazard(age, to - state.clock);
  return state.clock + lifetime.time_to_hazard(age, random.uniform() * hazard);
}

void History::force(const Member& member, Id group, double time, double rebuild, Random& random) {
  const Id part = member.node.part;
  const FailureEvent failure{time, rebuild, part, no_id, static_cast<Id>(forced_.size())};
  forced_.push_back(no_id);
  if (member.role.reason == Reason::own_failure) {
    failure_events_.push_back(failure);
    return;
  }
  const Id host = system_.parts[part].host;
  members_.clear();
  for (const Node& node : system_.nodes[group]) {
    if (system_.parts[node.part].host == host) members_.push_back(node.part);
  }
  std::ranges::sort(members_);
  non_members_.clear();
  std::ranges::set_difference(system_.disks_in[host], members_, std::back_inserter(non_members_));
  std::erase(members_, part);

  const BurstExposure& exposure = system_.exposures[member.node.exposure];
  const std::size_t taken = member.role.victims;
  const std::size_t size = system_.burst_sizes.draw(exposure, taken, random);
  victims_.items.push_back(part);
  choose(members_, members_.size(), taken - 1, random);
  choose(non_members_, exposure.host_size - exposure.disks(), size - taken, random);
  add_burst(time, random, &failure);
}

// Makes a burst of the victims that were listed since the last one.
void History::add_burst(double time, Random& random, const FailureEvent* anchor) {
  const auto burst = static_cast<Id>(victims_.starts.size() - 1);
  victims_.starts.push_back(victims_.items.size());
  for (const Id disk : victims_[burst]) {
    const bool is_anchor = anchor != nullptr && anchor->part == disk;
    failure_events_.push_back({time, is_anchor ? anchor->rebuild : rebuild_time(disk, random), disk,
                               burst, is_anchor ? anchor->member : no_id});
  }
}

// Draws `count` distinct indices below `population` by Floyd's method, and lists as victims those
// that fall within `disks`.
void History::choose(std::span<const Id> disks, std::size_t population, std::size_t count,
                     Random& random) {
  chosen_.assign(population, 0);
  for (std::size_t last = population - count; last < population; ++last) {
    std::size_t index = random.below(last + 1);
    if (chosen_[index] != 0) index = last;
    chosen_[index] = 1;
    if (index < disks.size()) victims_.items.push_back(disks[index]);
  }
}

bool History::finish(Random& random) {
  add_natural_bursts(random);
  std::ranges::sort(failure_events_, {},
                    [](const FailureEvent& x) { return std::tie(x.time, x.part, x.burst); });
  for (const FailureEvent& failure : failure_events_) {
    run_until(failure.part, failure.time, random);
    if (states_[failure.part].clock > failure.time) {
      if (failure.member != no_id) return false;
      continue;
    }
    const Reason reason = failure.burst == no_id ? Reason::own_failure : Reason::burst;
    record(failure.part, failure.time, failure.rebuild, reason, failure.burst);
    if (failure.member != no_id) forced_[failure.member] = states_[failure.part].last;
  }
  for (const Id part : system_.failed) initialize(part, random);
  add_first_failures(random);
  for (const Id part : initialized_) run_until(part, system_.mission, random);
  return true;
}

void History::add_natural_bursts(Random& random) {
  if (hazard_.burst_rates.empty()) return;
  const double rate = hazard_.burst_rates.back();
  double time = random.exponential() / rate;
  while (time < system_.mission) {
    const auto host = static_cast<std::size_t>(
        std::ranges::lower_bound(hazard_.burst_rates, random.uniform() * rate) -
        hazard_.burst_rates.begin());
    const Id size = system_.hosts[host].size;
    choose(system_.disks_in[host], size, system_.burst_sizes.draw(size, random), random);
    add_burst(time, random);
    time += random.exponential() / rate;
  }
}

// Laid end to end, the hazards of all parts are one Poisson process, so only the parts that fail
// cost time. In a large system that is mostly cache misses, so each pass issues its loads together.
void History::add_first_failures(Random& random) {
  const std::vector<double>& sums = hazard_.by_part;
  points_.clear();
  double point = random.exponential();
  while (point < sums.back()) {
    points_.emplace_back(point, no_id);
    point += random.exponential();
  }
  for (auto& [position, part] : points_) part = hazard_.first_part_near(position);
  for (auto& [position, part] : points_) {
    while (sums[part] <= position) ++part;
    prefetch(&system_.parts[part].lifetime);
    prefetch(&system_.parts[part].failed);
    prefetch(&states_[part]);
  }
  for (const auto& [position, part] : points_) {
    if (states_[part].initialized) continue;
    initialize(part, random);
    const Part& own = system_.parts[part];
    const double chance = -std::expm1(-own.lifetime.cumulative_hazard(own.age, system_.mission));
    const double time =
        own.lifetime.time_to_hazard(own.age, -std::log1p(-random.uniform() * chance));
    record(part, std::min(time, system_.mission), rebuild_time(part, random), Reason::own_failure);
  }
}

}  // namespace mttdl::systems
