// Where a chain is after a given time, from its matrix exponential.
#pragma once

#include "mttdl/solve/tilted_chain.hpp"

namespace mttdl::detail {

template <class B, template <class> class Rates = StateRates>
class Transient {
  using T = Scaled<B>;

 public:
  // TiltedChain describes `initial` and `split`.
  template <class Square = PlainSquare>
  Transient(std::vector<Rates<T>> chain, std::vector<T> initial, const T& time, Focus focus,
            const Square& square = {}, const std::vector<T>& split = {})
      : states_(chain.size()) {
    const std::size_t causes =
        focus == Focus::causes ? states_ + 1 : std::max<std::size_t>(split.size() / states_, 1);
    const std::size_t sink = states_ + causes;
    const TiltedChain<B, Rates> tilted(std::move(chain), std::move(initial), time, focus);
    std::vector<Jump<B>> jumps = tilted.jumps(causes, split, square.checkpoint);
    for (std::size_t lost = states_; lost < sink; ++lost)
      jumps.push_back({lost, sink, T(tilted.tilt)});

    const Transition<B> transition(sink + 1, jumps, square);
    const T restore = decay<T>(-tilted.tilt).remaining *
                      T(select(transition.feasible(), B(1.0), B(not_a_number)));
    final_.resize(sink);
    for (std::size_t from = 0; from < states_; ++from) {
      if (!any(!is_zero(tilted.initial[from]))) continue;
      const T share = tilted.initial[from] * tilted.weights[from] * restore;
      for (std::size_t to = 0; to < sink; ++to) {
        final_[to] = mul_add(share, transition.probability(from, to), final_[to]);
      }
    }
    for (std::size_t i = 0; i < states_; ++i) final_[i] = final_[i] * tilted.slowing[i];
  }

  // Each of these is NaN where the chain is too stiff.
  T state(std::size_t i) const { return final_[i]; }
  T cause(std::size_t k) const { return final_[states_ + k]; }

  // -log of the reliability. A tilted chain has a small loss, so its states are not needed.
  T hazard() const {
    T survival;
    for (std::size_t i = 0; i < states_; ++i) survival = survival + state(i);
    return minus_log(survival, cause(0));
  }

 private:
  std::size_t states_;
  std::vector<T> final_;
};

}  // namespace mttdl::detail
