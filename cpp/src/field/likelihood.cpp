#include "field/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "batch/parallel_for.hpp"
#include "mttdl/number/dual.hpp"

namespace mttdl::field {
namespace {

enum Slope : unsigned char { in_growth, in_share, in_goes_on, in_variance, in_log_events, slopes };
using Sloped = detail::Dual<double, slopes>;

Sloped variable(double value, Slope slope, double size = 1) {
  Sloped result(value);
  result.partials[slope] = size;
  return result;
}

Sloped logarithm(const Sloped& x) { return {std::log(x.value), (x * (1 / x.value)).partials}; }

Sloped root(const Sloped& x) {
  const double value = std::sqrt(x.value);
  return {value, (x * (0.5 / value)).partials};
}

// log(1 + x) / x, which is 1 at 0.
Sloped log1p_over(const Sloped& argument) {
  const double x = argument.value;
  const double value = x > 0 ? std::log1p(x) / x : 1;
  const double slope =
      x < 1e-4 ? -0.5 + x * (2.0 / 3 - 0.75 * x) : (1 / (1 + x) - value) / x;  // which cancels
  return {value, (argument * slope).partials};
}

// A unit must wait for a chance event, and the exposure has no time for that between failures that
// tie. This matters only where the rate then falls, as when the cluster fills the unit: steep
// growth would make that more than certain. So the factor is 1 for a small surplus x of expected
// events over those of the cluster's last state, and 1 / x for a large one.
Sloped waiting(const Sloped& surplus) {
  if (surplus.value < 1e-4) return Sloped(1.0);
  if (surplus.value > 1e4) return inverse(surplus);
  const Sloped square = surplus * surplus;
  return inverse(root(root(square * square + 1.0)));
}

class Terms {
 public:
  Terms(const Law& law, const Timing& timing, int most_down)
      : timing_(timing),
        variance_(variable(law.unit_variance, in_variance)),
        share_(variable(law.burst_share, in_share)),
        goes_on_(variable(law.burst_goes_on, in_goes_on)),
        single_(share_ * -1.0 + 1.0),
        stops_(goes_on_ * -1.0 + 1.0) {
    for (int down = 0; down <= most_down; ++down) {
      const double boost = law.boost(down);
      boosts_.push_back(variable(boost, in_growth, law.levels_off(down) ? 0 : down * boost));
    }
  }

  // Those that do not depend on a unit's exposure.
  Sloped shared(const Tally& tally) const {
    Sloped sum = logarithm(single_) * tally.lone_failures;
    for (const auto& [key, count] : tally.later_starts) {
      sum = sum + logarithm(pace(key[0], {key[1], key[2]})) * count;
    }
    double units_with_more = 0;
    for (std::size_t k = tally.units_by_clusters.size(); k-- > 2;) {
      units_with_more += tally.units_by_clusters[k];
      sum = sum + logarithm(variance_ * static_cast<double>(k - 1) + 1.0) * units_with_more;
    }
    return sum;
  }

  Sloped own(const Record& record, double plain_events) const {
    const Sloped events = variable(plain_events, in_log_events, plain_events);
    Sloped mean_pace(0.0);
    for (const Spell& spell : record.spells)
      mean_pace = mean_pace + boost(spell.down) * spell.share;
    const Sloped load = events * mean_pace;
    const Sloped spread = variance_ * load;
    const Sloped sum = (load + spread * record.clusters) * log1p_over(spread) * -1.0;
    if (record.followers.empty()) return sum;
    return sum + followers(record, events * inverse((spread + 1.0) * record.observed)) +
           logarithm(events) * -static_cast<double>(record.followers.size());
  }

 private:
  // The sum is exact over so many followers of a unit, or with ticks, of a cluster.
  static constexpr std::size_t most_kept = 8;

  // The chance that so many of the followers were events, and that the latest began or continued
  // one.
  struct Reading {
    Sloped began{0.0};
    Sloped continued{0.0};
  };

  const Sloped& boost(int down) const { return boosts_[static_cast<std::size_t>(down)]; }

  Sloped pace(int drives, State state) const {
    return boost(state.fewest) * (working_share(drives, state.fewest) / 2) +
           boost(state.most) * (working_share(drives, state.most) / 2);
  }

  // The time in which one more event would have looked like a follower. Of the orders of the
  // events within one tick, only one is theirs.
  Sloped opening(const Sloped& earlier_events) const {
    if (timing_.tick == 0) return Sloped(std::max(timing_.reach, 1.0));
    return inverse(earlier_events + 1.0) * timing_.tick + timing_.reach;
  }

  // Given N events so far, u has the mean (1 + v N) / (1 + v L), which is the next one's factor.
  Sloped followers(const Record& record, const Sloped& plain_rate) const {
    std::array<Reading, most_kept + 1> readings;
    readings[0].began = Sloped(1.0);
    std::size_t count = 1;
    Sloped sum(0.0);
    Sloped in_unit(static_cast<double>(record.clusters));  // the events before readings[0]
    Sloped in_cluster(1.0);
    bool begins_anew = false;
    for (const Follower& follower : record.followers) {
      if (count > most_kept || begins_anew) {
        const Sloped mean = fold(std::span(readings).first(count));
        in_unit = in_unit + mean;
        in_cluster = begins_anew ? Sloped(1.0) : in_cluster + mean;
        count = 1;
      }
      begins_anew = follower.is_last && timing_.tick > 0;
      const Sloped rate = plain_rate * pace(record.drives, follower.state);
      const Sloped fall = rate + plain_rate * pace(record.drives, follower.after) * -1.0;
      Sloped total(0.0);
      Sloped new_event(0.0);
      readings[count++] = {};
      for (std::size_t m = 0; m < count; ++m) {
        auto& [began, continued] = readings[m];
        const Sloped ended = began * single_ + continued * stops_;
        continued = began * share_ + continued * goes_on_;
        began = new_event;
        const auto more = static_cast<double>(m);
        const Sloped time = (variance_ * (in_unit + more) + 1.0) * opening(in_cluster + more);
        new_event = ended * rate * time * waiting(fall * time);
        if (follower.is_last) {  // The next cluster begins with an event.
          began = follower.fills ? began + continued : began * single_ + continued * stops_;
          continued = Sloped(0.0);
        }
        total = total + began + continued;
      }
      const Sloped scale = inverse(total);
      for (auto& [began, continued] : std::span(readings).first(count)) {
        began = began * scale;
        continued = continued * scale;
      }
      sum = sum + logarithm(total);
    }
    return sum;
  }

  // Puts the count of events at its mean, which it returns. That keeps the work linear.
  static Sloped fold(std::span<Reading> readings) {
    Sloped mean(0.0);
    for (std::size_t m = 1; m < readings.size(); ++m) {
      const auto& [began, continued] = readings[m];
      mean = mean + (began + continued) * static_cast<double>(m);
      readings[0] = {readings[0].began + began, readings[0].continued + continued};
    }
    return mean;
  }

  Timing timing_;
  Sloped variance_, share_, goes_on_, single_, stops_;
  std::vector<Sloped> boosts_;
};

constexpr std::size_t first_rate = 1 + in_log_events;

void add(const Sloped& term, std::span<double> sums) {
  sums[0] += term.value;
  for (std::size_t k = 0; k < in_log_events; ++k) sums[1 + k] += term.partials[k];
}

}  // namespace

std::vector<double> log_likelihood(const Tally& tally, const Law& law, int threads,
                                   const Checkpoint& interrupt) {
  constexpr std::size_t block = 128;  // fixed, so that the sums do not depend on the threads
  const Terms terms(law, tally.timing, tally.most_down);
  const std::size_t width = first_rate + law.event_rates.size();
  const std::size_t blocks = (tally.records.size() + block - 1) / block;
  std::vector<double> by_block(blocks * width);
  const auto add_block = [&](std::size_t index) {
    std::vector<double> sums(width);
    const auto rest = std::span(tally.records).subspan(index * block);
    for (const Record& record : rest.first(std::min(block, rest.size()))) {
      const double events = law.plain_events(record.holdings);
      if (events == 0) continue;  // It holds only models that never failed.
      const Sloped term = terms.own(record, events) * record.copies;
      add(term, sums);
      for (const auto& [model, drive_hours] : record.holdings) {
        sums[first_rate + model] +=
            term.partials[in_log_events] * law.event_rates[model] * drive_hours / events;
      }
    }
    std::ranges::copy(sums, std::span(by_block).subspan(index * width).begin());
  };
  ParallelFor(static_cast<Index>(blocks), threads, interrupt)
      .run([&](const ParallelFor::NextRange& next_range, const Checkpoint& checkpoint) {
        for (ParallelFor::Range range = next_range(); range.size() > 0; range = next_range()) {
          for (Index index = range.first; index < range.end; ++index) {
            checkpoint();
            add_block(static_cast<std::size_t>(index));
          }
        }
      });
  std::vector<double> sums(width);
  add(terms.shared(tally), sums);
  for (std::size_t i = 0; i < by_block.size(); ++i) sums[i % width] += by_block[i];
  return sums;
}

}  // namespace mttdl::field
