// The rate at which a declustered cluster with queued repair loses data, to the leading order in
// its failure rates. docs/declustered.md derives it.
//
// A first failure exposes J groups, and each later one keeps the share V_u of them. With the time
// tau of a job, s slots and the detection time delta, the queue needs
//
//   T_u = max(0, J V_1 ... V_(u-1) tau / s - tau)
//
// for the groups that u failures have hit. Of the q failures after the first, i come while those
// groups wait in the queue, and the rest within the delay and one job. So for their rates r_u,
//
//   rate = r_0 ... r_q sum_i (T_1 ... T_i / i!) (delta + tau)^(q - i) / (q - i)! phi_i(V_1 ...
//   V_q).
//
// A state holds the product of the shares, and the terms of that sum for all the orders that reach
// it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "mttdl/declustered/model.hpp"

namespace mttdl::detail::declustered {

// Each is a rate in an hour.
template <class N>
struct Losses {
  Losses() { by_cause.fill(N(0.0)); }

  N total() const {
    N sum(0.0);
    for (const N& rate : by_cause) sum = sum + rate;
    return sum;
  }

  std::array<N, cause_count> by_cause;
  N groups{0.0};           // that are lost
  N critical_groups{0.0};  // that are left without parity
  // The losses that need several failures, times the chance that their first one leads to a loss,
  // and times the hours that its repair takes. The form needs both of those to be small.
  N times_chance{0.0};
  N times_hours{0.0};
  // All losses, times the other arrangements of their state.
  N times_arrangements{0.0};
};

template <class N>
class LossRates {
 public:
  LossRates(const Model<N>& model, const States& states, std::vector<N>& storage)
      : model_(model), states_(states), storage_(storage) {}

  Losses<N> solve(const Checkpoint& checkpoint) {
    add_losses_to_one_failure();
    for (std::size_t first = 0; first < states_.kinds.size(); ++first) {
      if (states_.kinds[first].shards <= states_.shape.parity) add_losses_after(first, checkpoint);
    }
    return losses_;
  }

 private:
  // The shares of some groups that a failure loses, and that it leaves without parity.
  struct Hit {
    N lost{0.0};
    N critical{0.0};
    bool is_possible = false;
  };

  Hit hit_of(int missing, std::size_t source, const N* shares) const {
    const ShardRange& takes = states_.shape.takes[source];
    Hit hit;
    for (int shards = takes.least; shards <= takes.most; ++shards, ++shares) {
      const int parity_left = states_.shape.parity - missing - shards;
      if (parity_left > 0 || (parity_left == 0 && !states_.shape.has_read_errors)) continue;
      N& share = parity_left < 0 ? hit.lost : hit.critical;
      share = share + *shares;
      hit.is_possible = true;
    }
    return hit;
  }

  void add_losses_to_one_failure() {
    for (std::size_t source = 0; source < source_count; ++source) {
      const Hit hit = hit_of(0, source, model_.shares.data() + states_.first_kinds[source]);
      if (!hit.is_possible) continue;
      const N& rate = model_.rates[source];
      const N lost = chance_of_any(hit.lost, model_.groups);
      const N unreadable = chance_of_any(model_.read_error, model_.groups * hit.critical);
      add(losses_.by_cause[cause_of(static_cast<Source>(source))], rate * lost);
      add(losses_.by_cause[read_error], rate * (N(1.0) - lost) * unreadable);
      add(losses_.groups, rate * model_.groups * hit.lost);
      add(losses_.critical_groups, rate * model_.groups * hit.critical);
    }
  }

  void add_losses_after(std::size_t first, const Checkpoint& checkpoint) {
    const Source source = states_.kinds[first].source;
    const auto hours_of = [&](std::size_t kind) {
      const N pace = source < host ? model_.repair.pace_of_disks : pace_after(kind);
      return model_.groups * model_.shares[kind] * pace;
    };
    first_rate_ = model_.rates[source];
    pace_ = pace_after(first);
    chance_ = N(0.0);
    follow(first, N(1.0), 0, checkpoint);

    // These groups stay as they are while those from which it took more shards are repaired.
    N held_up(0.0);
    const std::size_t end = states_.first_kinds[source + 1U];
    for (std::size_t kind = first + 1; kind < end; ++kind) add(held_up, hours_of(kind));
    if (first + 1 < end) follow(first, held_up, 1, checkpoint);

    const N rate = first_rate_ * chance_;
    add(losses_.times_chance, rate * chance_);
    add(losses_.times_hours, rate * (held_up + hours_of(first) + model_.repair.window));
  }

  // `weight` stands for the waits between failures that are `skipped` at the start.
  void follow(std::size_t first, const N& weight, int skipped, const Checkpoint& checkpoint) {
    const auto [source, shards] = states_.kinds[first];
    storage_.assign(states_.numbers, N(0.0));
    N* start = numbers_of(states_.all[0].steps[first].next);
    // A burst may well take several shards of no group at all, so that is left to chance.
    const bool is_by_chance = source < host && shards > 1;
    exposed_ = is_by_chance ? model_.groups : model_.groups * model_.shares[first];
    start[0] = is_by_chance ? model_.shares[first] : N(1.0);
    start[1] = weight;

    for (std::size_t index = 1; index < states_.all.size(); ++index) {
      const State& state = states_.all[index];
      if (state.counts[first] == 0) continue;
      // Its share is the mean over the states that lead to it. They differ only if a group has
      // several shards in a domain.
      const int ways = std::max(state.kinds - (state.counts[first] == 1 ? 1 : 0), 1);
      const N* numbers = storage_.data() + state.offset;
      const N share = numbers[0] * N(1.0 / ways);
      last_ = state.failures - skipped;
      wait(state, numbers + 1, exposed_ * share);
      for (std::size_t next = 0; next < source_count; ++next) {
        if (states_.shape.takes[next].most > 0) fail(state, share, next);
      }
      checkpoint.at_state(static_cast<Index>(index));
    }
  }

  // Takes the terms up to the next failure. The queue runs the jobs of the oldest failure first.
  void wait(const State& state, const N* before, const N& groups) {
    const RepairLimits<N>& repair = model_.repair;
    const int n = last_;
    if (n == 0) {
      term(0) = before[0];
      return;
    }
    for (int i = 0; i < n; ++i) term(i) = before[i] * (repair.window * N(1.0 / (n - i)));
    N hours = groups * pace_;
    if (state.hosts + state.racks == 0) {
      // The hosts of single disks all take the groups in one order. That of a burst has its own.
      const int orders = state.bursts + (state.bursts < state.failures ? 1 : 0);
      hours = max(hours, mul_add(groups, repair.pace_of_disks, repair.own_turn) * N(1.0 / orders));
    }
    term(n) = before[n - 1] * (max(hours - repair.job, N(0.0)) * N(1.0 / n));
  }

  void fail(const State& state, const N& share, std::size_t source) {
    const auto threat = model_.threat(state, source);
    const std::size_t first = states_.first_kinds[source];
    for (std::size_t kind = first; kind < states_.first_kinds[source + 1]; ++kind) {
      if (state.steps[kind].next < 0) continue;
      N* numbers = numbers_of(state.steps[kind].next);
      add(numbers[0], share * threat.shares[kind - first]);
      for (int i = 0; i <= last_; ++i)
        numbers[i + 1] = mul_add(term(i), threat.rate, numbers[i + 1]);
    }
    const Hit hit = hit_of(state.missing, source, threat.shares.data());
    if (hit.is_possible) {
      lose(state, static_cast<Source>(source), threat.rate, share * hit.lost, share * hit.critical);
    }
  }

  void lose(const State& state, Source source, const N& rate, const N& lost, const N& critical) {
    const Cause cause = std::max(state.cause, cause_of(source));
    const N unreadable = critical * model_.read_error;
    const N x = lost + unreadable;
    chances_of_any_group(exposed_, x, last_, phi_);
    N any_group(0.0);
    N each_group(0.0);
    // A domain that loses groups which are held up is about as likely to lose those ahead of them.
    const bool has_rivals = last_ < state.failures && source >= host;
    for (int i = 0; i <= last_; ++i) {
      const N& phi = phi_[static_cast<std::size_t>(i)];
      any_group = mul_add(term(i), has_rivals ? phi - phi * phi : phi, any_group);
      each_group = mul_add(term(i), N(1.0 / (i + 1)), each_group);
    }
    add(chance_, rate * any_group);
    any_group = first_rate_ * rate * any_group;
    each_group = first_rate_ * rate * each_group * exposed_;
    add(losses_.groups, each_group * lost);
    if (state.arrangements > 1)
      add(losses_.times_arrangements, any_group * N(state.arrangements - 1));
    if (!states_.shape.has_read_errors) return add(losses_.by_cause[cause], any_group);
    // Where x is zero, the derivative in the rate of read errors is not.
    const auto is_none = is_zero(value_of(x));
    const N per_x = any_group / select(is_none, N(1.0), x);
    add(losses_.by_cause[cause], per_x * lost);
    add(losses_.by_cause[read_error], select(is_none, any_group, per_x * unreadable));
    add(losses_.critical_groups, each_group * critical);
  }

  // A domain's jobs for one group lie side by side in the queue. A burst's come disk by disk.
  N pace_after(std::size_t kind) const {
    const auto [source, shards] = states_.kinds[kind];
    return model_.repair.pace_for(source < host ? 1 : shards);
  }

  static void add(N& sum, const N& x) { sum = sum + x; }
  N& term(int i) { return terms_[static_cast<std::size_t>(i)]; }
  N* numbers_of(int state) {
    return storage_.data() + states_.all[static_cast<std::size_t>(state)].offset;
  }

  const Model<N>& model_;
  const States& states_;
  std::vector<N>& storage_;
  Losses<N> losses_;
  // These belong to the first failure.
  N first_rate_;
  N exposed_;
  N pace_;    // of its groups, on the slots of the whole cluster
  N chance_;  // that it leads to a loss
  // And these to the state.
  int last_ = 0;  // of its terms
  ByTerm<N> terms_;
  ByTerm<N> phi_;
};

}  // namespace mttdl::detail::declustered
