// The operands of a kernel that works on chains.
#pragma once

#include "batch/block.hpp"
#include "mttdl/solve/state_rates.hpp"

namespace mttdl {

// The one scalar that every such kernel takes: NaN where the vectors hold one, else 0.
inline constexpr std::array chain_parameters{Parameter{"missing", "0"}};

namespace chain_vector {
enum : std::uint8_t { forward, reset, step, loss, initial };
}

// `Source` has entry(operand, state), which gives a number of type T.
template <class T, class Source>
struct ChainView {
  const Source& source;
  const Block& block;

  [[nodiscard]] std::size_t size() const { return block.options.states; }
  detail::StateRates<T> operator[](std::size_t i) const {
    block.checkpoint.at_state(static_cast<Index>(i));
    return {T(source.entry(chain_vector::forward, i)), T(source.entry(chain_vector::reset, i)),
            T(source.entry(chain_vector::step, i)), T(source.entry(chain_vector::loss, i))};
  }

  struct Initial {
    const ChainView& chain;

    T operator[](std::size_t state) const {
      if (!chain.has_initial()) return detail::initial_share<T>(detail::Healthy{}, state);
      return T(chain.source.entry(chain_vector::initial, state));
    }
  };

  [[nodiscard]] bool has_initial() const {
    return block.operands.vector_inputs > chain_vector::initial;
  }
  Initial initial() const { return {*this}; }

  // Lets a solver specialize on a start in state 0, so `use` is compiled twice.
  template <class Use>
  auto with_initial(const Use& use) const {
    return has_initial() ? use(initial()) : use(detail::Healthy{});
  }
};

}  // namespace mttdl
