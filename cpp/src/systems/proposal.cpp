// A candidate is a group g, a period j and a cut c of g, drawn with the probability W / Z, where
//
//   W(g, j, c) = value(g, c) prod_(m in c) w_m(j),   Z = the sum of W over all g, j and c.
//
// A product cannot say that many groups share a cut, or that a queue lengthens some outages. So a
// sample draws K candidates, and keeps one in proportion to a priority a that says so. Weighting it
// by mean(a) / a leaves the estimate unbiased.
#include "systems/proposal.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "batch/parallel_for.hpp"

namespace mttdl::systems {
namespace {

constexpr int candidates_of_one_group = 8;

bool is_start(const Member& member) { return member.role.reason == Reason::from_the_start; }

// The time after which a failure has left no trace. Growth and restarts can keep an outage going,
// and so can a queue that is often busy.
double memory_of(const System& system, const QueueBounds& bounds) {
  constexpr double busy = 0.1;
  constexpr double forever = std::numeric_limits<double>::infinity();
  double longest = 0;
  double cluster_load = 0;
  const double share =
      system.is_queued() ? std::ranges::max(system.jobs, {}, &JobKind::cluster_share).cluster_share
                         : 0;
  for (Id index = 0; index < system.parts.size(); ++index) {
    const Part& part = system.parts[index];
    if (part.growth_unit != no_id || part.restart_set != no_id) return forever;
    if (!system.is_queued()) {
      longest = std::max(longest, 2 * system.rebuild_distribution.longest(part.rebuild));
      continue;
    }
    const double load =
        bounds.stretch * bounds.load[index] * (part.bursts > 0 ? system.burst_size : 1);
    if (part.lifetime.rate * load * (1 + 1 / part.host_share) > busy) return forever;
    const auto shards = static_cast<double>(system.shards_on[index].size());
    cluster_load += part.lifetime.rate * shards * bounds.mean_job * share;
    longest = std::max(longest, 2 * (part.delay + part.rebuild) + 20 * (load + bounds.longest_job));
  }
  return cluster_load > busy ? forever : longest;
}

}  // namespace

bool is_shared(std::span<const Member> members) {
  return std::ranges::all_of(members, [](const Member& member) {
    return is_start(member) || member.role.reason == Reason::own_failure;
  });
}

Proposal::Proposal(const System& system, const QueueBounds& bounds, const RoleWeights& weights,
                   const Goal& goal, int threads, const Checkpoint& interrupt)
    : system_(system), bounds_(bounds), weights_(weights), goal_(goal) {
  for (Id group = 0; group < system.groups.size(); ++group) {
    const auto disks = system.disks_of(group);
    double hazard = 0;
    for (const Id disk : disks) hazard += system.parts[disk].read_hazard;
    read_hazards_.push_back(hazard * system.groups[group].read / static_cast<double>(disks.size()));
    factors_.push_back(goal.sizes[group] * size_factor(group));
  }
  // Rounding lets groups that are nearly alike share their sums.
  const double largest = std::ranges::max(read_hazards_);
  for (double& hazard : read_hazards_) {
    if (hazard > 0) hazard = largest * std::exp2(std::trunc(std::log2(hazard / largest)));
  }
  weigh_groups(threads, interrupt);
  if (total() > 0 && std::isfinite(total())) choose_candidates();
  // An earlier loss is then so rare that leaving it out adds under a millionth to the result.
  if (first_order() < 1e-6) lead_time_ = memory_of(system, bounds);
}

// A queue exposes a group with p parities in proportion to x^(p - 1) (x / p + T / 2), for the time
// x to find and repair one of its shards, and a disk's rebuild T. The roles have the mean x.
double Proposal::size_factor(Id group) const {
  if (!system_.is_queued()) return 1;
  const Id disk = system_.disks_of(group).front();
  const double mean = weights_.of(disk, 0).outage;
  const double own = std::clamp(mean - bounds_.mean_job + system_.jobs[group].hours, mean / 4,
                                std::max(system_.mission, mean));
  const int parity = system_.groups[group].parity;
  const double rebuild = std::min(bounds_.load[disk], system_.mission);
  return std::pow(own / mean, parity - 1) * (own + parity * rebuild / 2) / mean;
}

// The rough share of a group's size that is lost with so many shards.
double Proposal::harm(Id group, std::size_t shards) const {
  const auto count = static_cast<int>(shards);
  const double kept = system_.recoverability(group, count);
  if (kept == 0 || count == 0) return 1 - kept;
  const double exposed = kept - system_.recoverability(group, count + 1);
  if (exposed == 0) return 1 - kept;
  const double errors =
      read_hazards_[group] * static_cast<double>(system_.disks_of(group).size() - shards);
  if (goal_.quantity == Quantity::loss_probability) return 1 - kept - exposed * std::expm1(-errors);
  return 1 - kept + exposed * errors * goal_.stripes[group] / goal_.sizes[group];
}

double Proposal::value(Id group, std::size_t shards) const {
  return factors_[group] == 0 ? 0 : factors_[group] * harm(group, shards);
}

double Proposal::sum_cuts(Id group, std::size_t period, Scratch& scratch) const {
  scratch.values.resize(static_cast<std::size_t>(system_.groups[group].parity) + 2);
  for (std::size_t i = 0; i < scratch.values.size(); ++i) scratch.values[i] = harm(group, i);
  const double sum =
      scratch.cuts.total(system_.nodes[group], scratch.values, weights_.roles(group, period));
  scratch.work += scratch.cuts.work();
  return sum;
}

void Proposal::weigh_groups(int threads, const Checkpoint& interrupt) {
  const std::size_t periods = weights_.periods().size();
  const auto are_alike = [&](Id one, Id other) {
    const auto traits = [&](Id group) {
      const Group& own = system_.groups[group];
      return std::tuple(own.parity, own.code, harm(group, static_cast<std::size_t>(own.parity)),
                        own.code == no_id ? 0 : read_hazards_[group] / goal_.sizes[group]);
    };
    return factors_[other] > 0 && traits(one) == traits(other) &&
           weights_.have_same_roles(one, other);
  };
  cumulative_.resize(system_.groups.size() * periods);
  ParallelFor(static_cast<Index>(system_.groups.size()), threads, interrupt)
      .run([&](const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint) {
        Scratch scratch(system_);
        for (ParallelFor::Range range = next_range(); range.size() > 0; range = next_range()) {
          const auto first = static_cast<Id>(range.first);
          const auto end = static_cast<Id>(range.end);
          for (Id group = first; group < end; ++group) {
            checkpoint();
            if (factors_[group] == 0) continue;
            double* const own = &cumulative_[group * periods];
            if (group > first && are_alike(group, group - 1)) {
              std::copy_n(own - periods, periods, own);
              continue;
            }
            const bool is_degraded =
                std::ranges::any_of(system_.nodes[group], &Node::is_down_at_start);
            for (std::size_t period = 0; period < periods; ++period) {
              const bool needs_start = system_.is_queued() && weights_.periods()[period].has_start;
              if (is_degraded || !needs_start) own[period] = sum_cuts(group, period, scratch);
            }
          }
        }
      });
  double sum = 0;
  for (std::size_t i = 0; i < cumulative_.size(); ++i) {
    cumulative_[i] = sum += cumulative_[i] * factors_[i / periods];
  }
}

// With K candidates, their priorities add their relative variance over K to that of a score. This
// weighs that against the cost of a mission.
void Proposal::choose_candidates() {
  constexpr int trials = 2048;
  constexpr double variance_of_a_score = 0.1;
  Random random(0);
  Scratch scratch(system_);
  double sum = 0;
  double squares = 0;
  double mission_work = 500 + 100 * weights_.events();
  for (int i = 0; i < trials; ++i) {
    const double priority = draw_candidate(i % candidates_of_one_group == 0, random, scratch);
    sum += priority;
    squares += priority * priority;
    for (const Member& member : scratch.candidate.members) {
      const auto shards = static_cast<double>(system_.shards_on[member.part].size());
      mission_work += shards * (system_.is_queued() ? 60 : 10) / trials;
    }
  }
  const double variance = sum > 0 ? squares * trials / (sum * sum) - 1 : trials;
  const double best = std::sqrt(std::max(variance, 0.0) / variance_of_a_score * mission_work *
                                trials / scratch.work);
  candidates_ = static_cast<int>(std::isfinite(best) ? std::clamp(best, 1.0, 1024.0) : 1);
  if (sum > 0) mean_priority_ = sum / trials;
}

bool Proposal::draw(Random& random, Scratch& scratch, Cut& cut) const {
  // This bounds the weight of a cut whose priority is far too low. In a queue that is more common,
  // since a failure that is no cause can still put many jobs ahead.
  const double least_priority = system_.is_queued() ? 0.25 : 0.02;
  double sum = 0;
  double kept = 0;
  for (int i = 0; i < candidates_; ++i) {
    double priority = draw_candidate(i % candidates_of_one_group == 0, random, scratch);
    if (priority > 0) priority += least_priority * mean_priority_;
    sum += priority;
    if (priority > 0 && random.uniform() * sum <= priority) {
      cut = scratch.candidate;
      kept = priority;
    }
  }
  if (kept > 0) cut.correction *= sum / candidates_ / kept;
  return kept > 0;
}

// Returns its priority.
double Proposal::draw_candidate(bool with_new_group, Random& random, Scratch& scratch) const {
  Cut& cut = scratch.candidate;
  if (with_new_group) {
    const auto index = static_cast<std::size_t>(
        std::ranges::lower_bound(cumulative_, random.uniform() * total()) - cumulative_.begin());
    cut.group = static_cast<Id>(index / weights_.periods().size());
    cut.period = index % weights_.periods().size();
    sum_cuts(cut.group, cut.period, scratch);
  }
  cut.shards = scratch.cuts.draw(weights_.roles(cut.group, cut.period), random, cut.members);
  cut.correction = 1;
  scratch.work +=
      static_cast<double>(8 * system_.nodes[cut.group].size() + 40 * cut.members.size());
  if (cut.shards == 0 || !can_happen(cut)) return 0;

  const auto forced = std::ranges::partition(cut.members, is_start);
  if (!system_.is_queued()) return parallel_priority(cut);
  // The timed member fails first, and the others in any order.
  std::iter_swap(forced.begin(),
                 std::ranges::find_if(forced, [](const Member& x) { return x.role.is_timed; }));
  for (std::size_t left = forced.size() - 1; left > 1; --left) {
    std::swap(forced[static_cast<std::ptrdiff_t>(left)],
              forced[static_cast<std::ptrdiff_t>(1 + random.below(left))]);
    cut.correction *= static_cast<double>(left);
  }
  return queued_priority(cut, scratch);
}

bool Proposal::can_happen(const Cut& cut) const {
  if (system_.is_queued() && weights_.periods()[cut.period].has_start &&
      std::ranges::none_of(cut.members, is_start)) {
    return false;
  }
  // A cascade stands for every failure of a disk in its unit.
  for (const Member& cascade : cut.members) {
    if (cascade.role.reason != Reason::cascade) continue;
    for (const Member& other : cut.members) {
      if (&other != &cascade && !is_start(other) &&
          system_.parts[other.part].growth_unit == system_.parts[cascade.part].growth_unit) {
        return false;
      }
    }
  }
  int earlier = -1;  // All the members but one have a shard missing before the loss.
  for (const Member& member : cut.members) {
    const bool counts_fully =
        !system_.is_queued() && !member.role.is_timed && is_shared(cut.members);
    earlier += counts_fully ? member.role.shards : 1;
  }
  return earlier <= system_.groups[cut.group].parity;
}

// The groups that share a cut divide one loss among them. This takes their placement as random.
double Proposal::parallel_priority(const Cut& cut) const {
  if (goal_.quantity == Quantity::data_lost) return 1;
  const auto groups = static_cast<double>(system_.groups.size());
  double others = groups - 1;
  for (const Member& member : cut.members) {
    const auto shards = static_cast<double>(system_.shards_on[member.part].size());
    others *= std::min((shards / member.role.shards - 1) / std::max(groups - 1, 1.0), 1.0);
  }
  return 1 / (1 + std::max(others, 0.0));
}

// After u members, n_u groups have lost a shard to each. Their jobs come first, so such a group
// waits for up to T_u = n_u tau / slots - tau, and then takes x_u = delta + tau. If i of the q
// failures that follow come while it waits, they have the volume of time
//
//   S_i = (T_1 ... T_i / i!) (x_(i + 1) ... x_q / (q - i)!),
//
// in which one of i + 1 groups is exposed. So a loss has the weight S_i / (n_q + i) for each group.
double Proposal::queued_priority(const Cut& cut, Scratch& scratch) const {
  const auto groups = static_cast<double>(system_.groups.size());
  const JobKind& kind = system_.jobs[cut.group];
  const Period& period = weights_.periods()[cut.period];
  double others = groups - 1;
  double share = 1;  // of the slots, for one job
  double job = system_.mission;
  double in_roles = 1;  // the length that the previous member's weight has assumed
  scratch.waits.clear();
  scratch.jobs.clear();
  for (const Member& member : cut.members) {
    const Part& part = system_.parts[member.part];
    const double outage = weights_.of(member.part, cut.period).outage;
    if (!is_start(member) && &member != cut.members.data()) {
      in_roles = member.role.is_timed ? period.to - period.from : outage;
      const double wait = std::max((1 + others) * bounds_.mean_job * share - kind.hours, 0.0);
      scratch.waits.push_back(std::min(wait, system_.mission) / in_roles);
      scratch.jobs.push_back(job / in_roles);
    }
    const auto shards =
        is_start(member) ? system_.start_shards_on[member.part] : system_.shards_on[member.part];
    const double held = static_cast<double>(shards.size()) / member.role.shards - 1;
    others *= std::clamp(held / std::max(groups - 1, 1.0), 0.0, 1.0);
    const bool is_in_host =
        kind.is_in_host && part.host != no_id && !(is_start(member) && part.is_in_lost_host);
    share = std::min(share, std::max(kind.cluster_share, is_in_host ? part.host_share : 0));
    double own = std::max(outage - bounds_.mean_job + kind.hours, outage / 4);
    if (is_start(member)) {
      const auto shard = std::ranges::lower_bound(shards, cut.group, {}, &Shard::group);
      own = start_wait(system_, *shard, part.rebuild) + kind.hours;
    }
    job = std::min(job, own);
  }

  const std::size_t stages = scratch.jobs.size();
  double sum = 0;
  double waiting = 1;
  for (std::size_t i = 0; i <= stages && waiting > 0; ++i) {
    double volume = waiting;
    for (std::size_t u = i; u < stages; ++u)
      volume *= scratch.jobs[u] / static_cast<double>(u - i + 1);
    const double sharing = goal_.quantity == Quantity::data_lost ? 1 : 1 + others;
    sum += volume / (sharing + static_cast<double>(i));
    if (i < stages) waiting *= scratch.waits[i] / static_cast<double>(i + 1);
  }
  return sum * cut.correction * goal_.sizes[cut.group] / factors_[cut.group];
}

}  // namespace mttdl::systems
