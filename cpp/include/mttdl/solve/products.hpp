// The paper's closed forms, for chains without step repair.
//
// With d_i = f_i + r_i + g_i and F_i = f_0 ... f_(i-1), the time in state x is
// F_x d_(x+1) ... d_p / phi_p(0).
#pragma once

#include "mttdl/number/scaled.hpp"
#include "mttdl/solve/state_rates.hpp"

namespace mttdl::detail {

// Horner's rule for a sum over x of w_x d_(x+1) ... d_p takes in the next state.
template <class S, class T>
void add_product(S& sum, const S& total, const T& weight) {
  sum = mul_add(sum, total, weight);
}

// Those sums with w = F, and with F times an exit rate.
template <class T>
struct Products {
  T reach = 1.0;  // F
  T time = 0.0;   // N
  T exits = 0.0;  // G, where the exit rate is the loss rate

  void advance(const StateRates<T>& rates, const T& exit_rate) {
    const T total = rates.total();
    add_product(time, total, reach);
    add_product(exits, total, exit_rate * reach);
    reach = reach * rates.forward;
  }

  T phi() const { return exits + reach; }
};

// A state that nothing leaves would turn a ratio of products into 0 / 0. It gets a loss rate: an
// infinitesimal one, or any at all if the state is never reached.
template <class T>
StateRates<T> with_exit(StateRates<T> rates, const T& reach) {
  if constexpr (is_scaled<T>) {
    const T exit = select(is_zero(reach), T(1.0), nonzero(T(0.0)));
    rates.loss = select(is_zero(rates.total()), exit, rates.loss);
  }
  return rates;
}

template <class Chain, class Initial>
RateOf<Chain> closed_form_mttdl(const Chain& chain, const Initial& initial) {
  using T = RateOf<Chain>;
  constexpr bool healthy = std::is_same_v<Initial, Healthy>;
  Products<T> cycle;
  Products<T> opening{0.0};  // from the initial state until the first reset
  T totals = 1.0;
  for (std::size_t i = 0; i < chain.size(); ++i) {
    if (!healthy) opening.reach = mul_add(initial_share<T>(initial, i), totals, opening.reach);
    const StateRates<T> rates = with_exit(chain[i], cycle.reach + opening.reach);
    cycle.advance(rates, rates.loss);
    if (!healthy) {
      opening.advance(rates, rates.reset);
      totals = totals * rates.total();
    }
  }
  const T from_zero = cycle.time * inverse(cycle.phi());
  return healthy ? from_zero : mul_add(opening.exits, from_zero, opening.time) / totals;
}

// Calls emit(x, time in state x).
template <class Chain, class Emit>
void closed_form_times(const Chain& chain, const Emit& emit) {
  using T = RateOf<Chain>;
  Products<T> cycle;
  T totals = 1.0;
  for (std::size_t i = 0; i < chain.size(); ++i) {
    const StateRates<T> rates = with_exit(chain[i], cycle.reach);
    cycle.advance(rates, rates.loss);
    if (i > 0) totals = totals * rates.total();
  }
  T time = totals * inverse(cycle.phi());
  emit(std::size_t{0}, time);
  for (std::size_t x = 1; x < chain.size(); ++x) {
    time = time * chain[x - 1].forward * inverse(chain[x].total());
    emit(x, time);
  }
}

// The paper's recursion for phi_t(0), split into the underestimate phi* and the gap that xi adds:
//
//   xi_(t+2) = (f_t + g_t) xi_(t+1) + r_t G_t,   xi_1 = 0.
template <class T>
struct Determinant {
  Products<T> products;
  T excess = 0.0;   // phi*_t - F_(t+1)
  T gap = 0.0;      // phi_t - phi*_t
  T xi = 0.0;       // xi_(t+1)
  T leaving = 1.0;  // the product of f_i + g_i for i < t

  // Takes in state t. In the last state the loss rate is part of the forward rate.
  void advance(StateRates<T> rates, bool last) {
    if (last) rates = {rates.forward + rates.loss, rates.reset, 0.0, 0.0};
    const T onward = rates.forward + rates.reset;
    const T failing = rates.forward + rates.loss;
    excess = mul_add(rates.loss, leaving, onward * excess);
    gap = mul_add(rates.loss, xi, onward * gap);
    xi = mul_add(failing, xi, rates.reset * products.exits);
    leaving = leaving * failing;
    products.advance(rates, rates.loss);
  }

  T underestimate() const { return products.reach + excess; }
};

}  // namespace mttdl::detail
