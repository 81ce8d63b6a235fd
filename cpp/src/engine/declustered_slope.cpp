// The derivative of a declustered cluster's log loss or nines in the input that the variant names.
#include "engine/declustered.hpp"
#include "mttdl/declustered/losses.hpp"
#include "mttdl/metrics/hazard.hpp"

namespace mttdl {
namespace detail::declustered {
namespace {

template <class T>
using WithSlope = Dual<T, 1>;

// For the hazard h, d log(1 - exp(-h)) = dh exp(-h) / (1 - exp(-h)).
template <class T, class B>
B slope_of_log_loss(const Lanes<B>& lanes, const States& states, std::size_t chosen,
                    std::vector<WithSlope<T>>& storage) {
  using N = WithSlope<T>;
  const auto cluster = cluster_from<N>(
      [&](std::size_t k) { return N(T(load_input(lanes, k)), {T(k == chosen ? 1.0 : 0.0)}); });
  const Model<N> model(cluster, states);
  const N hazard =
      LossRates(model, states, storage).solve(lanes.block.checkpoint).total() * cluster.time;
  return plain(hazard.partials[0] * reliability_of(hazard.value) / one_minus_exp(hazard.value));
}

void write_slopes(Block& block) {
  const auto chosen = static_cast<std::size_t>(block.options.variant);
  const double factor = block.options.form == Form::log ? 1 : -std::numbers::log10e;
  for_each_shape(block, chosen, [&](Block& part, const States& states) {
    Storage<WithSlope> storage;
    for_each_register(part, [&]<class T>(In<T>, const auto& lanes) {
      lanes.write(0, slope_of_log_loss<T>(lanes, states, chosen, storage.of<T>()) * factor);
    });
  });
}

}  // namespace
}  // namespace detail::declustered

void declustered_slope_kernel(Block& block) { detail::declustered::write_slopes(block); }

}  // namespace mttdl
