// The kernels of an engine, and the loop that most of them share.
#pragma once

#include <cfenv>
#include <functional>
#include <tuple>
#include <utility>
#include <vector>

#include "batch/codes.hpp"
#include "batch/lanes.hpp"
#include "engine/pack.hpp"
#include "mttdl/rates/extended_chain.hpp"

namespace mttdl {

bool screen_column(Column& column, int count, const Parameter& parameter);
void interleave_columns(const double* columns, Index stride, int count, std::byte* first,
                        const Index* offsets);

// Groups.
void group_mttdl_kernel(Block& block);
bool suits_short_route(const Block& block);
bool try_unscreened_mttdl(Block& block);
bool try_mttdl_row(Block& row);
void group_gradient_kernel(Block& block);
void full_gradient_kernel(Block& block);
void group_loss_kernel(Block& block);
void loss_gradient_kernel(Block& block);
void group_causes_kernel(Block& block);
void window_kernel(Block& block);
void fleet_loss_kernel(Block& block);
void parity_gain_kernel(Block& block);
void defects_kernel(Block& block);
void horizontal_kernel(Block& block);
void vertical_kernel(Block& block);
void node_kernel(Block& block);

// What MTTDL and its gradient hand over to, for a code that is not MDS.
void code_mttdl_kernel(Block& block);
void code_gradient_kernel(Block& block);

// And for the groups that need the extended chain.
void extended_mttdl_kernel(Block& block);
void extended_gradient_kernel(Block& block);

// For groups with one code. Unless `values` is null, writes the loss there where the slow pole is
// proven, and else NaN. Then gives the points with such a pole to `at_pole`, with theta as one more
// input, and the others to `elsewhere`.
void split_by_slow_pole(Block& block, double* values, void (*at_pole)(Block&),
                        void (*elsewhere)(Block&));

// Searches over one parameter of a group.
void min_parity_kernel(Block& block);
void best_parity_kernel(Block& block);
void tolerable_failure_rate_kernel(Block& block);
void required_repair_rate_kernel(Block& block);

// Declustered clusters.
void declustered_loss_kernel(Block& block);
void declustered_unchecked_kernel(Block& block);  // the same outside the range of the form too
void declustered_fraction_kernel(Block& block);
void declustered_causes_kernel(Block& block);
void declustered_slope_kernel(Block& block);
void declustered_failure_rate_kernel(Block& block);
void declustered_speed_kernel(Block& block);

// Chains.
void code_rates_kernel(Block& block);
void chain_elimination_kernel(Block& block);
void chain_closed_form_kernel(Block& block);
void chain_occupancy_kernel(Block& block);
void chain_laplace_kernel(Block& block);
void chain_gradient_kernel(Block& block);
void chain_determinant_kernel(Block& block);
void chain_state_times_kernel(Block& block);
void chain_by_parity_kernel(Block& block);
void chain_loss_kernel(Block& block);
void chain_states_kernel(Block& block);
void chain_causes_kernel(Block& block);
void chain_eventual_causes_kernel(Block& block);

using Register = simd::Pack<1>;
// For kernels whose every step waits for the one before. The fewer numbers a kernel keeps for each
// point, the more registers it can take at once. `Most` is for those that wait for one division
// after another, which costs more than spills do.
#ifdef MTTDL_LAST_RESORT
using Pair = Register;
using Several = Register;
using Many = Register;
using Most = Register;
#elif defined(MTTDL_FALLBACK)  // Each width costs time to compile.
using Pair = simd::Pack<2>;
using Several = Pair;
using Many = Pair;
using Most = Pair;
#elif defined(EIGEN_VECTORIZE_AVX512) || defined(EIGEN_VECTORIZE_NEON)
using Pair = simd::Pack<2>;
using Several = simd::Pack<3>;
using Many = simd::Pack<4>;
using Most = Many;
#else
using Pair = simd::Pack<2>;
using Several = Pair;
using Many = simd::Pack<3>;
using Most = simd::Pack<4>;
#endif

// Working space for each number type, which one register of points leaves to the next.
template <template <class> class Entry>
class Storage {
 public:
  template <class T>
  std::vector<Entry<T>>& of() {
    return std::get<std::vector<Entry<T>>>(vectors_);
  }

 private:
  template <class... T>
  using Vectors = std::tuple<std::vector<Entry<T>>...>;
  Vectors<Register, simd::Pack<2>, simd::Pack<3>, detail::Scaled<Register>, detail::Scaled<double>>
      vectors_;
};

template <class T>
using Rates = std::vector<detail::StateRates<T>>;

// The least or the greatest of each parameter in a block of groups.
inline Group bound(const Block& block, double Column::* end) {
  return detail::group_from<double>([&](std::size_t k) { return block.in[k].*end; },
                                    block.options.repair);
}

template <class T>
detail::ExtendedChain<T> extended_chain(const Block& block,
                                        const detail::GroupOf<detail::Plain<T>>& group,
                                        std::vector<detail::Failures<T>>& storage) {
  return {group, T(group.failure_rate), code_of(block), storage, block.checkpoint};
}

struct IsExtended {
  Block& block;

  bool operator()(int point) const {
    return detail::is_extended(Lanes<double>(block, point).group());
  }
};

// Gives each group to one of two kernels, by its own parameters. Without `extended`, the outputs of
// such groups stay as they are.
inline void by_chain(Block& block, void (*paper)(Block&), void (*extended)(Block&)) {
  if (!detail::is_extended(bound(block, &Column::high))) return paper(block);
  if (detail::is_extended(bound(block, &Column::low))) {
    if (extended != nullptr) extended(block);
    return;
  }
  Subset subset(block);
  subset.choose(std::not_fn(IsExtended{block})).run(paper);
  if (extended != nullptr) subset.choose(IsExtended{block}).run(extended);
}

// The outputs of a gradient for disasters and bursts. The caller may not have asked for them, and
// they overflow wherever a loss is beyond the double range, so that is not noted in the status.
inline constexpr std::size_t first_optional_output = 6;

template <class B, class Gradient>
void write_gradient(const Lanes<B>& lanes, const Gradient& gradient, const B& groups) {
  lanes.write(0, detail::log_of(gradient.mttdl / decltype(gradient.mttdl)(groups)));
  lanes.write(1, lanes.rounded(gradient.failure_rate));
  lanes.write(2, lanes.rounded(gradient.repair_rate));
  lanes.write(3, lanes.rounded(gradient.growth));
  lanes.write(4, lanes.rounded(gradient.max_failure_rate));
  lanes.write(5, lanes.rounded(gradient.read_error));
}

// Names the number type that a generic lambda is to compute in.
template <class T>
struct In {
  using type = T;
};

template <class T, class Body>
MTTDL_NOINLINE void attempt(const Body& body, const Lanes<detail::Plain<T>>& lanes) {
  body(In<T>{}, lanes);
}

// Inlining everything keeps plain numbers in registers. For Scaled it would only swell the code.
template <class Body, class B>
MTTDL_FLATTEN MTTDL_NOINLINE void attempt_plain(const Body& body, const Lanes<B>& lanes) {
  body(In<B>{}, lanes);
}

template <class T, class Body>
void for_each_lanes(Block& block, const Body& body) {
  using B = detail::Plain<T>;
  for (int first = 0; first < block.count; first += width<B>) {
    attempt<T>(body, Lanes<B>(block, first));
    block.checkpoint();
  }
}

// Calls body(In<T>, lanes) for each register of points: first in plain doubles, and again in Scaled
// if the processor reports that any of them left the range. Both round alike, so a point gets the
// same digits whichever it was. The plain attempt takes a `Widest` pack where the points fill one.
template <class Widest = Register, class Body>
void for_each_register(Block& block, const Body& body) {
  constexpr int out_of_range = FE_OVERFLOW | FE_UNDERFLOW | FE_DIVBYZERO | FE_INVALID;
  const auto left_range = [] {
    if (std::fetestexcept(out_of_range) == 0) return false;
    std::feclearexcept(out_of_range);
    return true;
  };
  // Reading the flags waits for all arithmetic in flight, so it is done for several registers at
  // once until one of them needs Scaled.
  int run = 48 * width<Register>;
  std::array<const double*, most_inputs> stream;
  std::size_t streams = 0;
  for (const Column& column : std::span(block.in.data(), block.operands.inputs)) {
    if (!column.uniform()) stream[streams++] = column.values;
  }
  left_range();
  for (int first = 0; first < block.count;) {
    const int end = std::min(first + run, block.count);
    const unsigned status = block.status;
    int point = first;
    for (; point + width<Widest> - width<Register> < end; point += width<Widest>) {
      for (std::size_t k = 0; k < streams; ++k) prefetch_next_block<Widest>(stream[k] + point);
      attempt_plain(body, Lanes<Widest>(block, point));
    }
    for (; point < end; point += width<Register>)
      attempt_plain(body, Lanes<Register>(block, point));
    if (left_range()) {
      block.status = status;
      if (std::exchange(run, width<Register>) > width<Register>) continue;
      attempt<detail::Scaled<Register>>(body, Lanes<Register>(block, first));
      left_range();
      block.checkpoint();
    }
    first = end;
  }
}

// For a body that keeps a few numbers for every state: a long chain goes one point at a time, as a
// register's worth of them would take gigabytes.
template <class Widest = Register, class Body>
void for_each_stored_chain(Block& block, std::size_t states, const Body& body) {
  constexpr std::size_t most_states_in_registers = 16384;
  if (states <= most_states_in_registers) return for_each_register<Widest>(block, body);
  for_each_lanes<detail::Scaled<double>>(block, body);
}

// For groups with one code: calls body(lanes, storage), where the vector of Entry<T> is the same
// from one register to the next.
template <template <class> class Entry, class Widest = Register, class Body>
void for_each_with_storage(Block& block, const Body& body) {
  Storage<Entry> storage;
  for_each_stored_chain<Widest>(
      block, code_of(block).size(),
      [&]<class T>(In<T>, const auto& lanes) { body(lanes, storage.template of<T>()); });
}

}  // namespace mttdl
