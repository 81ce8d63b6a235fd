#include "systems/history.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>
#include <tuple>

#include "batch/prefetch.hpp"

namespace mttdl::systems {

Odds::Odds(const System& system) {
  // A certain failure must not swamp the digits of those after it.
  constexpr double as_good_as_certain = 40;
  double sum = 0;
  for (const Part& part : system.parts) {
    sum += std::min(part.life.hazard(part.age, system.mission), as_good_as_certain);
    first_failures.push_back(sum);
  }
  for (Id part = 0; sum > 0 && part < first_failures.size(); ++part) {
    guide_.resize(slot(first_failures[part]) + 1, part);
  }
  sum = 0;
  for (const Host& host : system.hosts) bursts.push_back(sum += host.burst_rate);
}

void History::draw(Random& random) {
  clear();
  finish(random);
}

bool History::draw(const Plan& plan, Random& random) {
  clear();
  const auto trigger =
      std::ranges::find_if(plan.cut, [](const Member& x) { return x.role.is_trigger; });
  if (trigger == plan.cut.end()) return false;
  const double to = proposal_.end_of(plan.period);
  const double now =
      aim(trigger->node.part, plan.period, proposal_.start_of(plan.period), to, random);
  if (now <= 0 || now > to) return false;
  force(*trigger, plan.group, now, rebuild_time(trigger->node.part, random), random);

  const RebuildLaw& law = system_.rebuild_law;
  for (const Member& member : plan.cut) {
    if (member.role.is_trigger) continue;
    const Id part = member.node.part;
    const double mean = system_.parts[part].rebuild;
    if (member.role.reason == Reason::from_the_start) {
      if (law.survival(mean, now) == 0) return false;
      forced_.push_back(begin(part, random, now).last);
    } else {
      const double rebuild = law.draw_reaching(mean, now, random);
      const double time = aim(part, plan.period, std::max(now - rebuild, 0.0), now, random);
      if (time >= now) return false;
      force(member, plan.group, time, rebuild, random);
    }
  }
  return finish(random);
}

double History::birth(const Outage& outage, double time) const {
  for (Id earlier = outage.previous; earlier != nobody; earlier = outages_[earlier].previous) {
    if (outages_[earlier].start <= time) return outages_[earlier].end;
  }
  return -system_.parts[outage.part].age;
}

void History::clear() {
  for (const Id part : begun_) states_[part].begun = false;
  begun_.clear();
  outages_.clear();
  forced_.clear();
  blows_.clear();
  victims_.items.clear();
  victims_.starts.resize(1);
}

// A part that is down at the start stays so at least until `down_until`.
History::State& History::begin(Id part, Random& random, double down_until) {
  State& state = states_[part];
  if (state.begun) return state;
  const Part& own = system_.parts[part];
  state = {.born = -own.age, .begun = true};
  begun_.push_back(part);
  if (own.failed) {
    const double rebuild = system_.rebuild_law.draw_beyond(own.rebuild, down_until, random);
    record(part, 0, rebuild, Reason::from_the_start);
  }
  return state;
}

void History::run_until(Id part, double time, Random& random) {
  State& state = begin(part, random);
  const Life& life = system_.parts[part].life;
  while (state.clock < time) {
    const double failure = state.clock + life.span(state.clock - state.born, random.exponential());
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
  state.clock = state.born = std::max(time + rebuild, next_time);
  outages_.push_back({time, state.clock, part, state.last, burst, reason});
  state.last = static_cast<Id>(outages_.size() - 1);
}

double History::rebuild_time(Id part, Random& random) const {
  return system_.rebuild_law.draw(system_.parts[part].rebuild, random);
}

// A time in the span, in proportion to the hazard that the part is heading for at its start.
// Uniform times would give heavy-tailed weights where a new part's hazard is infinite.
double History::aim(Id part, std::size_t period, double from, double to, Random& random) {
  const Life& life = system_.parts[part].life;
  if (!life.ages()) return from + random.uniform() * (to - from);
  if (random.uniform() < proposal_.masses(part, period).spared) begin(part, random).clock = from;
  run_until(part, from, random);
  const State& state = states_[part];
  if (state.clock >= to) return std::numeric_limits<double>::infinity();
  const double age = state.clock - state.born;
  return state.clock + life.span(age, random.uniform() * life.hazard(age, to - state.clock));
}

void History::force(const Member& member, Id group, double time, double rebuild, Random& random) {
  const Id part = member.node.part;
  const Blow blow{time, rebuild, part, nobody, static_cast<Id>(forced_.size())};
  forced_.push_back(nobody);
  if (member.role.reason == Reason::own_failure) {
    blows_.push_back(blow);
    return;
  }
  const Id host = system_.parts[part].host;
  members_.clear();
  for (const Node& node : system_.nodes[group]) {
    if (system_.parts[node.part].host == host) members_.push_back(node.part);
  }
  std::ranges::sort(members_);
  strangers_.clear();
  std::ranges::set_difference(system_.disks_in[host], members_, std::back_inserter(strangers_));
  std::erase(members_, part);

  const Exposure& exposure = system_.exposures[member.node.exposure];
  const std::size_t taken = member.role.victims;
  const std::size_t size = system_.burst_sizes.draw(exposure, taken, random);
  victims_.items.push_back(part);
  choose(members_, members_.size(), taken - 1, random);
  choose(strangers_, exposure.host_size - exposure.disks(), size - taken, random);
  strike(time, random, &blow);
}

// Makes a burst of the victims that were listed since the last one.
void History::strike(double time, Random& random, const Blow* anchor) {
  const auto burst = static_cast<Id>(victims_.starts.size() - 1);
  victims_.starts.push_back(victims_.items.size());
  for (const Id disk : victims_[burst]) {
    const bool is_anchor = anchor != nullptr && anchor->part == disk;
    blows_.push_back({time, is_anchor ? anchor->rebuild : rebuild_time(disk, random), disk, burst,
                      is_anchor ? anchor->member : nobody});
  }
}

// Lists as victims those of `count` random places `among` so many that `disks` fill. It is Floyd's
// method, with one draw for each.
void History::choose(std::span<const Id> disks, std::size_t among, std::size_t count,
                     Random& random) {
  chosen_.assign(among, 0);
  for (std::size_t last = among - count; last < among; ++last) {
    std::size_t place = random.below(last + 1);
    if (chosen_[place] != 0) place = last;
    chosen_[place] = 1;
    if (place < disks.size()) victims_.items.push_back(disks[place]);
  }
}

bool History::finish(Random& random) {
  add_bursts(random);
  std::ranges::sort(blows_, {}, [](const Blow& x) { return std::tie(x.time, x.part, x.burst); });
  for (const Blow& blow : blows_) {
    run_until(blow.part, blow.time, random);
    if (states_[blow.part].clock > blow.time) {
      if (blow.member != nobody) return false;
      continue;
    }
    const Reason reason = blow.burst == nobody ? Reason::own_failure : Reason::burst;
    record(blow.part, blow.time, blow.rebuild, reason, blow.burst);
    if (blow.member != nobody) forced_[blow.member] = states_[blow.part].last;
  }
  for (const Id part : system_.failed) begin(part, random);
  add_first_failures(random);
  for (const Id part : begun_) run_until(part, system_.mission, random);
  return true;
}

void History::add_bursts(Random& random) {
  if (odds_.bursts.empty()) return;
  const double rate = odds_.bursts.back();
  double time = random.exponential() / rate;
  while (time < system_.mission) {
    const auto host = static_cast<std::size_t>(
        std::ranges::lower_bound(odds_.bursts, random.uniform() * rate) - odds_.bursts.begin());
    const Id size = system_.hosts[host].size;
    choose(system_.disks_in[host], size, system_.burst_sizes.draw(size, random), random);
    strike(time, random);
    time += random.exponential() / rate;
  }
}

// Laid end to end, the hazards of all parts are one Poisson process. So the cost is that of the
// parts that do fail. In a large system it is mostly that of memory, so each pass asks for its own
// all at once.
void History::add_first_failures(Random& random) {
  const std::vector<double>& sums = odds_.first_failures;
  points_.clear();
  double point = random.exponential();
  while (point < sums.back()) {
    points_.emplace_back(point, nobody);
    point += random.exponential();
  }
  for (auto& [place, part] : points_) part = odds_.first_part_near(place);
  for (auto& [place, part] : points_) {
    while (sums[part] <= place) ++part;
    prefetch(&system_.parts[part].life);
    prefetch(&system_.parts[part].failed);
    prefetch(&states_[part]);
  }
  for (const auto& [place, part] : points_) {
    if (states_[part].begun) continue;
    begin(part, random);
    const Part& own = system_.parts[part];
    const double chance = -std::expm1(-own.life.hazard(own.age, system_.mission));
    const double time = own.life.span(own.age, -std::log1p(-random.uniform() * chance));
    record(part, std::min(time, system_.mission), rebuild_time(part, random), Reason::own_failure);
  }
}

}  // namespace mttdl::systems
