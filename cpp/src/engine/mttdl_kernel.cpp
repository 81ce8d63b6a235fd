// MTTDL of groups: the hot path. It sorts points onto the three routes by their own parameters
// alone, so that no point's digits depend on its neighbours.
#include "batch/subset.hpp"
#include "engine/kernels.hpp"
#include "mttdl/metrics/group_mttdl.hpp"

namespace mttdl {
namespace {

using namespace detail;

// As many registers as keep the multiply-add units busy without spilling.
#if defined(EIGEN_VECTORIZE_AVX512) || defined(EIGEN_VECTORIZE_NEON)
using Wide = simd::Pack<6>;
#else
using Wide = simd::Pack<4>;
#endif

// The states of groups that all have the same data and parity counts. Their shares are the same in
// every lane, so they come from a table and cost no arithmetic.
class TabledStates {
 public:
  TabledStates(double data, double parity, Repair repair)
      : parity_(parity), states_(data, parity, repair) {}

  [[nodiscard]] Index most_parity() const { return states_.most_parity(); }
  [[nodiscard]] Wide failed(Index left) const { return parity_ - static_cast<double>(left); }

  [[nodiscard]] StateShares<Wide> shares(Index left) const {
    return {one_.data()[left - lowest_], repair_.data()[left - lowest_]};
  }
  static void advance(Growth<Wide>& rates, Index /*left*/) { rates.advance(); }

  void prepare(Index left) {
    const Index lowest = std::max<Index>(left - 1, 0) / window * window;
    if (lowest != lowest_) fill(lowest, left);
  }

 private:
  static constexpr Index window = 128;
  static_assert(window % anchor_interval == 0 && window >= most_short_parity);

  MTTDL_NOINLINE void fill(Index lowest, Index highest) {
    constexpr std::array<double, widest_register> lane_numbers{0, 1, 2, 3, 4, 5, 6, 7};
    lowest_ = lowest;
    for (Index left = lowest; left <= highest; left += width<Register>) {
      const auto shares =
          states_.shares_at(Register::load(lane_numbers.data()) + static_cast<double>(left));
      store(one_.data() + (left - lowest), shares.one);
      store(repair_.data() + (left - lowest), shares.repair);
    }
  }

  double parity_;
  Index lowest_ = -1;
  LaneStates<Register> states_;
  std::array<double, window + widest_register> one_, repair_;
};

enum class Route : std::uint8_t { short_chain, long_chain };

void prefetch([[maybe_unused]] const double* values) {
#ifndef _MSC_VER
  // The address may lie past the array's end, so it is not formed by pointer arithmetic.
  const auto next_block = reinterpret_cast<std::uintptr_t>(values) + sizeof(ColumnBuffer);
  __builtin_prefetch(reinterpret_cast<const void*>(next_block), 0,
                     2);  // NOLINT(performance-no-int-to-ptr)
#endif
}

template <Route route, bool Resets>
class PlainRoute {
 public:
  explicit PlainRoute(Block& block) : block_(block) {}

  // Tells whether every point has its result.
  bool run() {
    const Column& data = block_.in[group_input::data];
    const Column& parity = block_.in[group_input::parity];
    const int wide_end = block_.count / width<Wide> * width<Wide>;
    if (wide_end > 0 && data.uniform() && parity.uniform()) {
      TabledStates states(data.low, parity.low, block_.options.repair);
      states.prepare(states.most_parity());
      span<Wide>(0, wide_end, [&](const auto&) -> TabledStates& { return states; });
      span<Register>(wide_end, block_.count, own_states);
    } else {
      const int mixed_end = block_.count / width<Mixed> * width<Mixed>;
      span<Mixed>(0, mixed_end, own_states);
      span<Register>(mixed_end, block_.count, own_states);
    }
    return finished_;
  }

 private:
  // Lanes with their own counts need more registers each.
  using Mixed = simd::Pack<2>;
  static constexpr auto own_states = [](const auto& group) { return LaneStates(group); };

  template <class B, class StatesOf>
  MTTDL_FLATTEN MTTDL_NOINLINE void span(int first, int end, const StatesOf& states_of) {
    if (first >= end) return;
    using namespace group_input;
    const auto& in = block_.in;
    const bool one_cap = in[max_failure_rate].uniform();
    const bool hard_errors = in[read_error].high > 0;
    const bool one_read = in[read_error].uniform() && in[data].uniform() && in[parity].low > 0;
    const double shared_cap =
        largest_lane(ModerateGroup<Register>::inverse_cap(in[max_failure_rate].low));
    ReadOutcome<B> shared_read;
    if (hard_errors && one_read) {
      const auto read = read_disks<Register>(in[data].low, in[read_error].low, deepest_plain_decay);
      shared_read = {largest_lane(read.clean), largest_lane(read.failed)};
    }

    for (; first < end; first += width<B>) {
      const Lanes<B> lanes(block_, first);
      const GroupOf<B> group = lanes.group();
      // Fetching the next block now overlaps the wait for memory with this block's arithmetic.
      for (int line = 0; line < width<B>; line += widest_register) {
        for (const auto k : {failure_rate, repair_rate, growth})
          prefetch(in[k].values + first + line);
      }

      const auto moderate = ModerateGroup<B>::of(
          group, one_cap ? B(shared_cap) : ModerateGroup<B>::inverse_cap(group.max_failure_rate));
      const auto last_wait_of = [&](const B& wait, const B& repair_share) {
        if (!hard_errors) return wait;
        return last_wait(
            wait, repair_share,
            one_read ? shared_read
                     : read_disks<B>(group.data, rebuild_read_error(group), deepest_plain_decay));
      };
      auto&& states = states_of(group);
      if constexpr (route == Route::short_chain) {
        const B mttdl = short_mttdl<Resets>(moderate, states, last_wait_of);
        finished_ = finished_ && !any(!(mttdl < infinity));
        lanes.write(0, block_.options.form == Form::value ? mttdl : log(mttdl));
      } else {
        const Scaled<B> mttdl =
            long_mttdl<Resets>(moderate, states, last_wait_of, block_.checkpoint);
        const auto overflowed = !(mttdl.mantissa < infinity);
        finished_ = finished_ && !any(overflowed);
        lanes.write(0, select(overflowed, not_a_number, lanes.in_form(mttdl)));
      }
    }
  }

  Block& block_;
  bool finished_ = true;
};

template <Route route>
bool run_plain(Block& block) {
  return resets(block.options.repair) ? PlainRoute<route, true>(block).run()
                                      : PlainRoute<route, false>(block).run();
}

void general_route(Block& block) {
  using T = Scaled<Register>;
  for_each_lanes<T>(block, [](auto, const auto& lanes) {
    const auto group = lanes.group();
    lanes.write(0,
                lanes.in_form(general_mttdl<T>(group, lanes.block.checkpoint) / T(group.groups)));
  });
}

void long_route(Block& block) {
  if (run_plain<Route::long_chain>(block)) return;
  Subset(block)
      .choose([&](int point) { return std::isnan(block.out[0][point]); })
      .run(general_route);
}

void short_route(Block& block) {
  if (!run_plain<Route::short_chain>(block)) finish_with(block, long_route);
}

Group bound(const Block& block, double Column::* end) {
  using namespace group_input;
  const auto& in = block.in;
  return {in[data].*end,        in[parity].*end,      in[failure_rate].*end,
          in[repair_rate].*end, in[growth].*end,      in[max_failure_rate].*end,
          in[read_error].*end,  block.options.repair, in[groups].*end};
}

using Run = void (*)(Block&);

// The route of all groups between the two, if they share one.
Run route_of(const Group& low, const Group& high) {
  if (!is_moderate(low, high)) return nullptr;
  if (high.parity <= most_short_parity) return short_route;
  return low.parity > most_short_parity ? long_route : nullptr;
}

}  // namespace

void group_mttdl_kernel(Block& block) {
  if (const Run route = route_of(bound(block, &Column::low), bound(block, &Column::high))) {
    return route(block);
  }
  Subset subset(block);
  for (const Run route : {Run{short_route}, Run{long_route}, Run{nullptr}}) {
    subset.choose([&](int point) {
      const Group group = Lanes<double>(block, point).group();
      return route_of(group, group) == route;
    });
    subset.run(route != nullptr ? route : general_route);
  }
}

}  // namespace mttdl
