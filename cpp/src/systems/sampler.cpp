// Every loss of a group g has one set c of causes (causes.hpp), so a quantity Q is
//
//   Q = E[sum_g sum_c harm(g) 1(c are the causes of it)].
//
// By Mecke's formula, a sum over the failures of a mission equals an integral over failures that
// are added to it, each weighted by its rate at that time, given all that came before. So a sample
// draws a cut c and a time t_m for each member, adds those to a natural mission, and scores
//
//   sum_g harm(g) 1(c are the causes of it) prod_m (rate_m(t_m) / density(t_m)) / P(c).
//
// That is unbiased for any failure process and any repair, and needs no more samples as losses get
// rarer. P(c) is the chance of drawing c through any of the groups that share it.
#include "systems/sampler.hpp"

#include <algorithm>
#include <cmath>

namespace mttdl::systems {

template <class Repair>
Sampler<Repair>::Sampler(const System& system, const RoleWeights& weights, const Proposal& proposal,
                         Mission<Repair> mission, const Checkpoint& checkpoint)
    : system_(system),
      weights_(weights),
      proposal_(proposal),
      checkpoint_(checkpoint),
      mission_(mission),
      saved_(std::move(mission)),
      scratch_(system),
      causes_(system, weights) {}

template <class Repair>
void Sampler<Repair>::begin() {
  sample_.score = 0;
  sample_.attribution.clear();
  sample_.work = 300;
  tilt_.frail_units.clear();
  tilt_.shields.clear();
  tilt_.quiet_until = 0;
  holds_.clear();
}

template <class Repair>
const Sample& Sampler<Repair>::end() {
  sample_.work += mission_.take_work() + std::exchange(scratch_.work, 0);
  return sample_;
}

template <class Repair>
const Sample& Sampler<Repair>::natural(Random& random) {
  begin();
  mission_.start(random.bits(), tilt_, holds_);
  while (!mission_.is_over()) {
    step(system_.mission, false);
    score(false);
  }
  return end();
}

template <class Repair>
const Sample& Sampler<Repair>::forced(Random& random, double unit) {
  begin();
  if (!proposal_.draw(random, scratch_, cut_)) return end();
  weight_ = proposal_.total() / unit * cut_.correction / find_sharing_groups();
  if (!(is_queued ? force_in_turn(random) : force_in_parallel(random))) return end();
  score(true);
  while (may_be_lost_later() && !mission_.is_over() && is_open()) {
    step(system_.mission, true);
    score(true);
  }
  return end();
}

// A failure that is not forced can lose a group with these causes only if it is not one itself.
template <class Repair>
bool Sampler<Repair>::may_be_lost_later() const {
  return (is_queued && has_wide_member_) || std::ranges::any_of(cut_.members, [](const Member& x) {
           return x.role.reason == Reason::cascade;
         });
}

template <class Repair>
void Sampler<Repair>::step(double until, bool is_watched) {
  if (++steps_ % 1024 == 0) checkpoint_();
  mission_.step(until, is_watched);
}

// Returns false if the mission is over before that time.
template <class Repair>
bool Sampler<Repair>::run_until(double time, bool is_watched) {
  while (mission_.now() < time && !mission_.is_over()) step(time, is_watched);
  return !mission_.is_over();
}

// Lists the groups that could have drawn the cut, and returns the sum of their values.
template <class Repair>
double Sampler<Repair>::find_sharing_groups() {
  groups_.clear();
  has_wide_member_ = std::ranges::any_of(
      cut_.members, [&](const Member& member) { return system_.max_shards[member.part] > 1; });
  if (!is_shared(cut_.members)) {
    groups_.push_back(cut_.group);
    return proposal_.value(cut_.group, cut_.shards);
  }
  lists_.clear();
  for (const Member& member : cut_.members) lists_.push_back(system_.shards_on[member.part]);
  const auto shortest = std::ranges::min(lists_, {}, [](auto list) { return list.size(); });
  sample_.work += static_cast<double>(4 * shortest.size() * lists_.size());
  double sum = 0;
  Id previous = no_id;
  for (const Shard& shard : shortest) {
    if (std::exchange(previous, shard.group) == shard.group) continue;
    if (const double value = shared_value(shard.group, lists_); value > 0) {
      groups_.push_back(shard.group);
      sum += value;
    }
  }
  return sum;
}

// `lists` are the members' shards, from which this drops those of the groups before this one.
template <class Repair>
double Sampler<Repair>::shared_value(Id group, std::span<std::span<const Shard>> lists) const {
  std::size_t shards = 0;
  std::size_t earlier = 0;
  for (std::size_t i = 0; i < lists.size(); ++i) {
    std::span<const Shard>& list = lists[i];
    std::size_t skipped = 0;
    while (skipped + 16 < list.size() && list[skipped + 16].group < group) skipped += 16;
    while (skipped < list.size() && list[skipped].group < group) ++skipped;
    list = list.subspan(skipped);
    std::size_t held = 0;
    while (held < list.size() && list[held].group == group) ++held;
    const Member& member = cut_.members[i];
    if (held == 0 || (is_queued && member.role.reason == Reason::from_the_start &&
                      !std::ranges::binary_search(system_.start_shards_on[member.part], group, {},
                                                  &Shard::group))) {
      return 0;
    }
    shards += held;
    if (!member.role.is_timed) earlier += is_queued ? 1 : held;
  }
  const auto parity = static_cast<std::size_t>(system_.groups[group].parity);
  return earlier > parity ? 0 : proposal_.value(group, std::min(shards, parity + 1));
}

template <class Repair>
void Sampler<Repair>::start_mission(double first_time, double hold_until, Random& random) {
  events_.clear();
  for (const Member& member : cut_.members) {
    const Part& part = system_.parts[member.part];
    events_.push_back(no_id);
    if (member.role.reason == Reason::from_the_start) {
      const auto found = std::ranges::lower_bound(system_.failed, member.part);
      events_.back() = static_cast<Id>(found - system_.failed.begin());
      if (part.restart_set == no_id) holds_.push_back({member.part, hold_until});
      weight_ /= member.role.weight;
      continue;
    }
    const bool is_single = member.role.reason == Reason::own_failure;
    if (part.variance_unit != no_id && (is_single || system_.share_one_frailty)) {
      tilt_.frail_units.push_back(part.variance_unit);
      if (member.role.reason == Reason::cascade) tilt_.frail_units.push_back(part.variance_unit);
    }
    const Weights& weights = weights_.of(member.part, cut_.period);
    if (is_single && weights.forced_survival > 0 && first_time > 0) {
      tilt_.shields.push_back(
          {member.part, weights.forced_survival, first_time, weights.generation});
    }
  }
  tilt_.quiet_until = std::max(first_time - proposal_.lead_time(), 0.0);
  mission_.start(random.bits(), tilt_, holds_);
  open_groups_ = groups_.size();
}

// Outages do not depend on one another, so all the times are drawn at once. The timed member fails
// last, and the others are held down until then.
template <class Repair>
bool Sampler<Repair>::force_in_parallel(Random& random) {
  const std::vector<Member>& members = cut_.members;
  const auto timed = std::ranges::find_if(members, [](const Member& x) { return x.role.is_timed; });
  const Draw last =
      draw_in_period(system_.parts[timed->part], weights_.periods()[cut_.period], 0, 0, random);
  times_.clear();
  for (std::size_t i = 0; i < members.size(); ++i) {
    const Part& part = system_.parts[members[i].part];
    const Role& role = members[i].role;
    if (role.is_timed || role.reason == Reason::from_the_start) continue;
    const double outage = weights_.of(members[i].part, cut_.period).outage;
    if (role.reason == Reason::cascade) {
      const bool may_last = weights_.cascade(cut_.group, members[i].node, role.victims).may_last();
      times_.emplace_back(draw_loose_start(1.5 * outage, may_last, last.time, random), i);
    } else if (part.restart_set != no_id) {
      const double scale = 0.5 * static_cast<double>(members.size()) * outage;
      times_.emplace_back(draw_loose_start(scale, false, last.time, random), i);
    } else {
      times_.emplace_back(draw_start(system_, part, last.time, random), i);
    }
  }
  std::ranges::sort(times_, {}, [](const auto& x) { return std::pair(x.first.time, x.second); });
  times_.emplace_back(last, static_cast<std::size_t>(timed - members.begin()));
  sample_.work += 150 * static_cast<double>(times_.size());

  start_mission(times_.front().first.time, last.time, random);
  return std::ranges::all_of(times_, [&](const auto& each) {
    const auto& [draw, member] = each;
    return run_until(draw.time, false) && force(member, draw.density, last.time, random);
  });
}

// A queue makes each outage depend on the others. So each time is drawn within the window that the
// mission has shown, by a run to its end, in which the earlier members are all still causes.
template <class Repair>
bool Sampler<Repair>::force_in_turn(Random& random) {
  const std::vector<Member>& members = cut_.members;
  const Period& period = weights_.periods()[cut_.period];
  std::size_t next = 0;
  if (period.has_start) {
    start_mission(0, 0, random);
    while (members[next].role.reason == Reason::from_the_start) ++next;
  } else {
    const double outage = weights_.of(members[0].part, cut_.period).outage;
    const Draw first = draw_in_period(system_.parts[members[0].part], period, members.size() - 1,
                                      0.8 * outage / system_.mission, random);
    start_mission(first.time, 0, random);
    if (!run_until(first.time, false) || !force(next++, first.density, 0, random)) return false;
  }
  for (; next < members.size(); ++next) {
    const double end = end_of_window();
    if (end <= mission_.now()) return false;
    // A lone group waits its turn for most of its first window, in which all times are alike.
    const double early = groups_.size() > 4 ? 0.8 : next == 1 ? 0.3 : 0.6;
    const Draw draw = draw_in_window(mission_.now(), end, members.size() - 1 - next, early, random);
    if (!run_until(draw.time, true) || !force(next, draw.density, 0, random)) return false;
  }
  return true;
}

template <class Repair>
double Sampler<Repair>::end_of_window() {
  sample_.work += mission_.take_work();
  saved_ = mission_;
  const std::size_t open_groups = open_groups_;
  while (!mission_.is_over() && is_open()) step(system_.mission, true);
  const double end = mission_.now();
  sample_.work += mission_.take_work();
  std::swap(mission_, saved_);
  open_groups_ = open_groups;
  return end;
}

// Whether some group still has all the members so far among its causes.
template <class Repair>
bool Sampler<Repair>::is_open() {
  while (open_groups_ > 0 && !has_every_cause(groups_[open_groups_ - 1])) --open_groups_;
  return open_groups_ > 0;
}

template <class Repair>
bool Sampler<Repair>::has_every_cause(Id group) {
  mission_.repair().list_missing(group, missing_);
  sample_.work += 20;
  for (std::size_t i = 0; i < events_.size(); ++i) {
    if (events_[i] == no_id) continue;
    const Member& member = cut_.members[i];
    const auto is_from_member = [&](const MissingShard& shard) {
      return shard.event == events_[i] && (member.role.reason != Reason::burst ||
                                           system_.shard_disks[shard.index] == member.part);
    };
    const bool is_cause =
        member.role.reason == Reason::cascade
            ? mission_.failures().root(system_.parts[member.part].growth_unit) == events_[i]
            : std::ranges::any_of(missing_, is_from_member);
    if (!is_cause) return false;
  }
  return true;
}

// Adds a member's failure now. Returns false if it cannot be a cause.
template <class Repair>
bool Sampler<Repair>::force(std::size_t index, double density, double hold_until, Random& random) {
  const Member& member = cut_.members[index];
  const Part& part = system_.parts[member.part];
  const Failures& failures = mission_.failures();
  const Id unit = part.growth_unit;
  // What growth adds is left to the cuts with a cascade, if it would make one.
  bool with_excess = true;
  if (failures.root(unit) != no_id) {
    int earlier = 0;
    for (const Id event : events_) {
      if (event != no_id && mission_.events()[event].root == failures.root(unit)) ++earlier;
    }
    with_excess = !weights_.traits(unit).makes_cascade(failures.disks_down(unit), earlier);
  }

  Failure failure{member.part, member.role.reason == Reason::burst, false};
  Hold hold{member.part, std::max(hold_until - mission_.now(), 0.0)};
  double rate = 0;
  if (member.role.reason == Reason::own_failure) {
    victims_.assign(1, member.part);
    rate = part.own * failures.hazard_rate(member.part, mission_.now(), with_excess);
  } else if (member.role.reason == Reason::burst) {
    rate = choose_burst(member, with_excess, random);
  } else if (failures.disks_down(unit) == 0) {
    rate = choose_root(member, failure, random);
    hold = {};
  }
  if constexpr (!is_queued) {
    if (hold.part != no_id && mission_.repair().is_down(hold.part)) return false;
  }
  weight_ *= rate / member.role.weight / density;
  if (!(weight_ > 0)) return false;
  events_[index] =
      mission_.strike(failure, victims_, part.restart_set == no_id ? hold : Hold{}, true);
  if (member.role.reason == Reason::cascade) {
    mission_.steer(unit, weights_.cascade(cut_.group, member.node, member.role.victims),
                   cut_.group);
  }
  return true;
}

// Lists the victims, and returns the rate of the bursts that take the anchor and so many others.
template <class Repair>
double Sampler<Repair>::choose_burst(const Member& member, bool with_excess, Random& random) {
  const Id unit = system_.parts[member.part].burst_unit;
  const Exposure& exposure = system_.exposures[system_.nodes[cut_.group][member.node].exposure];
  const std::size_t taken = member.role.victims;
  split_unit(system_.burst_units[unit]);
  std::erase(inside_, member.part);
  choose_victims(taken - 1, system_.burst_sizes.draw(exposure, taken, random) - taken, random);
  // The order of the victims is their order in a queue.
  victims_.push_back(member.part);
  shuffle_first(victims_, victims_.size(), random);
  return burst_rate(unit, with_excess) * exposure.chances[taken] * static_cast<double>(taken) /
         static_cast<double>(exposure.disks());
}

// Lists the victims of a cascade's root, and returns its rate over the chance of drawing it. Every
// disk that could have been the anchor draws the same cascades, so each has an equal part.
template <class Repair>
double Sampler<Repair>::choose_root(const Member& member, Failure& failure, Random& random) {
  const Part& part = system_.parts[member.part];
  split_unit(system_.growth_units[part.growth_unit]);
  const auto anchors = std::ranges::count_if(inside_, [&](Id disk) {
    return std::ranges::none_of(cut_.members, [&](const Member& other) {
      return &other != &member && (other.part == disk || system_.is_below(disk, other.part));
    });
  });
  const Cascade::Root& root =
      weights_.cascade(cut_.group, member.node, member.role.victims).draw_root(random);
  choose_victims(root.taken, root.size - root.taken, random);
  shuffle_first(victims_, victims_.size(), random);
  failure = {victims_.front(), root.size > 1, false};
  double rate = 0;
  if (failure.is_burst) {
    rate = burst_rate(part.burst_unit, true) * root.natural;
  } else {
    rate = system_.parts[failure.part].own *
           mission_.failures().hazard_rate(failure.part, mission_.now(), true) *
           static_cast<double>((root.taken == 1 ? inside_ : outside_).size());
  }
  return rate / root.chance / static_cast<double>(anchors);
}

template <class Repair>
void Sampler<Repair>::split_unit(std::span<const Id> disks) {
  const auto own = system_.disks_of(cut_.group);
  inside_.clear();
  outside_.clear();
  for (const Id disk : disks) {
    (std::ranges::find(own, disk) == own.end() ? outside_ : inside_).push_back(disk);
  }
  sample_.work += static_cast<double>(disks.size() * (10 + own.size()));
}

template <class Repair>
void Sampler<Repair>::choose_victims(std::size_t inside, std::size_t outside, Random& random) {
  victims_.clear();
  for (auto [disks, count] : {std::pair(&inside_, inside), std::pair(&outside_, outside)}) {
    shuffle_first(*disks, count, random);
    victims_.insert(victims_.end(), disks->begin(),
                    disks->begin() + static_cast<std::ptrdiff_t>(count));
  }
}

template <class Repair>
double Sampler<Repair>::burst_rate(Id unit, bool with_excess) const {
  double rate = 0;
  for (const Id disk : system_.burst_units[unit]) {
    rate += system_.parts[disk].bursts *
            mission_.failures().hazard_rate(disk, mission_.now(), with_excess);
  }
  return rate;
}

// Adds the harm of the last event. One group stands for all in the attribution.
template <class Repair>
void Sampler<Repair>::score(bool is_forced) {
  const bool is_alone = is_forced && !is_shared(cut_.members);
  double sum = 0;
  const Harm* typical = nullptr;
  for (const Harm& harm : mission_.harms()) {
    const Id group = harm.critical.group;
    double share = 1;
    if (is_forced) {
      if (is_alone && group != cut_.group) continue;
      mission_.repair().list_missing(group, missing_);
      causes_.find(missing_, mission_.events());
      share = causes_.share_of(cut_.members, events_, system_.groups[group].parity);
      sample_.work += static_cast<double>(30 * missing_.size());
    }
    sum += share * harm.amount;
    if (share > 0 && typical == nullptr) typical = &harm;
  }
  if (typical == nullptr) return;
  const double score = is_forced ? sum * weight_ * mission_.likelihood_ratio() : sum;
  if (!std::isfinite(score)) return;  // a failure at the very instant of an infinite hazard
  sample_.score += score;
  attribute(*typical, score);
}

template <class Repair>
void Sampler<Repair>::attribute(const Harm& harm, double score) {
  const auto [group, before, after] = harm.critical;
  mission_.repair().list_missing(group, missing_);
  causes_.find(missing_, mission_.events());
  std::size_t cause = mission_.events().back().failure.is_burst ? burst : drive_failures;
  for (const Causes::Entry& entry : causes_.entries()) {
    const Part& part = system_.parts[entry.part];
    if (!part.is_disk()) {
      cause = cause < first_domain_type ? part.cause : std::min<std::size_t>(cause, part.cause);
    } else if (entry.event < system_.failed.size() &&
               system_.recoverability(group, after - entry.shards) > 0) {
      sample_.attribution.emplace_back(system_.causes + entry.event, score);
    }
  }
  sample_.attribution.emplace_back(read_error, score * harm.by_read_errors);
  sample_.attribution.emplace_back(cause, score * (1 - harm.by_read_errors));
}

template class Sampler<ParallelRepair>;
template class Sampler<RepairQueue>;

}  // namespace mttdl::systems
