// Builds chains from codes, and solves chains in O(p).
#include "batch/chain_view.hpp"
#include "engine/kernels.hpp"
#include "mttdl/number/complex.hpp"
#include "mttdl/rates/code_rates.hpp"
#include "mttdl/solve/elimination.hpp"
#include "mttdl/solve/passage.hpp"
#include "mttdl/solve/products.hpp"
#include "mttdl/solve/sensitivity.hpp"

namespace mttdl {
namespace {

using namespace detail;

template <class T, class B>
ChainView<T, Lanes<B>> chain_of(const Lanes<B>& lanes) {
  return {lanes, lanes.block};
}

template <class T, class B>
std::vector<T> time_in_states(const Lanes<B>& lanes) {
  const auto chain = chain_of<T>(lanes);
  return occupancy(chain, chain.initial(), nonzero(T(0.0)));
}

// A code with a repair rate of its own in each state, or without vectors an MDS code.
struct PacedCode {
  const Lanes<Register>& lanes;

  [[nodiscard]] std::size_t size() const { return lanes.block.options.states; }
  CodeState<Register> operator[](std::size_t i) const {
    if (lanes.block.operands.vector_inputs == 0) return MdsCode<Register>{size()}[i];
    const Register bandwidth_gain = lanes.input(group_input::extra);
    return {lanes.entry(0, i), lanes.entry(1, i), lanes.entry(2, i) * bandwidth_gain};
  }
};

}  // namespace

// Vector inputs: the code's table, or none for an MDS code. Vector outputs: forward, repair and
// loss. Variant 1 takes read errors as linear.
void code_rates_kernel(Block& block) {
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    const Block& whole = lanes.block;
    const auto write = [&](std::size_t i, const StateRates<T>& rates) {
      whole.checkpoint.at_state(static_cast<Index>(i));
      lanes.write_entry(0, i, lanes.rounded(rates.forward));
      lanes.write_entry(1, i, lanes.rounded(rates.reset + rates.step));
      lanes.write_entry(2, i, lanes.rounded(rates.loss));
    };
    const auto group = lanes.group();
    code_rates(group, T(group.failure_rate), PacedCode{lanes}, whole.options.variant == 1, write);
  });
}

void chain_elimination_kernel(Block& block) {
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    const auto chain = chain_of<T>(lanes);
    const T mttdl = chain.with_initial(
        [&](const auto& initial) { return fate(chain, initial, nonzero(T(0.0))).time; });
    lanes.write(0, lanes.in_form(limit_of(mttdl)));
  });
}

void chain_closed_form_kernel(Block& block) {
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    const auto chain = chain_of<T>(lanes);
    const T mttdl =
        chain.with_initial([&](const auto& initial) { return closed_form_mttdl(chain, initial); });
    lanes.write(0, lanes.in_form(limit_of(mttdl)));
  });
}

void chain_occupancy_kernel(Block& block) {
  for_each_stored_chain(block, block.options.states, []<class T>(In<T>, const auto& lanes) {
    const std::vector<T> times = time_in_states<T>(lanes);
    for (std::size_t i = 0; i < times.size(); ++i) {
      lanes.write_entry(0, i, lanes.in_form(limit_of(times[i])));
    }
  });
}

// The chance of each cause of loss, given that data is lost at all.
void chain_eventual_causes_kernel(Block& block) {
  for_each_stored_chain(block, block.options.states, []<class T>(In<T>, const auto& lanes) {
    const auto chain = chain_of<T>(lanes);
    std::vector<T> losses = time_in_states<T>(lanes);
    losses.push_back(losses.back() * chain[chain.size() - 1].forward);
    T total = losses.back();
    for (std::size_t i = 0; i < chain.size(); ++i) {
      losses[i] = losses[i] * chain[i].loss;
      total = total + losses[i];
    }
    for (std::size_t i = 0; i < losses.size(); ++i)
      lanes.write_entry(0, i, plain(losses[i] / total));
  });
}

// Inputs 1 and 2 are the parts of s. A real s has one vector output, a complex one has two.
void chain_laplace_kernel(Block& block) {
  for_each_stored_chain(block, block.options.states, []<class T>(In<T>, const auto& lanes) {
    const auto chain = chain_of<T>(lanes);
    const T real(lanes.input(1));
    const T imag(lanes.input(2));
    const T shifted = select(is_zero(imag), nonzero(real), real);
    const auto solve = [&](const auto& s) { return occupancy(chain, chain.initial(), s); };
    const auto write = [&](std::size_t part, std::size_t i, const T& x) {
      lanes.write_entry(part, i, lanes.rounded(limit_of(x)));
    };
    if (lanes.block.operands.vector_outputs == 1) {
      const auto transform = solve(shifted);
      for (std::size_t i = 0; i < transform.size(); ++i) write(0, i, transform[i]);
    } else {
      const auto transform = solve(Complex<T>(shifted, imag));
      for (std::size_t i = 0; i < transform.size(); ++i) {
        write(0, i, transform[i].real);
        write(1, i, transform[i].imag);
      }
    }
  });
}

void chain_gradient_kernel(Block& block) {
  for_each_stored_chain(block, block.options.states, []<class T>(In<T>, const auto& lanes) {
    const auto chain = chain_of<T>(lanes);
    const auto write = [&](std::size_t i, const StateRates<T>& slopes) {
      lanes.write_entry(chain_vector::forward, i, lanes.rounded(limit_of(slopes.forward)));
      lanes.write_entry(chain_vector::reset, i, lanes.rounded(limit_of(slopes.reset)));
      lanes.write_entry(chain_vector::step, i, lanes.rounded(limit_of(slopes.step)));
      lanes.write_entry(chain_vector::loss, i, lanes.rounded(limit_of(slopes.loss)));
    };
    const T mttdl = log_mttdl_sensitivity(chain, chain.initial(), nonzero(T(0.0)), write);
    lanes.write(0, log_of(limit_of(mttdl)));
  });
}

// The variant chooses the output. With a vector output, xi_1..xi_p go there instead.
void chain_determinant_kernel(Block& block) {
  enum Quantity : std::uint8_t { phi, underestimate, gap, upper_bound };
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    const auto chain = chain_of<T>(lanes);
    const int quantity = lanes.block.options.variant;
    const bool wants_xi = lanes.block.operands.vector_outputs > 0;
    Determinant<T> determinant;
    for (std::size_t t = 0; t < chain.size(); ++t) {
      const bool last = t + 1 == chain.size();
      if (wants_xi && !last) lanes.write_entry(0, t, lanes.in_form(determinant.xi));
      const StateRates<T> rates = chain[t];
      determinant.advance(
          quantity == upper_bound ? with_exit(rates, determinant.products.reach) : rates, last);
    }
    const std::array<T, 4> results{
        determinant.products.phi(), determinant.underestimate(), determinant.gap,
        limit_of(determinant.products.time * inverse(determinant.underestimate()))};
    lanes.write(0, wants_xi ? Plain<T>(0.0) : lanes.in_form(results.data()[quantity]));
  });
}

void chain_state_times_kernel(Block& block) {
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    closed_form_times(chain_of<T>(lanes), [&](std::size_t state, const T& time) {
      lanes.write_entry(0, state, lanes.in_form(limit_of(time)));
    });
  });
}

void chain_by_parity_kernel(Block& block) {
  for_each_register(block, []<class T>(In<T>, const auto& lanes) {
    const auto chain = chain_of<T>(lanes);
    Passage<T, true> climb(0.0);
    for (std::size_t i = 0; i < chain.size(); ++i) {
      const StateRates<T> rates = chain[i];
      climb.advance(rates.reset, T(1.0), inverse(rates.forward));
      lanes.write_entry(0, i, lanes.in_form(limit_of(climb.total)));
    }
  });
}

}  // namespace mttdl
