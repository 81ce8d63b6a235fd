// Loss within a time: the slow pole or the series where they are proven, and else the matrix.
#include "batch/chain_view.hpp"
#include "engine/hazard_columns.hpp"
#include "engine/matrix_route.hpp"
#include "mttdl/metrics/extended.hpp"
#include "mttdl/metrics/hazard.hpp"
#include "mttdl/metrics/window.hpp"
#include "mttdl/rates/code_rates.hpp"
#include "mttdl/solve/slow_pole.hpp"
#include "mttdl/solve/transient.hpp"

namespace mttdl {
namespace {

using namespace detail;

constexpr std::size_t chain_time = 1;
constexpr int mttdl_variant = 2;
constexpr std::size_t theta_output = HazardColumns::outputs;  // if the block has one more
constexpr double no_pole = -1;

template <class T, class B>
void write_if_proven(const Lanes<B>& lanes, const ProvenHazard<T>& result, const B& groups) {
  HazardColumns::write(lanes, result.hazard * T(groups), result.proven);
}

template <class T, class B>
void write_pole(const Lanes<B>& lanes, const SlowPole<T>& pole, const B& groups) {
  write_if_proven(lanes, pole, groups);
  if (lanes.block.operands.outputs <= theta_output) return;
  // Where disks never fail, the proof says nothing of the limits that a derivative needs.
  const auto usable =
      pole.proven && lanes.input(group_input::failure_rate) > 0.0 && pole.rate < T(1e300);
  lanes.write(theta_output, plain(select(usable, pole.rate, T(no_pole))));
}

template <class T, class B, class Code>
void solve_by_products(const Lanes<B>& lanes, const Code& code) {
  const auto group = lanes.group();
  ProductCycles<T, decltype(code.size()), !is_lossless<Code>> cycles(code.size());
  code_rates(group, T(group.failure_rate), code, false,
             [&](std::size_t i, const StateRates<T>& rates) { cycles.add(i, rates); });
  write_pole(lanes, solve_slow_pole(cycles, T(lanes.input(group_input::extra))), group.groups);
}

template <class Size>
MTTDL_FLATTEN MTTDL_NOINLINE void solve_lossless(const Lanes<Most>& lanes) {
  solve_by_products<Most>(lanes, LosslessCode<Size>{});
}

void paper_by_products(Block& block) {
  const CodeTable code = code_of(block);
  const bool lossless = code.shares == nullptr && block.in[group_input::read_error].high == 0;
  for_each_register<Most>(block, [&]<class T>(In<T>, const auto& lanes) {
    if constexpr (std::is_same_v<T, Most>) {
      const auto solve = [&]<class Size>(Size) { solve_lossless<Size>(lanes); };
      if (lossless && try_fixed_size(code.size(), solve)) return;
    }
    solve_by_products<T>(lanes, code);
  });
}

template <class T>
SlowPole<T> pole_of_stored_chain(const Rates<T>* chain, const T& time) {
  return slow_pole_hazard(*chain, time);
}

void paper_by_pole(Block& block) {
  if (resets(block.options.repair) && code_of(block).size() <= most_undivided_states) {
    return paper_by_products(block);
  }
  Storage<StateRates> storage;
  for_each_register<Several>(block, [&]<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    auto& chain = storage.of<T>();
    fill_rates(group, T(group.failure_rate), code_of(lanes.block), chain, {});
    const T time(lanes.input(group_input::extra));
    write_pole(lanes, out_of_line<T, pole_of_stored_chain<T>>(&chain, time), group.groups);
  });
}

void extended_by_pole(Block& block) {
  Storage<Failures> storage;
  for_each_register(block, [&]<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    const auto chain = extended_chain(lanes.block, group, storage.of<T>());
    write_pole(lanes, extended_pole_hazard(group, chain, T(lanes.input(group_input::extra))),
               Register(1.0));
  });
}

void by_series(Block& block) {
  Storage<Failures> storage;
  Storage<SeriesState> states;
  for_each_register<Pair>(block, [&]<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    const auto chain = extended_chain(lanes.block, group, storage.of<T>());
    const T time(lanes.input(group_input::extra));
    write_if_proven(lanes, extended_series_hazard(group, chain, time, states.of<T>()),
                    Plain<T>(1.0));
  });
}

void paper_by_matrix(Block& block) {
  for_each_matrix(block, code_of(block).size(), []<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    Rates<T> chain;
    fill_rates(group, T(group.failure_rate), code_of(lanes.block), chain, {});
    const Transient<Plain<T>> transient(std::move(chain), {1.0}, T(lanes.input(group_input::extra)),
                                        Focus::loss, BlockedSquare{lanes.block.checkpoint});
    const T hazard = transient.hazard() * T(group.groups);
    HazardColumns::write(lanes, hazard, solved(lanes, hazard));
  });
}

void extended_by_matrix(Block& block) {
  for_each_matrix(block, code_of(block).size(), []<class T>(In<T>, const auto& lanes) {
    const auto group = lanes.group();
    std::vector<Failures<T>> storage;
    const T hazard = extended_matrix_hazard(group, extended_chain(lanes.block, group, storage),
                                            T(lanes.input(group_input::extra)),
                                            BlockedSquare{lanes.block.checkpoint});
    HazardColumns::write(lanes, hazard, solved(lanes, hazard));
  });
}

void same_parity_hazards(Block& block) {
  by_chain(block, paper_by_pole, extended_by_pole);
  finish_with(block, [](Block& rest) {
    const auto by_matrix = [](Block& last) { by_chain(last, paper_by_matrix, extended_by_matrix); };
    // In a longer chain the series would underflow, and crawl through subnormal numbers.
    if (code_of(rest).size() > most_states_in_lanes) return by_matrix(rest);
    by_series(rest);
    finish_with(rest, by_matrix);
  });
}

template <class T, class B>
T window_hazard(const Lanes<B>& lanes, const T& time) {
  const auto group = lanes.group();
  const Block& block = lanes.block;
  const CodeTable code = block.options.code == nullptr ? CodeTable{} : code_of(block);
  return time * T(group.groups) * window_hazard_rate<T>(group, code, block.checkpoint) +
         T(group.disaster_rate) * time;
}

// A chain's transient solution. Initial probabilities that sum to less than 1 leave the rest to
// data that is lost from the start.
template <class B>
struct Mission {
  using T = Scaled<B>;

  T intact;
  Transient<B> transient;

  static Mission of(const Lanes<B>& lanes, Focus focus) {
    const ChainView<T, Lanes<B>> chain{lanes, lanes.block};
    Rates<T> rates(chain.size());
    std::vector<T> shares(chain.size());
    T sum;
    for (std::size_t i = 0; i < shares.size(); ++i) {
      rates[i] = chain[i];
      shares[i] = chain.initial()[i];
      sum = sum + shares[i];
    }
    for (T& share : shares) share = share * inverse(sum);
    // A shortfall within the rounding of the sum is no loss.
    const T all_but_rounding = 1 - 4 * DBL_EPSILON * static_cast<double>(shares.size());
    return {select(sum < all_but_rounding, sum, T(1.0)),
            {std::move(rates), std::move(shares), T(lanes.input(chain_time)), focus,
             BlockedSquare{lanes.block.checkpoint}}};
  }
};

void group_hazards(Block& block) {
  for_each_value(block, group_input::parity, same_parity_hazards);
}

void chain_hazards(Block& block) {
  const auto by_matrix = []<class T>(In<T>, const auto& lanes) {
    const bool reliability = lanes.block.options.variant == reliability_variant;
    const auto mission = Mission<Plain<T>>::of(lanes, reliability ? Focus::states : Focus::loss);
    const T hazard =
        select(is_zero(mission.intact), T(infinity),
               mission.transient.hazard() + minus_log(mission.intact, T(1.0) - mission.intact));
    HazardColumns::write(lanes, hazard, solved(lanes, hazard));
  };
  if (block.operands.vector_inputs > chain_vector::initial) {
    return for_each_matrix(block, block.options.states, by_matrix);
  }
  Storage<StateRates> storage;
  for_each_register(block, [&]<class T>(In<T>, const auto& lanes) {
    const ChainView<T, Lanes<Register>> view{lanes, lanes.block};
    auto& chain = storage.of<T>();
    chain.resize(view.size());
    for (std::size_t i = 0; i < chain.size(); ++i) chain[i] = view[i];
    const T time(lanes.input(chain_time));
    write_if_proven(lanes, out_of_line<T, pole_of_stored_chain<T>>(&chain, time), Register(1.0));
  });
  finish_with_matrix(block, block.options.states, by_matrix);
}

void loss_by(void (*routes)(Block&), Block& block) {
  HazardColumns hazards;
  Block search = hazards.in_place_of_outputs(block);
  routes(search);
  hazards.write_losses(search, {block.out.data(), block.operands.outputs});
  block.status = search.status;
}

}  // namespace

void group_loss_kernel(Block& block) { loss_by(group_hazards, block); }

void chain_loss_kernel(Block& block) { loss_by(chain_hazards, block); }

void split_by_slow_pole(Block& block, double* values, void (*at_pole)(Block&),
                        void (*elsewhere)(Block&)) {
  ColumnBuffer thetas;
  HazardColumns hazards;
  Block search = hazards.in_place_of_outputs(block);
  search.out[search.operands.outputs++] = thetas.data();
  by_chain(search, paper_by_pole, extended_by_pole);
  thetas.pad(block.count);
  if (values != nullptr) hazards.write_losses(search, {&values, 1});

  Block with_poles = block;
  with_poles.in[with_poles.operands.inputs++] = {thetas.data(), no_pole, infinity};
  const auto has_pole = [&](int point) { return thetas.data()[point] != no_pole; };
  const auto without = std::count(thetas.data(), thetas.data() + block.count, no_pole);
  if (without == 0) {
    at_pole(with_poles);
  } else {
    Subset subset(with_poles);
    subset.choose(has_pole).run(at_pole);
    subset.choose(std::not_fn(has_pole)).run(elsewhere);
  }
  block.status |= with_poles.status;
}

// Its hazard is constant, so a variant gives MTTDL too.
void window_kernel(Block& block) {
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    const bool mttdl = lanes.block.options.variant == mttdl_variant;
    const T hazard = window_hazard(lanes, mttdl ? T(1.0) : T(lanes.input(group_input::extra)));
    lanes.write(0, mttdl ? lanes.in_form(limit_of(inverse(hazard))) : loss_in_form(lanes, hazard));
  });
}

void fleet_loss_kernel(Block& block) {
  using T = Scaled<Register>;
  for_each_lanes<T>(block, [](auto, const auto& lanes) {
    lanes.write(0, log_loss_of(hazard_of_log_loss<T>(lanes.input(0)) * T(lanes.input(1))));
  });
}

void chain_states_kernel(Block& block) {
  for_each_matrix(block, block.options.states, []<class T>(In<T>, const auto& lanes) {
    const auto mission = Mission<Plain<T>>::of(lanes, Focus::states);
    for (std::size_t i = 0; i < lanes.block.options.states; ++i) {
      const T probability = mission.intact * mission.transient.state(i);
      lanes.write_entry(0, i, noting_refusal(lanes, probability, plain(min(probability, T(1.0)))));
    }
  });
}

void chain_causes_kernel(Block& block) {
  for_each_matrix(block, block.options.states, []<class T>(In<T>, const auto& lanes) {
    const auto mission = Mission<Plain<T>>::of(lanes, Focus::causes);
    const std::size_t causes = lanes.block.options.states + 1;
    T total;
    for (std::size_t k = 0; k < causes; ++k) total = total + mission.transient.cause(k);
    for (std::size_t k = 0; k < causes; ++k) {
      lanes.write_entry(0, k,
                        noting_refusal(lanes, total, plain(mission.transient.cause(k) / total)));
    }
  });
}

}  // namespace mttdl
