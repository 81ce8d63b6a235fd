// The one symbol that an instruction set's library exports.
#include "batch/chain_view.hpp"
#include "engine/kernels.hpp"

#ifdef _WIN32
#define MTTDL_EXPORT __declspec(dllexport)
#else
#define MTTDL_EXPORT [[gnu::visibility("default")]]
#endif

namespace mttdl::table {
namespace {

using namespace detail::parameter;
using detail::largest, detail::smallest;

constexpr const char* positive = "finite and positive";

template <std::size_t N, class... More>
constexpr auto followed_by(const std::array<Parameter, N>& first, const More&... more) {
  return std::apply([&](auto... each) { return std::array{each..., more...}; }, first);
}

constexpr auto replacing(auto parameters, std::size_t index, const Parameter& parameter) {
  parameters[index] = parameter;
  return parameters;
}

constexpr auto timed_group =
    followed_by(replacing(group, group_input::parity, transient_parity), detail::parameter::time);
// The derivatives of a loss may need a matrix of twice the order.
constexpr auto sloped_group =
    replacing(timed_group, group_input::parity,
              {"parity", "a whole number from 0 to 1,000, the limit for the gradient of a loss", 0,
               1000, true, true});
constexpr auto windowed_group = followed_by(group, detail::parameter::time);
constexpr std::array fleet{Parameter{"log_loss", "at most 0", -detail::infinity, 0}, groups};

// A mixture solves a chain for each count of defects.
constexpr auto mixed_group = replacing(
    group, group_input::parity,
    {"parity", "a whole number from 0 to 10,000, the limit for a mixture", 0, 1e4, true, true});
constexpr Parameter node_disks{
    "groups", "a whole number from 1 to 10,000,000, the limit on a node's disks", 1, 1e7, true,
    true};
constexpr Parameter weibull_shape{"weibull_shape", "finite and at least 0.001", 1e-3};
constexpr auto horizontal_group = followed_by(group, weibull_shape);
constexpr auto node = replacing(group, group_input::groups, node_disks);
constexpr auto vertical_group =
    followed_by(replacing(mixed_group, group_input::groups, node_disks), weibull_shape);

constexpr Parameter target{"target", positive, smallest};
constexpr Parameter max_parity{"max_parity", "a whole number from 0 to 2,000", 0, 2000, true, true};
constexpr auto parity_search =
    followed_by(replacing(timed_group, group_input::parity, max_parity), target);
// Where no count up to the limit survives the failed disks, that is an answer.
constexpr auto least_parity_search = replacing(
    parity_search, group_input::failed, {"failed", "a whole number from 0 up", 0, largest, true});
constexpr auto best_parity_search = replacing(parity_search, group_input::failed,
                                              {"failed", "a whole number from 0 to max_parity", 0,
                                               largest, true, false, group_input::parity});
constexpr auto mttdl_search = followed_by(windowed_group, target);
constexpr auto nines_search = followed_by(timed_group, target);

template <const auto& parameters>
constexpr auto coded = followed_by(parameters, code_start);

constexpr auto paced_group = followed_by(group, Parameter{"bandwidth_gain", positive, smallest});
constexpr auto timed_chain = followed_by(chain_parameters, detail::parameter::time);
constexpr auto transformed_chain = followed_by(chain_parameters, Parameter{"s", "finite", -largest},
                                               Parameter{"s.imag", "finite", -largest});

using detail::declustered::rule::cluster;
constexpr auto cluster_search = followed_by(cluster, Parameter{"target_nines", positive, smallest});

constexpr unsigned rate_inputs = (1U << group_input::failure_rate) |
                                 (1U << group_input::repair_rate) | (1U << group_input::growth);

constexpr std::array kernels{
    Kernel{"mttdl", group_mttdl_kernel, group, 1, rate_inputs, try_unscreened_mttdl, try_mttdl_row,
           suits_short_route},
    Kernel{"gradient", group_gradient_kernel, group, 6},
    Kernel{"full_gradient", full_gradient_kernel, group, 9},
    Kernel{"loss_gradient", loss_gradient_kernel, sloped_group, 7},
    Kernel{"full_loss_gradient", loss_gradient_kernel, sloped_group, 10},
    Kernel{"causes", group_causes_kernel, timed_group, 4},
    Kernel{"loss", group_loss_kernel, timed_group, 1},
    Kernel{"loss_and_log", group_loss_kernel, timed_group, 2},
    Kernel{"window", window_kernel, windowed_group, 1},
    Kernel{"fleet_loss", fleet_loss_kernel, fleet, 1},
    Kernel{"parity_gain", parity_gain_kernel, group, 1},
    Kernel{"defects", defects_kernel, mixed_group, 1},
    Kernel{"horizontal", horizontal_kernel, horizontal_group, 1},
    Kernel{"vertical", vertical_kernel, vertical_group, 1},
    Kernel{"node", node_kernel, node, 3},
    Kernel{"min_parity", min_parity_kernel, least_parity_search, 1},
    Kernel{"best_parity", best_parity_kernel, best_parity_search, 1},
    Kernel{"failure_rate_for_mttdl", tolerable_failure_rate_kernel, mttdl_search, 1},
    Kernel{"failure_rate_for_nines", tolerable_failure_rate_kernel, nines_search, 1},
    Kernel{"repair_rate_for_mttdl", required_repair_rate_kernel, mttdl_search, 1},
    Kernel{"repair_rate_for_nines", required_repair_rate_kernel, nines_search, 1},
    Kernel{"coded_mttdl", with_codes<group_mttdl_kernel>, coded<group>, 1},
    Kernel{"coded_gradient", with_codes<group_gradient_kernel>, coded<group>, 6},
    Kernel{"coded_full_gradient", with_codes<full_gradient_kernel>, coded<group>, 9},
    Kernel{"coded_loss_gradient", with_codes<loss_gradient_kernel>, coded<sloped_group>, 7},
    Kernel{"coded_full_loss_gradient", with_codes<loss_gradient_kernel>, coded<sloped_group>, 10},
    Kernel{"coded_causes", with_codes<group_causes_kernel>, coded<timed_group>, 4},
    Kernel{"coded_loss", with_codes<group_loss_kernel>, coded<timed_group>, 1},
    Kernel{"coded_loss_and_log", with_codes<group_loss_kernel>, coded<timed_group>, 2},
    Kernel{"coded_window", with_codes<window_kernel>, coded<windowed_group>, 1},
    Kernel{"coded_failure_rate_for_mttdl", with_codes<tolerable_failure_rate_kernel>,
           coded<mttdl_search>, 1},
    Kernel{"coded_failure_rate_for_nines", with_codes<tolerable_failure_rate_kernel>,
           coded<nines_search>, 1},
    Kernel{"coded_repair_rate_for_mttdl", with_codes<required_repair_rate_kernel>,
           coded<mttdl_search>, 1},
    Kernel{"coded_repair_rate_for_nines", with_codes<required_repair_rate_kernel>,
           coded<nines_search>, 1},
    Kernel{"declustered_loss", declustered_loss_kernel, cluster, 1},
    Kernel{"declustered_unchecked", declustered_unchecked_kernel, cluster, 1},
    Kernel{"declustered_fraction", declustered_fraction_kernel, cluster, 1},
    Kernel{"declustered_causes", declustered_causes_kernel, cluster, 5},
    Kernel{"declustered_slope", declustered_slope_kernel, cluster, 1},
    Kernel{"declustered_failure_rate", declustered_failure_rate_kernel, cluster_search, 1},
    Kernel{"declustered_rebuild_speed", declustered_speed_kernel, cluster_search, 1},
    Kernel{"code_rates", code_rates_kernel, paced_group, 0},
    Kernel{"chain_elimination", chain_elimination_kernel, chain_parameters, 1},
    Kernel{"chain_closed_form", chain_closed_form_kernel, chain_parameters, 1},
    Kernel{"chain_occupancy", chain_occupancy_kernel, chain_parameters, 0},
    Kernel{"chain_laplace", chain_laplace_kernel, transformed_chain, 0},
    Kernel{"chain_gradient", chain_gradient_kernel, chain_parameters, 1},
    Kernel{"chain_determinant", chain_determinant_kernel, chain_parameters, 1},
    Kernel{"chain_state_times", chain_state_times_kernel, chain_parameters, 0},
    Kernel{"chain_by_parity", chain_by_parity_kernel, chain_parameters, 0},
    Kernel{"chain_loss", chain_loss_kernel, timed_chain, 1},
    Kernel{"chain_states", chain_states_kernel, timed_chain, 0},
    Kernel{"chain_causes", chain_causes_kernel, timed_chain, 0},
    Kernel{"chain_eventual_causes", chain_eventual_causes_kernel, chain_parameters, 0},
};

constexpr Engine engine{EIGEN_VERSION_STRING, kernels, screen_column, interleave_columns};

}  // namespace
}  // namespace mttdl::table

extern "C" MTTDL_EXPORT const mttdl::Engine* mttdl_engine() { return &mttdl::table::engine; }
