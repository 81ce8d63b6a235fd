// The score of a history h, which has the natural density p(h).
//
// The sampler draws naturally with the probability a. Otherwise it forces a cut c of a group g in a
// period j, chosen with the probability W(g, j, c) / Z (see proposal.cpp). Any cut that is present
// at any critical event of h could have been that one, so the mixture has the density q, where
//
//   q(h) / p(h) = a + (1 - a) R(h) / Z,
//   R(h) = sum_(critical events) sum_(cuts c with that trigger) e(g, c) prod_(m in c) w_m(j) r_m.
//
// Here g is the event's group, t its time, and j = (t0, t1) the period that holds t. r_m is the
// density of member m's outage when forced over its natural one. For an outage of length D from s,
//
//   r_m = f(s) / lambda(s)                        for a trigger that is a part's own failure,
//   r_m = (f(s) / lambda(s)) min(D, t) / M(t)     for an earlier such failure,
//   r_m = 1 / S(t)                                for a part that is down from the start.
//
// lambda is the part's hazard rate, S(t) = P(D > t) and M(t) = E[min(D, t)]. f is the density of
// the forced time, on (t0, t1) for a trigger and else on (t - min(D, t), t); it is uniform unless
// the part ages. For a burst with k victims in g, w_m r_m is a sum over those that could have been
// its anchor: of 1 / k if it is the trigger, and else of M((t0 + t1) / 2) / (k M(t)).
//
// The i-th critical event loses data with the chance x_i: 1 if its group is lost, and else that of
// a read error in the group's surviving shards. The score is
//
//   L(h) p(h) / q(h),   L(h) = 1 - prod_i (1 - x_i),
//
// and its mean is E_p[L], the loss probability. A forced draw that does not realize its cut is no
// part of q, and scores 0. Each w_m r_m is near 1, so R is about the number of cuts in h, each
// counted by its e.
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
  return &one == &other || (one.burst != no_id && one.burst == other.burst);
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
    states_[part].max_shards = system.max_shards[part];
    states_[part].is_disk = system.parts[part].is_disk();
  }
  margins_.reserve(system.groups.size());
  for (Id group = 0; group < system.groups.size(); ++group) {
    const int parity = system.groups[group].parity;
    margins_.push_back(static_cast<std::int16_t>(parity));
    critical_threshold_ =
        std::min(critical_threshold_, proposal.read_error_chance(group) > 0 ? parity : parity + 1);
  }
}

const Sample& Replay::run(Id forced_group, bool with_ratio) {
  const std::vector<Outage>& outages = history_.outages();
  forced_group_ = forced_group;
  survival_ = 1;
  sample_.loss = sample_.likelihood_ratio = 0;
  sample_.realizes_cut = false;
  sample_.attribution.clear();
  sample_.work = 0;
  order_outages();

  for (auto next = by_start_.begin(); next != by_start_.end() && (with_ratio || survival_ > 0);) {
    const Outage& event = outages[next->outage];
    end_outages(event.start);
    critical_groups_.clear();
    for (; next != by_start_.end() && same_event(outages[next->outage], event); ++next) {
      take_down(next->outage);
    }
    if (event.reason == Reason::from_the_start) continue;
    // A group that is lost comes before a read error that the same event might bring.
    std::ranges::sort(critical_groups_, {},
                      [&](Id group) { return std::pair(margins_[group], group); });
    const auto repeats = std::ranges::unique(critical_groups_);
    critical_groups_.erase(repeats.begin(), repeats.end());
    for (const Id group : critical_groups_) score_critical_event(event, group, with_ratio);
  }
  end_outages(std::numeric_limits<double>::infinity());
  return sample_;
}

// This is a bucket sort. Starts are spread over the mission, with one in a slot on average.
void Replay::order_outages() {
  const std::vector<Outage>& outages = history_.outages();
  const double slots_per_hour = static_cast<double>(outages.size()) / system_.mission;
  const auto slot = [&](const Outage& x) {
    return static_cast<std::size_t>(x.start * slots_per_hour);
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
  const auto key = [&](const Timestamp& x) {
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
    missing_bound_ += states_[disk].max_shards;
  }
  if (missing_bound_ < critical_threshold_) return;
  for (const Id disk : uncounted_) {
    const auto groups = system_.groups_on[disk];
    sample_.work += static_cast<double>(2 * groups.size());
    for (const Id group : groups) {
      const int margin = --margins_[group];
      if (margin == 0 || margin == -1) critical_groups_.push_back(group);
    }
  }
  uncounted_.clear();
}

void Replay::bring_up(Id outage) {
  const Id part = history_.outages()[outage].part;
  states_[part].outage = no_id;
  for (const Id disk : disks_of(part)) {
    if (--states_[disk].reasons_down > 0) continue;
    missing_bound_ -= states_[disk].max_shards;
    if (std::erase(uncounted_, disk) > 0) continue;
    for (const Id group : system_.groups_on[disk]) ++margins_[group];
  }
}

void Replay::score_critical_event(const Outage& event, Id group, bool with_ratio) {
  const bool lost = margins_[group] < 0;
  if (!lost && proposal_.read_error_chance(group) == 0) return;
  if (group % 64 == 63) checkpoint_();
  sample_.work += static_cast<double>(10 * system_.nodes[group].size());
  if (survival_ > 0) add_loss(event, group, lost ? 1 : read_error_chance(group));
  if (with_ratio) {
    sample_.likelihood_ratio += likelihood_ratio(event, group);
    sample_.work += cuts_.work();
  }
  if (group == forced_group_ && is_forced_event(event)) sample_.realizes_cut = true;
}

bool Replay::is_forced_event(const Outage& event) const {
  const std::vector<Outage>& outages = history_.outages();
  return same_event(outages[history_.forced().front()], event) &&
         std::ranges::all_of(history_.forced(), [&](Id i) {
           return outages[i].reason != Reason::burst || is_down_alone(outages[i].part);
         });
}

double Replay::read_error_chance(Id group) const {
  double hazard = 0;
  for (const Node& node : system_.nodes[group]) {
    if (states_[node.part].reasons_down == 0)
      hazard += node.shards * system_.parts[node.part].read_hazard;
  }
  return -std::expm1(-system_.groups[group].read * hazard);
}

void Replay::add_loss(const Outage& event, Id group, double chance) {
  const double loss = survival_ * chance;
  sample_.loss += loss;
  survival_ *= 1 - chance;

  const int margin = margins_[group];
  std::size_t cause = event.reason == Reason::burst ? burst : drive_failures;
  for (const Node& node : system_.nodes[group]) {
    const Outage* outage = outage_of(node.part);
    if (outage == nullptr) continue;
    if (!system_.parts[node.part].is_disk()) {
      if (cause < first_domain_type) cause = system_.parts[node.part].cause;
    } else if (outage->reason == Reason::from_the_start && is_down_alone(node.part) &&
               margin + node.shards >= 0) {
      const auto found = std::ranges::lower_bound(system_.failed, node.part);
      const auto index = static_cast<std::size_t>(found - system_.failed.begin());
      sample_.attribution.emplace_back(system_.causes + index, loss);
    }
  }
  sample_.attribution.emplace_back(margin == 0 ? std::size_t{read_error} : cause, loss);
}

// Returns one critical event's term of R(h). The weight of each role here is w_m r_m.
double Replay::likelihood_ratio(const Outage& event, Id group) {
  const auto nodes = system_.nodes[group];
  const std::size_t period = proposal_.period_of(event.start);
  return cuts_.total(nodes, system_.groups[group].parity, proposal_.read_error_chance(group),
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
  const Weights& weights = proposal_.weights(node.part, period);
  const RebuildDistribution& distribution = system_.rebuild_distribution;
  const double mean = system_.parts[node.part].rebuild;
  const double now = event.start;
  double weight = 0;
  if (outage.reason == Reason::from_the_start) {
    weight = weights.still_down / distribution.survival(mean, now);
  } else if (&outage == &event) {
    weight =
        weights.failures * forced_time_ratio(outage, weights.forced_survival,
                                             proposal_.start_of(period), proposal_.end_of(period));
  } else {
    const double window = std::min(outage.end - outage.start, now);
    weight = weights.down * window / distribution.restricted_mean(mean, now) *
             forced_time_ratio(outage, weights.forced_survival, now - window, now);
  }
  return {weight, node.shards, outage.reason, &outage == &event};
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
    const double actual =
        system_.rebuild_distribution.restricted_mean(system_.parts[part].rebuild, event.start);
    anchors += role.is_trigger ? 1 : proposal_.weights(part, period).restricted_mean / actual;
  }
  role.weight = anchors / static_cast<double>(role.victims);
  role.shards = proposal_.shards_taken(nodes[first], role.victims);
  return role;
}

// Returns f(s) / lambda(s) for the outage's start s, drawn by History::draw_forced_time between
// `from` and `to`. If the part ages, f follows the hazard rate of the one `assumed` to be in
// service, which may have been replaced by the `actual` one before s.
double Replay::forced_time_ratio(const Outage& outage, double forced_survival, double from,
                                 double to) const {
  const Lifetime& lifetime = system_.parts[outage.part].lifetime;
  if (!lifetime.ages()) return 1 / lifetime.cumulative_hazard(0, to - from);
  const double assumed = history_.installation_time(outage, from);
  const double actual = history_.installation_time(outage, outage.start);
  const double up = std::max(from, assumed);
  double density = 1 - forced_survival;
  if (forced_survival > 0 && assumed <= 0)
    density += forced_survival * std::exp(lifetime.cumulative_hazard(-assumed, from));
  density /= lifetime.cumulative_hazard(up - assumed, to - up);
  if (assumed == actual) return density;
  return density * std::pow((outage.start - assumed) / (outage.start - actual), lifetime.shape - 1);
}

const Outage* Replay::outage_of(Id part) const {
  return states_[part].outage == no_id ? nullptr : &history_.outages()[states_[part].outage];
}

}  // namespace mttdl::systems
