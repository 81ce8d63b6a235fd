// MTTDL of moderate groups with short chains: the hot path.
//
// A block goes through a few small loops rather than one large one. Each then fits in registers,
// and the first is skipped where only the counts changed since the block before, as in a sweep.
#pragma once

#include <memory>

#include "engine/tabled_states.hpp"

namespace mttdl {

// Remembers which input columns a result was computed from.
template <std::size_t... Inputs>
class ComputedFrom {
 public:
  // Tells whether the result has to be computed again for this block, and assumes that it will be.
  bool outdated(const Block& block) {
    const std::array stamps{block.in[Inputs].stamp...};
    const bool same =
        ((block.in[Inputs].stamp != 0) && ...) && stamps == stamps_ && block.count <= count_;
    if (same) return false;
    stamps_ = stamps;
    count_ = block.count;
    return true;
  }

 private:
  std::array<std::uint64_t, sizeof...(Inputs)> stamps_{};
  int count_ = 0;
};

class ShortRoute {
 public:
  // Tells whether every point has its result. The others are not finite.
  template <bool Resets>
  bool run(Block& block) {
    using namespace group_input;
    if (rates_source_.outdated(block)) prepare_rates(block);
    if (block.in[read_error].high > 0 && reads_source_.outdated(block)) prepare_reads(block);

    bool finished = true;
    int done = 0;
    if (block.in[data].uniform()) {
      TabledStates table(block);
      if (block.in[parity].uniform()) {
        done = whole_packs<Wide>(block.count);
        finished = climb<Resets, Wide>(block, 0, done,
                                       [&](const auto&) -> TabledStates& { return table; });
      } else {
        done = whole_packs<Mixed>(block.count);
        finished = climb<Resets, Mixed>(block, 0, done, [&](const auto& lanes) {
          return MixedStates(lanes.input(parity), block.options.repair, table);
        });
      }
    }
    const auto own_states = [&](const auto& lanes) {
      return detail::LaneStates(lanes.input(data), lanes.input(parity), block.options.repair);
    };
    finished = climb<Resets, Register>(block, done, block.count, own_states) && finished;
    if (block.options.form != Form::value) take_logarithms(block);
    return finished;
  }

 private:
  MTTDL_FLATTEN MTTDL_NOINLINE void prepare_rates(Block& block) {
    const Column cap = block.in[group_input::max_failure_rate];
    const Register shared = detail::inverse_cap(Register(cap.low));
    for (int first = 0; first < block.count; first += width<Register>) {
      const Lanes<Register> lanes(block, first);
      lanes.prefetch_streams(0, block.streams / 2);
      const auto group = lanes.group();
      const auto moderate = detail::moderate_group(
          group, cap.uniform() ? shared : detail::inverse_cap(group.max_failure_rate));
      store(wait_.data() + first, moderate.rates.wait);
      store(keep_.data() + first, moderate.rates.keep);
      store(gain_.data() + first, moderate.rates.gain);
      store(to_mttdl_.data() + first, moderate.to_mttdl);
    }
  }

  MTTDL_FLATTEN MTTDL_NOINLINE void prepare_reads(Block& block) {
    for (int first = 0; first < block.count; first += width<Register>) {
      const auto group = Lanes<Register>(block, first).group();
      const auto read =
          detail::read_disks<Register>(group.data, group.read_error, detail::deepest_plain_decay);
      store(clean_.data() + first, read.clean);
      store(failed_.data() + first, read.failed);
    }
  }

  template <bool Resets, class B, class StatesOf>
  MTTDL_FLATTEN MTTDL_NOINLINE bool climb(Block& block, int first, int end,
                                          const StatesOf& states_of) {
    const bool hard_errors = block.in[group_input::read_error].high > 0;
    bool finished = true;
    for (; first < end; first += width<B>) {
      const Lanes<B> lanes(block, first);
      lanes.prefetch_streams(block.streams / 2, block.streams);
      const auto column = [&](ColumnBuffer& buffer) { return B::load(buffer.data() + first); };
      const auto shorten = [&](const B& wait, const B& repair_share) {
        if (!hard_errors) return wait;
        const B shortened =
            detail::last_wait(wait, repair_share, {column(clean_), column(failed_)});
        return select(detail::has_rebuilds(lanes.input(group_input::parity)), shortened, wait);
      };
      const detail::ModerateGroup<B, detail::GrowthSteps<B>> group{
          {column(wait_), column(keep_), column(gain_)}, column(to_mttdl_)};
      auto&& states = states_of(lanes);
      const B mttdl = detail::short_mttdl<Resets>(group, states, shorten);
      finished = all(mttdl < detail::infinity) && finished;
      lanes.write(0, mttdl);
    }
    return finished;
  }

  MTTDL_FLATTEN MTTDL_NOINLINE static void take_logarithms(Block& block) {
    double* results = block.out[0];
    for (int first = 0, count = block.count; first < count; first += width<Register>) {
      store(results + first, log(Register::load(results + first)));
    }
  }

  ColumnBuffer wait_, keep_, gain_, to_mttdl_, clean_, failed_;
  ComputedFrom<group_input::failure_rate, group_input::repair_rate, group_input::growth,
               group_input::max_failure_rate, group_input::groups>
      rates_source_;
  ComputedFrom<group_input::data, group_input::read_error> reads_source_;
};

template <bool Resets>
bool try_short_route(Block& block) {
  if (block.count <= widest_register) {
    ShortRoute once;
    return once.run<Resets>(block);
  }
  if (!block.scratch) block.scratch = std::make_shared<ShortRoute>();
  return static_cast<ShortRoute*>(block.scratch.get())->run<Resets>(block);
}

}  // namespace mttdl
