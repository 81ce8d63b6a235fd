// The value V of a state is the chance of reaching the target from it, times the length of the
// outage that is then left. It solves V(s) = sum_s' rate(s, s') V(s') / sum_s' rate(s, s') on a
// birth and death chain, and a root r is drawn in proportion to rate(r) V(r).
#include "systems/cascade.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace mttdl::systems {
namespace {

constexpr int largest_chain = 128;
constexpr int largest_burst = 12;
constexpr int sweeps = 6;  // Each allows one more return of a disk on the way.
constexpr double least_urge = 0.1;
constexpr double natural_roots = 0.05;

}  // namespace

Cascade::Cascade(const System& system, const UnitTraits& traits, const Exposure& exposure,
                 int target)
    : traits_(traits),
      is_queued_(system.is_queued()),
      size_(static_cast<int>(exposure.unit_size)),
      disks_(static_cast<int>(exposure.disks())),
      target_(target),
      most_down_(std::min(size_, largest_chain)),
      most_taken_(std::min(disks_, target + 1)),
      burst_size_(system.burst_size) {
  for (int down = 0; down <= most_down_; ++down) {
    const double factor = system.growth_factor(traits.rate, system.grown(down));
    factors_.push_back(factor * (1 + system.variance * std::min(down, target)));
    excesses_.push_back(1 - 1 / factor);
  }
  find_lengths(system.mission);
  solve();
  list_roots(system, exposure);
}

std::size_t Cascade::index(State state) const {
  const int pair = std::min(state.down, most_down_) * (most_taken_ + 1) +
                   std::min({state.taken, most_taken_, state.down});
  return 2 * static_cast<std::size_t>(pair) + (state.is_assisted ? 1 : 0);
}

double Cascade::value_after(State state, int more_down, int more_taken) const {
  const auto [down, taken, is_assisted] = state;
  const bool assists = more_taken > 0 && traits_.makes_cascade(down, taken);
  const double chance = assists ? excesses_[row(down)] : 0;
  return chance * value({down + more_down, taken + more_taken, true}) +
         (1 - chance) * value({down + more_down, taken + more_taken, is_assisted});
}

// The victims are drawn one at a time, and chances[i] is that of i among the group's disks.
double Cascade::value_after_burst(State state) const {
  const int up = size_ - state.down;
  const int inside = std::clamp(disks_ - state.taken, 0, up);
  const int most = std::min(up, largest_burst);
  const double goes_on = (burst_size_ - 2) / (burst_size_ - 1);
  std::array<double, largest_burst + 1> chances{1};
  double sum = 0;
  double reaches = 1;
  for (int size = 1; size <= most; ++size) {
    const double ends = size == most ? 1 : size == 1 ? 0 : 1 - goes_on;
    for (int taken = std::min(size, inside); taken >= 0; --taken) {
      const auto i = static_cast<std::size_t>(taken);
      const double left = up - size + 1;
      chances[i] *= std::max(1 - (inside - taken) / left, 0.0);
      if (taken > 0) chances[i] += chances[i - 1] * (inside - taken + 1) / left;
      sum += reaches * ends * chances[i] * value_after(state, size, taken);
    }
    reaches *= 1 - ends;
  }
  return sum;
}

Cascade::Moves Cascade::moves_from(State state) const {
  const auto [down, taken, is_assisted] = state;
  const double factor = factors_[row(down)];
  const double inside = std::max(disks_ - taken, 0) * traits_.rate * factor;
  const double outside = std::max(size_ - down - disks_ + taken, 0) * traits_.rate * factor;
  const double bursts = traits_.burst_rate * factor * std::max(size_ - down, 0) / size_;
  const double returns = 1 / next_return(down);
  // A disk of the group that returns is no longer a cause, and has assisted those that followed it.
  const double own = static_cast<double>(taken) / down;
  const double assists = taken > 1 ? excesses_[row(down - 1)] / 2 : 0;
  const int left = std::max(taken - 1, 0);
  const double after_own = assists * value({down - 1, left, true}) +
                           (1 - assists) * value({down - 1, left, is_assisted && taken > 1});
  return {{inside * value_after(state, 1, 1), outside * value_after(state, 1, 0),
           bursts > 0 ? bursts * value_after_burst(state) : 0},
          returns * (own * after_own + (1 - own) * value({down - 1, taken, is_assisted})),
          inside + outside + bursts + returns};
}

// Strong growth may never let every disk come back.
void Cascade::find_lengths(double mission) {
  const double longest = std::max(mission / 2, traits_.outage);
  lengths_.resize(factors_.size() + 1);
  for (int down = most_down_; down > 0; --down) {
    const double rate = (size_ - down) * (traits_.rate + traits_.burst_rate / size_);
    const double detours = rate * factors_[row(down)] * lengths_[row(down) + 1];
    lengths_[row(down)] = std::min((1 + detours) * next_return(down), longest);
  }
  for (std::size_t i = 1; i < lengths_.size(); ++i) {
    lengths_[i] = std::min(lengths_[i] + lengths_[i - 1], longest);
  }
}

void Cascade::solve() {
  values_.resize(index({most_down_, most_taken_, true}) + 1);
  const auto update = [&](State state) {
    if (has_arrived(state)) return lengths_[row(state.down)] / traits_.outage;
    const auto [gains, returned, rate] = moves_from(state);
    return (gains.into_group + gains.outside + gains.burst + returned) / rate;
  };
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int down = most_down_; down > 0; --down) {
      for (int taken = std::min(down, most_taken_); taken >= 0; --taken) {
        for (const bool is_assisted : {true, false}) {
          values_[index({down, taken, is_assisted})] = update({down, taken, is_assisted});
        }
      }
    }
  }
}

void Cascade::list_roots(const System& system, const Exposure& exposure) {
  std::vector<double> natural_rates;
  const auto add = [&](std::size_t size, std::size_t taken, double natural, double rate) {
    if (rate == 0) return;
    const double weight = rate * value({static_cast<int>(size), static_cast<int>(taken), false});
    roots_.push_back({size, taken, natural, weight});
    natural_rates.push_back(rate);
    rate_ += weight;
  };
  add(1, 0, 1, (size_ - disks_) * traits_.rate);
  add(1, 1, 1, disks_ * traits_.rate);
  for (std::size_t taken = 0; traits_.burst_rate > 0 && taken <= exposure.disks(); ++taken) {
    system.burst_sizes.for_each_size(exposure.unit_size, exposure.disks(), taken,
                                     [&](std::size_t size, double chance) {
                                       add(size, taken, chance, chance * traits_.burst_rate);
                                       return true;
                                     });
  }
  const double total = std::accumulate(natural_rates.begin(), natural_rates.end(), 0.0);
  for (std::size_t i = 0; rate_ > 0 && i < roots_.size(); ++i) {
    roots_[i].chance =
        (1 - natural_roots) * roots_[i].chance / rate_ + natural_roots * natural_rates[i] / total;
  }
}

const Cascade::Root& Cascade::draw_root(Random& random) const {
  double left = random.uniform();
  for (const Root& root : roots_) {
    left -= root.chance;
    if (left < 0) return root;
  }
  return roots_.front();
}

Cascade::Urges Cascade::urges(State state) const {
  const auto [gains, returned, rate] = moves_from(state);
  double total = gains.into_group + gains.outside + gains.burst + returned;
  if (has_arrived(state)) total = std::max(total, rate * value(state));
  const auto urge = [&](double gain) {
    if (!(gain > 0)) return 0.0;
    return has_arrived(state) ? gain / total : std::max(gain / total, least_urge);
  };
  return {urge(gains.into_group), urge(gains.outside), urge(gains.burst)};
}

}  // namespace mttdl::systems
