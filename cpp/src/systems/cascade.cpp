// The value V of a state is the chance of reaching the target from it, times the length of the
// outage that is then left. It solves V(s) = sum_s' rate(s, s') V(s') / sum_s' rate(s, s') on a
// birth and death chain, and a root r is drawn in proportion to rate(r) V(r).
#include "systems/cascade.hpp"

#include <algorithm>
#include <numeric>

namespace mttdl::systems {
namespace {

constexpr int largest_chain = 128;
constexpr int sweeps = 6;  // Each allows one more return of a disk on the way.
constexpr double natural_roots = 0.05;

}  // namespace

Cascade::Cascade(const System& system, const UnitTraits& traits, const Exposure& exposure,
                 int target)
    : traits_(traits),
      is_queued_(system.is_queued()),
      size_(static_cast<int>(exposure.unit_size)),
      disks_(static_cast<int>(exposure.disks())),
      target_(target),
      most_down_(std::min(size_, largest_chain)) {
  for (int down = 0; down <= most_down_; ++down) {
    const double rate = traits.rate * (1 + system.variance * std::min(down, target));
    const double factor = system.growth_factor(traits.rate, system.grown(down));
    rates_.push_back(std::min(rate * factor, 1e100));
    excesses_.push_back(1 - 1 / factor);
  }
  solve(system.mission);
  list_roots(system, exposure);
}

std::size_t Cascade::index(State state) const {
  const int down = std::min(state.down, most_down_);
  const int pair = down * (target_ + 1) + std::min(state.taken, target_);
  return 2 * static_cast<std::size_t>(pair) + (state.is_assisted ? 1 : 0);
}

Cascade::Moves Cascade::failures_from(State state) const {
  const auto [down, taken, is_assisted] = state;
  const auto row = static_cast<std::size_t>(std::min(down, most_down_));
  const double inside = std::max(disks_ - taken, 0) * rates_[row];
  const double outside = std::max(size_ - down - disks_ + taken, 0) * rates_[row];
  const double assists = traits_.makes_cascade(down, taken) ? excesses_[row] : 0;
  const double after = assists * value({down + 1, taken + 1, true}) +
                       (1 - assists) * value({down + 1, taken + 1, is_assisted});
  return {inside * after, outside * value({down + 1, taken, is_assisted}), inside + outside};
}

// The mean time until every disk is back, by the number down. Strong growth may never allow that.
std::vector<double> Cascade::lengths(double mission) const {
  const double longest = std::max(mission / 2, traits_.outage);
  std::vector<double> times(rates_.size() + 1);
  for (int down = most_down_; down > 0; --down) {
    const auto row = static_cast<std::size_t>(down);
    const double detours = (size_ - down) * rates_[row] * times[row + 1];
    times[row] = std::min((1 + detours) * next_return(down), longest);
  }
  for (std::size_t row = 1; row < times.size(); ++row) {
    times[row] = std::min(times[row] + times[row - 1], longest);
  }
  return times;
}

void Cascade::solve(double mission) {
  const std::vector<double> times = lengths(mission);
  values_.resize(index({most_down_, target_, true}) + 1);
  const auto update = [&](State state) {
    const auto [down, taken, is_assisted] = state;
    if (is_assisted && taken == target_) return times[static_cast<std::size_t>(down)] / times[1];
    const Moves up = failures_from(state);
    const double own = static_cast<double>(taken) / down;
    const double after_return =
        own * value({down - 1, std::max(taken - 1, 0), is_assisted && taken > 1}) +
        (1 - own) * value({down - 1, taken, is_assisted});
    const double returns = 1 / next_return(down);
    return (up.into_group + up.outside + returns * after_return) / (up.rate + returns);
  };
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int down = most_down_; down > 0; --down) {
      for (int taken = std::min(down, target_); taken >= 0; --taken) {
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
    if ((left -= root.chance) < 0) return root;
  }
  return roots_.front();
}

double Cascade::share_in_group(State state) const {
  const Moves up = failures_from(state);
  const double total = up.into_group + up.outside;
  return total > 0 ? std::clamp(up.into_group / total, 0.02, 0.98) : 0.5;
}

}  // namespace mttdl::systems
