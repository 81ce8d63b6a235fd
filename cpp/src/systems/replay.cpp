#include "systems/replay.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <tuple>

#include "batch/prefetch.hpp"

namespace mttdl::systems {
namespace {

bool same_event(const Outage& one, const Outage& other) {
  return &one == &other || (one.burst != nobody && one.burst == other.burst);
}

}  // namespace

Replay::Replay(const System& system, const Proposal& proposal, const History& history,
               const Checkpoint& checkpoint)
    : system_(system),
      proposal_(proposal),
      history_(history),
      checkpoint_(checkpoint),
      states_(system.parts.size()) {
  for (std::size_t part = 0; part < states_.size(); ++part) {
    states_[part].most_shards = system.most_shards[part];
    states_[part].is_disk = system.parts[part].is_disk();
  }
  margins_.reserve(system.groups.size());
  for (Id group = 0; group < system.groups.size(); ++group) {
    const int parity = system.groups[group].parity;
    margins_.push_back(static_cast<std::int16_t>(parity));
    least_for_a_crisis_ =
        std::min(least_for_a_crisis_, proposal.read_chance(group) > 0 ? parity : parity + 1);
  }
}

const Verdict& Replay::run(Id forced_group, bool with_forcing) {
  const std::vector<Outage>& outages = history_.outages();
  forced_group_ = forced_group;
  intact_ = 1;
  verdict_.loss = verdict_.forcing = 0;
  verdict_.went_to_plan = false;
  verdict_.blame.clear();
  verdict_.work = 0;
  order_outages();

  for (auto next = by_start_.begin(); next != by_start_.end() && (with_forcing || intact_ > 0);) {
    const Outage& event = outages[next->outage];
    end_outages(event.start);
    in_crisis_.clear();
    for (; next != by_start_.end() && same_event(outages[next->outage], event); ++next) {
      take_down(next->outage);
    }
    if (event.reason == Reason::from_the_start) continue;
    // A group that is lost comes before a read error that the same event might bring.
    std::ranges::sort(in_crisis_, {}, [&](Id group) { return std::pair(margins_[group], group); });
    const auto repeats = std::ranges::unique(in_crisis_);
    in_crisis_.erase(repeats.begin(), repeats.end());
    for (const Id group : in_crisis_) judge(event, group, with_forcing);
  }
  end_outages(std::numeric_limits<double>::infinity());
  return verdict_;
}

// Starts are spread over the mission, so dealing them into as many slots nearly sorts them.
void Replay::order_outages() {
  const std::vector<Outage>& outages = history_.outages();
  const double slots_an_hour = static_cast<double>(outages.size()) / system_.mission;
  const auto slot = [&](const Outage& x) {
    return static_cast<std::size_t>(x.start * slots_an_hour);
  };
  slot_ends_.assign(outages.size() + 2, 0);
  for (const Outage& outage : outages) {
    ++slot_ends_[slot(outage) + 1];
    prefetch(&states_[outage.part]);
  }
  std::partial_sum(slot_ends_.begin(), slot_ends_.end(), slot_ends_.begin());
  by_start_.resize(outages.size());
  for (Id i = 0; i < outages.size(); ++i) {
    by_start_[slot_ends_[slot(outages[i])]++] = {outages[i].start, i};
  }
  const auto key = [&](const Moment& x) {
    return std::tuple(x.time, outages[x.outage].reason, outages[x.outage].burst, x.outage);
  };
  Id first = 0;
  for (const Id end : slot_ends_) {
    if (end > first + 1)
      std::ranges::sort(std::span(by_start_).subspan(first, end - first), {}, key);
    first = end;
  }
}

void Replay::end_outages(double time) {
  while (!endings_.empty() && endings_.top().time <= time) {
    bring_up(endings_.top().outage);
    endings_.pop();
  }
}

void Replay::take_down(Id outage) {
  if (outage % 256 == 255) checkpoint_();
  const Id part = history_.outages()[outage].part;
  states_[part].outage = outage;
  endings_.push({history_.outages()[outage].end, outage});
  for (const Id disk : disks_of(part)) {
    if (states_[disk].reasons_down++ > 0) continue;
    uncounted_.push_back(disk);
    most_missing_ += states_[disk].most_shards;
  }
  if (most_missing_ < least_for_a_crisis_) return;
  for (const Id disk : uncounted_) {
    const auto groups = system_.groups_on[disk];
    verdict_.work += static_cast<double>(2 * groups.size());
    for (const Id group : groups) {
      const int margin = --margins_[group];
      if (margin == 0 || margin == -1) in_crisis_.push_back(group);
    }
  }
  uncounted_.clear();
}

void Replay::bring_up(Id outage) {
  const Id part = history_.outages()[outage].part;
  states_[part].outage = nobody;
  for (const Id disk : disks_of(part)) {
    if (--states_[disk].reasons_down > 0) continue;
    most_missing_ -= states_[disk].most_shards;
    if (std::erase(uncounted_, disk) > 0) continue;
    for (const Id group : system_.groups_on[disk]) ++margins_[group];
  }
}

void Replay::judge(const Outage& event, Id group, bool with_forcing) {
  const bool lost = margins_[group] < 0;
  if (!lost && proposal_.read_chance(group) == 0) return;
  if (group % 64 == 63) checkpoint_();
  verdict_.work += static_cast<double>(10 * system_.nodes[group].size());
  if (intact_ > 0) charge(event, group, lost ? 1 : read_chance(group));
  if (with_forcing) {
    verdict_.forcing += forcing(event, group);
    verdict_.work += cuts_.work();
  }
  if (group == forced_group_ && is_planned(event)) verdict_.went_to_plan = true;
}

bool Replay::is_planned(const Outage& event) const {
  const std::vector<Outage>& outages = history_.outages();
  return same_event(outages[history_.forced().front()], event) &&
         std::ranges::all_of(history_.forced(), [&](Id i) {
           return outages[i].reason != Reason::burst || is_down_alone(outages[i].part);
         });
}

double Replay::read_chance(Id group) const {
  double hazard = 0;
  for (const Node& node : system_.nodes[group]) {
    if (states_[node.part].reasons_down == 0)
      hazard += node.shards * system_.parts[node.part].read_hazard;
  }
  return -std::expm1(-system_.groups[group].read * hazard);
}

void Replay::charge(const Outage& event, Id group, double chance) {
  const double loss = intact_ * chance;
  verdict_.loss += loss;
  intact_ *= 1 - chance;

  const int margin = margins_[group];
  std::size_t cause = event.reason == Reason::burst ? burst : drive_failures;
  for (const Node& node : system_.nodes[group]) {
    const Outage* outage = outage_of(node.part);
    if (outage == nullptr) continue;
    if (!system_.parts[node.part].is_disk()) {
      if (cause < first_domain_type) cause = system_.parts[node.part].cause;
    } else if (outage->reason == Reason::from_the_start && is_down_alone(node.part) &&
               margin + node.shards >= 0) {
      const auto place = std::ranges::lower_bound(system_.failed, node.part);
      const auto index = static_cast<std::size_t>(place - system_.failed.begin());
      verdict_.blame.emplace_back(system_.causes + index, loss);
    }
  }
  verdict_.blame.emplace_back(margin == 0 ? std::size_t{read_error} : cause, loss);
}

// Here the mass of a role is that of the Proposal, times the density of its forcing over the
// natural one. The two nearly cancel, so that each cut counts for about 1.
double Replay::forcing(const Outage& event, Id group) {
  const auto nodes = system_.nodes[group];
  const std::size_t period = proposal_.period_of(event.start);
  return cuts_.total(nodes, system_.groups[group].parity, proposal_.read_chance(group),
                     [&](std::size_t i, auto take) {
                       const Outage* outage = outage_of(nodes[i].part);
                       if (outage == nullptr) return;
                       take(outage->reason == Reason::burst
                                ? burst_role(nodes, i, event, period)
                                : own_role(nodes[i], *outage, event, period));
                     });
}

Role Replay::own_role(const Node& node, const Outage& outage, const Outage& event,
                      std::size_t period) const {
  const Masses& masses = proposal_.masses(node.part, period);
  const RebuildLaw& law = system_.rebuild_law;
  const double mean = system_.parts[node.part].rebuild;
  const double now = event.start;
  double mass = 0;
  if (outage.reason == Reason::from_the_start) {
    mass = masses.still_down / law.survival(mean, now);
  } else if (&outage == &event) {
    mass = masses.failures *
           aimed(outage, masses.spared, proposal_.start_of(period), proposal_.end_of(period));
  } else {
    const double window = std::min(outage.end - outage.start, now);
    mass = masses.down * window / law.reach(mean, now) *
           aimed(outage, masses.spared, now - window, now);
  }
  return {mass, node.shards, outage.reason, &outage == &event};
}

// A burst is in a cut only once, so its first possible anchor answers for them all.
Role Replay::burst_role(std::span<const Node> nodes, std::size_t first, const Outage& event,
                        std::size_t period) const {
  const Outage& outage = *outage_of(nodes[first].part);
  Role role{0, 0, Reason::burst, same_event(outage, event)};
  if (!is_down_alone(nodes[first].part)) return role;
  const auto victims = history_.victims(outage.burst);
  double anchors = 0;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const Id part = nodes[i].part;
    if (std::ranges::find(victims, part) == victims.end()) continue;
    ++role.victims;
    if (!is_down_alone(part) || outage_of(part)->burst != outage.burst) continue;
    if (i < first) return role;
    const double reach = system_.rebuild_law.reach(system_.parts[part].rebuild, event.start);
    anchors += role.is_trigger ? 1 : proposal_.masses(part, period).reach / reach;
  }
  role.mass = anchors / static_cast<double>(role.victims);
  role.shards = proposal_.shards_taken(nodes[first], role.victims);
  return role;
}

// The density with which History::aim gives the start of an outage, over the part's hazard then.
double Replay::aimed(const Outage& outage, double spared, double from, double to) const {
  const Life& life = system_.parts[outage.part].life;
  if (!life.ages()) return 1 / life.hazard(0, to - from);
  const double assumed = history_.birth(outage, from);
  const double actual = history_.birth(outage, outage.start);
  const double up = std::max(from, assumed);
  double density = 1 - spared;
  if (spared > 0 && assumed <= 0) density += spared * std::exp(life.hazard(-assumed, from));
  density /= life.hazard(up - assumed, to - up);
  if (assumed == actual) return density;
  return density * std::pow((outage.start - assumed) / (outage.start - actual), life.shape - 1);
}

const Outage* Replay::outage_of(Id part) const {
  return states_[part].outage == nobody ? nullptr : &history_.outages()[states_[part].outage];
}

}  // namespace mttdl::systems
