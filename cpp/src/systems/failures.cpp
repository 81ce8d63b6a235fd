#include "systems/failures.hpp"

#include <algorithm>
#include <cmath>
#include <span>

namespace mttdl::systems {
namespace {

double event_factor(const Part& part) { return part.own + part.bursts; }

}  // namespace

HazardTable::HazardTable(const System& system)
    : sums{0}, is_steady(std::ranges::all_of(system.parts, [](const Part& part) {
        return !part.lifetime.ages() && part.variance_unit == no_id;
      })) {
  const auto add = [&](Id index) {
    const Part& part = system.parts[index];
    const double hazard = event_factor(part) *
                          part.lifetime.cumulative_hazard(part.age, is_steady ? 1 : system.mission);
    if (hazard > 1 && !is_steady) {
      likely.push_back(index);
    } else if (hazard > 0) {
      parts.push_back(index);
      sums.push_back(sums.back() + hazard);
    }
  };
  const Ragged<Id> units = members_by(system.parts, &Part::variance_unit);
  for (std::size_t unit = 0; unit + 1 < units.starts.size(); ++unit) {
    for (const Id part : units[unit]) add(part);
    ends.push_back(parts.size());
  }
  for (Id part = 0; part < system.parts.size(); ++part) {
    if (system.parts[part].variance_unit == no_id) add(part);
  }
  ends.push_back(parts.size());
}

Failures::Failures(const System& system, const HazardTable& table)
    : system_(&system),
      table_(&table),
      parts_(system.parts.size()),
      units_(system.growth_units.starts.size()),
      frailties_(table.ends.size(), 1) {}

void Failures::start(const Tilt& tilt, Random& random) {
  clocks_.clear();
  parts_.clear();
  units_.clear();
  changed_units_.clear();
  steerings_.clear();
  ratio_ = 1;
  if (table_->is_steady) {
    draw_steady_event(tilt.quiet_until, random);
  } else {
    draw_frailties(tilt, random);
    draw_first_events(random);
  }
  shields_ = tilt.shields;
  for (Tilt::Shield& shield : shields_) raise_shield(shield, 0, random);
}

void Failures::raise_shield(Tilt::Shield& shield, double now, Random& random) {
  if (shield.renewals_left != 0) return;
  shield.since = std::min(now, shield.until);
  shield.age = age(shield.part, now);
  if (now >= shield.until || random.uniform() > shield.chance) return;
  ++parts_[shield.part].version;
  draw_next_event(shield.part, shield.until, random);
}

// A frailty is Gamma(a, rate a) for a = 1 / variance. With j failures to be forced, it is drawn
// from Gamma(a + j, rate a), which has u^j / prod_(i < j) (1 + i / a) times that density.
void Failures::draw_frailties(const Tilt& tilt, Random& random) {
  const double variance = system_->variance;
  for (Id unit = 0; unit + 1 < frailties_.size(); ++unit) {
    const auto forced = static_cast<int>(std::ranges::count(tilt.frail_units, unit));
    const double shape = 1 / variance + forced;
    const double drawn = shape >= 1
                             ? random.gamma(shape)
                             : random.gamma(shape + 1) * std::pow(random.uniform(), 1 / shape);
    frailties_[unit] = variance * drawn;
    for (int i = 0; i < forced; ++i) ratio_ *= (1 + i * variance) / frailties_[unit];
  }
  work_ += 60 * static_cast<double>(frailties_.size());
}

void Failures::draw_steady_event(double now, Random& random) {
  const std::vector<double>& sums = table_->sums;
  const double time = now + random.exponential() / sums.back();
  if (!(time < system_->mission)) return;
  const auto after =
      std::upper_bound(sums.begin() + 1, sums.end() - 1, random.uniform() * sums.back());
  const Id part = table_->parts[static_cast<std::size_t>(after - sums.begin()) - 1];
  push({time, no_id, 0, part, Source::steady});
}

void Failures::draw_first_events(Random& random) {
  const std::vector<double>& sums = table_->sums;
  std::size_t next = 0;
  for (std::size_t unit = 0; unit < table_->ends.size(); ++unit) {
    const std::size_t end = table_->ends[unit];
    while (next < end) {
      const double point = sums[next] + random.exponential() / frailties_[unit];
      if (!(point < sums[end])) break;
      const auto all = std::span(sums).first(end);
      next = static_cast<std::size_t>(std::ranges::upper_bound(all.subspan(next), point) -
                                      all.begin());
      const Id index = table_->parts[next - 1];
      const Part& part = system_->parts[index];
      const double amount = (point - sums[next - 1]) / event_factor(part);
      push({part.lifetime.time_to_hazard(part.age, amount), index, 0, index, Source::base});
    }
    next = end;
  }
  for (const Id part : table_->likely) draw_next_event(part, 0, random);
}

void Failures::draw_next_event(Id index, double now, Random& random) {
  const Part& part = system_->parts[index];
  const double amount = random.exponential() / (event_factor(part) * frailty(index));
  const PartState* state = parts_.find(index);
  push({now + part.lifetime.time_to_hazard(age(index, now), amount), index,
        state == nullptr ? 0 : state->version, index, Source::base});
}

void Failures::push(const Clock& clock) {
  work_ += 60;
  if (!(clock.time < system_->mission)) return;
  clocks_.push_back(clock);
  std::push_heap(clocks_.begin(), clocks_.end());
}

double Failures::next_time() {
  while (!clocks_.empty()) {
    const Clock& clock = clocks_.front();
    if (clock.source == Source::steady) return clock.time;
    if (clock.source == Source::base) {
      const PartState* state = parts_.find(clock.subject);
      if (state == nullptr || state->version == clock.version) return clock.time;
    } else if (units_.find(clock.subject)->version == clock.version) {
      return clock.time;
    }
    std::pop_heap(clocks_.begin(), clocks_.end());
    clocks_.pop_back();
  }
  return std::numeric_limits<double>::infinity();
}

Failure Failures::take_next(Random& random) {
  std::pop_heap(clocks_.begin(), clocks_.end());
  const Clock clock = clocks_.back();
  clocks_.pop_back();
  const Id disk = clock.disk;
  const Part& part = system_->parts[disk];
  Failure failure{disk, false, clock.source == Source::excess};
  if (clock.source == Source::steered_failure || clock.source == Source::steered_burst) {
    failure.is_burst = clock.source == Source::steered_burst;
    failure.is_excess = random.uniform() * growth_factor(disk) > 1;
  } else if (part.bursts > 0) {
    failure.is_burst = random.uniform() * event_factor(part) < part.bursts;
  }
  if (clock.source == Source::steady) {
    draw_steady_event(clock.time, random);
  } else if (clock.source == Source::base) {
    for (Tilt::Shield& shield : shields_) {
      shield.has_failed |=
          shield.part == disk && shield.renewals_left == 0 && clock.time < shield.until;
    }
    if (failure.is_burst || !part.lifetime.ages()) draw_next_event(disk, clock.time, random);
  } else {
    changed_units_.push_back(clock.subject);
  }

  const Steering* steering = steering_of(part.growth_unit);
  if (steering != nullptr && steering->strength > 0 && !is_down(disk)) {
    const auto [inside, outside, burst] = steering->each;
    const double single = is_in_group(disk, steering->group) ? inside : outside;
    const double added =
        (failure.is_burst ? burst : single) / (steering->scale + clock.time - steering->since);
    const double natural =
        (failure.is_burst ? part.bursts : part.own) * hazard_rate(disk, clock.time, true);
    ratio_ /= 1 + added / natural;
  }
  return failure;
}

void Failures::retire(Id part, double now) {
  if (!system_->parts[part].lifetime.ages()) return;
  PartState& state = parts_[part];
  ++state.version;
  state.is_retired = true;
  for (Tilt::Shield& shield : shields_) {
    if (shield.part == part && shield.renewals_left == 0)
      shield.until = std::min(shield.until, now);
  }
}

void Failures::renew(Id part, double now, Random& random) {
  if (!system_->parts[part].lifetime.ages()) return;
  PartState& state = parts_[part];
  state.installed = now;
  state.is_retired = false;
  draw_next_event(part, now, random);
  for (Tilt::Shield& shield : shields_) {
    if (shield.part != part) continue;
    --shield.renewals_left;
    raise_shield(shield, now, random);
  }
}

void Failures::set_down(Id disk, const Failure& failure, Id root, bool is_from_the_start) {
  const Id unit = system_->parts[disk].growth_unit;
  if (unit == no_id) return;
  UnitState& state = units_[unit];
  Steering* steering = steering_of(unit);
  if (steering != nullptr && failure.is_excess && is_in_group(disk, steering->group)) {
    steering->has_excess = true;
    steering->is_assisted |= steering->cascade->traits().makes_cascade(state.down, steering->taken);
  }
  if (is_from_the_start) {
    ++state.down_from_the_start;
  } else if (state.down++ == 0) {
    state.root = root;
  }
  parts_[disk].is_down = true;
  parts_[disk].is_from_the_start = is_from_the_start;
  changed_units_.push_back(unit);
}

void Failures::set_up(Id disk) {
  if (!is_down(disk)) return;
  const Id unit = system_->parts[disk].growth_unit;
  parts_[disk].is_down = false;
  UnitState& state = units_[unit];
  --(parts_[disk].is_from_the_start ? state.down_from_the_start : state.down);
  changed_units_.push_back(unit);
}

void Failures::update_growth(double now, Random& random) {
  if (changed_units_.empty()) return;
  std::ranges::sort(changed_units_);
  const auto repeats = std::ranges::unique(changed_units_);
  changed_units_.erase(repeats.begin(), repeats.end());
  for (const Id unit : changed_units_) {
    UnitState& state = units_[unit];
    ++state.version;
    const int down = state.down + state.down_from_the_start;
    state.grown = system_->grown(down);
    if (down > 0) draw_excess(unit, now, random);
    if (Steering* steering = steering_of(unit)) draw_steered(*steering, now, random);
  }
  changed_units_.clear();
}

void Failures::draw_excess(Id unit, double now, Random& random) {
  Clock first{system_->mission, unit, units_[unit].version, no_id, Source::excess};
  const auto excess = [&](Id disk) {
    return event_factor(system_->parts[disk]) * frailty(disk) * (growth_factor(disk) - 1);
  };
  const auto disks = system_->growth_units[unit];
  double steady_rate = 0;
  for (const Id disk : disks) {
    const Lifetime& lifetime = system_->parts[disk].lifetime;
    if (!lifetime.ages()) {
      steady_rate += lifetime.rate * excess(disk);
    } else if (!is_down(disk)) {
      const double time =
          now + lifetime.time_to_hazard(age(disk, now), random.exponential() / excess(disk));
      if (time < first.time) first = {time, unit, first.version, disk, first.source};
      work_ += 60;
    }
  }
  work_ += 6 * static_cast<double>(disks.size());
  if (const double time = now + random.exponential() / steady_rate; time < first.time) {
    first.time = time;
    double left = random.uniform() * steady_rate;
    for (const Id disk : disks) {
      const Lifetime& lifetime = system_->parts[disk].lifetime;
      const double rate = lifetime.ages() ? 0 : lifetime.rate * excess(disk);
      if (rate > 0 && left >= 0) first.disk = disk;
      left -= rate;
    }
  }
  push(first);
}

void Failures::steer(Id unit, const Cascade& cascade, Id group, double now, Random& random) {
  steerings_.push_back({unit, group, &cascade});
  draw_steered(steerings_.back(), now, random);
}

void Failures::draw_steered(Steering& steering, double now, Random& random) {
  ratio_ *= steering.waiting_ratio(now);
  steering.strength = 0;
  const int down = disks_down(steering.unit);
  steering.is_done = steering.is_done || down == 0;
  if (steering.is_done) return;
  const auto disks = system_->growth_units[steering.unit];
  double inside = 0;
  double outside = 0;
  double rate = 0;
  const int taken_before = std::exchange(steering.taken, 0);
  for (const Id disk : disks) {
    const bool is_inside = is_in_group(disk, steering.group);
    if (is_down(disk)) {
      steering.taken += is_inside && !parts_[disk].is_from_the_start ? 1 : 0;
    } else {
      ++(is_inside ? inside : outside);
      rate += hazard_rate(disk, now, true);
    }
  }
  work_ += 20 * static_cast<double>(disks.size());
  if (steering.taken < taken_before) {
    steering.has_excess = steering.is_assisted = steering.has_excess && steering.taken > 0;
  }
  const Cascade& cascade = *steering.cascade;
  steering.since = now;
  steering.scale = 2 * cascade.next_return(down);
  if (inside + outside == 0 || rate * steering.scale > 2) return;

  const Cascade::Urges urges = cascade.urges({down, steering.taken, steering.is_assisted});
  const auto shared = [](double urge, double count) { return count > 0 ? 2 * urge / count : 0; };
  Cascade::Urges& each = steering.each;
  each = {shared(urges.into_group, inside), shared(urges.outside, outside),
          shared(urges.burst, inside + outside)};
  steering.strength =
      each.into_group * inside + each.outside * outside + each.burst * (inside + outside);
  Clock clock{now + steering.scale * std::expm1(random.exponential() / steering.strength),
              steering.unit, units_[steering.unit].version, no_id, Source::steered_failure};
  double left = random.uniform() * steering.strength;
  for (const Id disk : disks) {
    if (is_down(disk) || left < 0) continue;
    clock.disk = disk;
    left -= each.burst;
    clock.source = left < 0 ? Source::steered_burst : Source::steered_failure;
    left -= is_in_group(disk, steering.group) ? each.into_group : each.outside;
  }
  push(clock);
}

// A part that a shield kept from failing, with the chance c, had the hazard H to fail. A mission in
// which it has not failed is then 1 - c + c e^H times as likely as it naturally is.
double Failures::likelihood_ratio(double now) const {
  double ratio = ratio_;
  for (const Tilt::Shield& shield : shields_) {
    if (shield.renewals_left > 0) continue;
    const Part& part = system_->parts[shield.part];
    const double hazard = event_factor(part) * frailty(shield.part) *
                          part.lifetime.cumulative_hazard(shield.age, shield.until - shield.since);
    ratio /= 1 - shield.chance + (shield.has_failed ? 0 : shield.chance * std::exp(hazard));
  }
  for (const Steering& each : steerings_) ratio *= each.waiting_ratio(now);
  return ratio;
}

double Failures::hazard_rate(Id part, double now, bool with_excess) const {
  const PartState* state = parts_.find(part);
  if (state != nullptr && state->is_retired) return 0;
  return system_->parts[part].lifetime.hazard_rate(age(part, now)) * frailty(part) *
         (with_excess ? growth_factor(part) : 1);
}

double Failures::age(Id part, double now) const {
  const PartState* state = parts_.find(part);
  const bool is_original = state == nullptr || std::isnan(state->installed);
  return is_original ? system_->parts[part].age + now : now - state->installed;
}

double Failures::frailty(Id part) const {
  const Id unit = system_->parts[part].variance_unit;
  return unit == no_id ? 1 : frailties_[unit];
}

double Failures::growth_factor(Id disk) const {
  const Part& part = system_->parts[disk];
  const UnitState* unit = part.growth_unit == no_id ? nullptr : units_.find(part.growth_unit);
  if (unit == nullptr || is_down(disk)) return 1;
  return system_->growth_factor(part.typical_rate * frailty(disk), unit->grown);
}

bool Failures::is_down(Id disk) const {
  const PartState* state = parts_.find(disk);
  return state != nullptr && state->is_down;
}

bool Failures::is_in_group(Id disk, Id group) const {
  const auto disks = system_->disks_of(group);
  return std::ranges::find(disks, disk) != disks.end();
}

Failures::Steering* Failures::steering_of(Id unit) {
  const auto found = std::ranges::find(steerings_, unit, &Steering::unit);
  return found == steerings_.end() ? nullptr : &*found;
}

int Failures::disks_down(Id unit) const {
  const UnitState* state = unit == no_id ? nullptr : units_.find(unit);
  return state == nullptr ? 0 : state->down;
}

Id Failures::root(Id unit) const { return disks_down(unit) == 0 ? no_id : units_.find(unit)->root; }

}  // namespace mttdl::systems
