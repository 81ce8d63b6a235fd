// Searches over a rate, for the boundary between the values that meet a target and those that fail.
//
// Durability is close to a power of either rate, so secant steps on the logarithms find it in a few
// trials. Whatever they leave open is bisected.
#include <bit>

#include "engine/trials.hpp"

namespace mttdl {
namespace {

using namespace detail;

// The answer meets the target, and a rate within this share of it fails.
constexpr double closeness = 9e-13;

struct SearchedRate {
  std::size_t input;
  double best, worst;
  double always, never;  // the answers if `worst` meets the target, and if `best` does not

  [[nodiscard]] double direction() const { return best > worst ? 1 : -1; }
};

class RateSearch {
 public:
  RateSearch(Block& block, const SearchedRate& rate)
      : block_(block), rate_(rate), trials_(block, rate.input) {
    for_each_lanes([&](int first) {
      const Lanes<Register> lanes(block, first);
      const auto group = lanes.group();
      write(meets_, first, rate.best);
      write(fails_, first, rate.worst);
      write(state_, first, stepping);
      write(next_, first, first_guess(group, lanes.input(group_input::extra)));
      write(moved_, first, 0.0);
      write(excess_, first, 0.0);
      write(slope_, first, max(group.parity + (rate.direction() < 0 ? 1.0 : 0.0), Register(1.0)));
    });
  }

  void run() {
    constexpr int most_steps = 14;
    // Each rebuild or burst is a risk of its own, so durability may fall as repairs get quicker.
    const auto may_fall = [&](int point) {
      return rate_.direction() > 0 && (block_.in[group_input::read_error].values[point] > 0 ||
                                       block_.in[group_input::burst_share].values[point] > 0);
    };
    try_end(rate_.worst, true, rate_.always, may_fall);

    const auto is_stepping = [&](int point) { return state_.data()[point] == stepping; };
    for (int step = 0; step < most_steps; ++step) {
      if (!trials_.run(is_stepping, [&](int point) { return next_.data()[point]; })) break;
      for_each_lanes([&](int first) { take_step(first); });
    }

    try_end(rate_.worst, true, rate_.always, [&](int point) { return !may_fall(point); });
    try_end(rate_.best, false, rate_.never,
            [&](int point) { return meets_.data()[point] == rate_.best; });
    bisect();
    std::copy_n(meets_.data(), block_.count, block_.out[0]);
  }

 private:
  static constexpr double stepping = 0, stranded = 1, settled = 2;

  template <class Each>
  void for_each_lanes(const Each& each) const {
    for (int first = 0; first < block_.count; first += width<Register>) each(first);
  }
  static void write(ColumnBuffer& column, int first, const Register& x) {
    store(column.data() + first, x);
  }

  // Where repairs are far quicker than failures and than the mission, the metric is cheapest.
  [[nodiscard]] Register first_guess(const GroupOf<Register>& group, const Register& time) const {
    const Register disks = group.data + group.parity;
    const Register per_mission = 1.0 / clamp(time, 1e-100, 1e100);
    if (rate_.direction() < 0)
      return clamp(max(group.repair_rate, per_mission), 1e-100, 1e100) * 1e-3 / disks;
    return max(min(group.failure_rate, Register(1e100)) * disks * 1e3, per_mission * 100.0);
  }

  // Steps are in the logarithm of the rate, and positive towards more durability.
  MTTDL_FLATTEN void take_step(int first) {
    const auto read = [&](ColumnBuffer& column) { return Register::load(column.data() + first); };
    const auto active = read(state_) == stepping;
    if (!any(active)) return;
    const Register rate = read(next_);
    const Register result = Register::load(trials_.results() + first);
    const Register target = Register::load(block_.in[target_input].values + first);
    const auto met = result >= target;
    const Register meets = select(active && met, rate, read(meets_));
    const Register fails = select(active && result < target, rate, read(fails_));
    write(meets_, first, meets);
    write(fails_, first, fails);

    const Register excess = block_.options.form == Form::nines
                                ? (result - target) * std::numbers::ln10
                                : log(result / target);
    // Over a short step, the rounding of the metric would swamp its slope.
    const auto measurable = abs(read(moved_)) > 1e-8;
    const Register slope =
        select(measurable, (excess - read(excess_)) / read(moved_), read(slope_));
    const Register to_boundary = -excess / slope;
    // Aim just inside the boundary, and from there just outside.
    const auto arrived = abs(to_boundary) < 2e-13;
    Register step = select(arrived, select(met, Register(-0.6 * closeness), to_boundary + 2e-14),
                           to_boundary + 4e-15);
    step = clamp(step, -30.0, 30.0);
    const Register next = rate * decay<Register>(-rate_.direction() * step).remaining;
    const auto inside = max(min(meets, fails), Register(1e-200)) < next &&
                        next < min(max(meets, fails), Register(1e200));

    const auto close = abs(meets - fails) <= min(meets, fails) * closeness;
    const auto promising = slope > 0.0 && abs(to_boundary) < 200.0 && inside;
    write(state_, first,
          select(active, select(close, settled, select(promising, stepping, Register(stranded))),
                 read(state_)));
    write(next_, first, select(active && promising, next, rate));
    write(moved_, first, step);
    write(excess_, first, excess);
    write(slope_, first, slope);
  }

  // Tries one value in each open bracket of the chosen points.
  template <class Chosen, class Value, class Report>
  bool try_each(const Chosen& chosen, const Value& value_of, const Report& report) {
    const auto open = [&](int point) { return state_.data()[point] != settled && chosen(point); };
    if (!trials_.run(open, value_of)) return false;
    for (int point = 0; point < block_.count; ++point) {
      if (!open(point)) continue;
      report(point, trials_.meets_target(point));
      if (std::isnan(trials_.result(point))) settle(point, not_a_number);
    }
    return true;
  }

  void settle(int point, double answer) {
    meets_.data()[point] = answer;
    state_.data()[point] = settled;
  }

  template <class Chosen>
  void try_end(double end, bool settled_by, double answer, const Chosen& chosen) {
    try_each(
        chosen, [&](int) { return end; },
        [&](int point, bool met) {
          if (met == settled_by) settle(point, answer);
        });
  }

  // On the bit patterns, which are ordered as the numbers are, down to neighbouring doubles.
  void bisect() {
    const auto bits = [](ColumnBuffer& column, int point) {
      return std::bit_cast<std::int64_t>(column.data()[point]);
    };
    const auto middle = [&](int point) {
      return std::bit_cast<double>(bits(meets_, point) +
                                   (bits(fails_, point) - bits(meets_, point)) / 2);
    };
    const auto narrow = [&](int point, bool met) {
      (met ? meets_ : fails_).data()[point] = middle(point);
    };
    const auto is_wide = [&](int point) {
      return std::abs(bits(fails_, point) - bits(meets_, point)) > 1;
    };
    while (try_each(is_wide, middle, narrow)) {
    }
  }

  ColumnBuffer meets_, fails_, state_, next_;
  ColumnBuffer moved_, excess_, slope_;  // the last step, and the log of the metric over its target
  Block& block_;
  SearchedRate rate_;
  Trials trials_;
};

}  // namespace

void tolerable_failure_rate_kernel(Block& block) {
  RateSearch(block, {group_input::failure_rate, 0, DBL_MAX, infinity, 0}).run();
}

void required_repair_rate_kernel(Block& block) {
  RateSearch(block, {group_input::repair_rate, DBL_MAX, 0, 0, infinity}).run();
}

}  // namespace mttdl
