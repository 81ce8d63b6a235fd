// The risk of declustered clusters, by the closed form.
#include "engine/declustered.hpp"
#include "mttdl/declustered/range.hpp"
#include "mttdl/metrics/hazard.hpp"

namespace mttdl {
namespace detail::declustered {
namespace {

enum class Quantity : std::uint8_t { loss, lost_fraction, causes, unchecked_loss };

template <class T>
using Itself = T;

// Notes in the block's status why the other points are out of range.
template <class T, class B>
Mask<B> is_in_range(const Lanes<B>& lanes, const Cluster<T>& cluster, const Model<T>& model,
                    const Losses<T>& losses) {
  const auto given = cluster_from<B>([&](std::size_t k) { return lanes.input(k); });
  const B outage =
      plain(model.groups * model.shares[0] * model.repair.pace_of_disks + model.repair.window);
  Mask<B> so_far = B(0.0) < B(1.0);
  const auto require = [&](const Mask<B>& condition, unsigned otherwise) {
    if (any(so_far && !condition)) lanes.block.status |= otherwise;
    so_far = so_far && condition;
  };
  require(are_disks_alike(given), status::unequal_disks);
  require(are_racks_alike(given), status::unequal_racks);
  require(are_hosts_enough(given), status::few_hosts);
  require(are_failures_rare(cluster, model, losses), status::common_failures);
  require(are_arrangements_few(losses), status::many_arrangements);
  require(is_growth_negligible(given, outage), status::strong_growth);
  return so_far;
}

// A read error loses one sector of each data shard, and not its whole group.
template <class T>
T lost_fraction(const Cluster<T>& cluster, const Losses<T>& losses) {
  constexpr double sector_bytes = 4096;
  const T bits = T(8.0) * cluster.data * min(cluster.shard_bytes, T(sector_bytes));
  const T groups =
      losses.groups + losses.critical_groups * min(bits * cluster.bit_error_rate, T(1.0));
  return one_minus_exp(groups * cluster.time / cluster.groups);
}

template <class T, class B>
void write_risk(const Lanes<B>& lanes, const States& states, Quantity quantity,
                std::vector<T>& storage) {
  const auto cluster = cluster_from<T>([&](std::size_t k) { return T(load_input(lanes, k)); });
  const Model<T> model(cluster, states);
  const Losses<T> losses = LossRates(model, states, storage).solve(lanes.block.checkpoint);
  const T hazard = losses.total() * cluster.time;
  const Mask<B> is_known = quantity == Quantity::unchecked_loss
                               ? B(0.0) < B(1.0)
                               : is_in_range(lanes, cluster, model, losses);
  const auto write = [&](std::size_t k, const B& x) {
    lanes.write(k, select(is_known, x, B(not_a_number)));
  };
  const Form form = lanes.block.options.form;
  if (quantity == Quantity::causes) {
    for (std::size_t k = 0; k < cause_count; ++k)
      write(k, plain(losses.by_cause[k] / losses.total()));
  } else if (quantity == Quantity::lost_fraction) {
    write(0, lanes.rounded(lost_fraction(cluster, losses)));
  } else if (form == Form::value) {
    write(0, lanes.rounded(one_minus_exp(hazard)));
  } else {
    write(0, log_loss_of(hazard) * (form == Form::log ? 1 : -std::numbers::log10e));
  }
}

void solve(Block& block, Quantity quantity) {
  for_each_shape(block, input::extra, [&](Block& part, const States& states) {
    Storage<Itself> storage;
    for_each_register<Pair>(part, [&]<class T>(In<T>, const auto& lanes) {
      write_risk(lanes, states, quantity, storage.of<T>());
    });
  });
}

}  // namespace

}  // namespace detail::declustered

void declustered_loss_kernel(Block& block) {
  detail::declustered::solve(block, detail::declustered::Quantity::loss);
}

void declustered_unchecked_kernel(Block& block) {
  detail::declustered::solve(block, detail::declustered::Quantity::unchecked_loss);
}

void declustered_fraction_kernel(Block& block) {
  detail::declustered::solve(block, detail::declustered::Quantity::lost_fraction);
}

void declustered_causes_kernel(Block& block) {
  detail::declustered::solve(block, detail::declustered::Quantity::causes);
}

}  // namespace mttdl
