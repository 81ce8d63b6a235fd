#include <pybind11/stl.h>

#include <array>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "field/clusters.hpp"
#include "field/likelihood.hpp"
#include "tables.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

field::Fleet fleet_of(const py::dict& table) {
  const auto numbers = [&](const char* name) { return column_of<double>(table, name); };
  const auto indices = [&](const char* name) { return column_of<std::size_t>(table, name); };
  field::Fleet fleet;
  const auto timing = numbers("timing");
  fleet.timing = {timing.at(0), timing.at(1), timing.at(2)};
  fleet.failures = numbers("seconds");
  const auto hours = numbers("held_hours");
  for (const std::size_t model : indices("held_models")) {
    fleet.exposures.push_back({model, hours.at(fleet.exposures.size())});
  }
  const std::array unit{numbers("copies"), numbers("observed"), numbers("ends")};
  const auto drives = column_of<int>(table, "drives");
  const auto held = indices("first_held");
  const auto failed = indices("first_failures");
  for (std::size_t i = 0; i < drives.size(); ++i) {
    fleet.units.push_back(
        {unit[0].at(i), drives[i], unit[1].at(i), unit[2].at(i),
         std::span(fleet.exposures).subspan(held.at(i), held.at(i + 1) - held.at(i)),
         std::span(fleet.failures).subspan(failed.at(i), failed.at(i + 1) - failed.at(i))});
  }
  return fleet;
}

struct TalliedFleet {
  explicit TalliedFleet(field::Fleet given) : fleet(std::move(given)), statistics(fleet) {}

  field::Fleet fleet;
  field::SufficientStatistics statistics;
};

// Python gives the event rates, and then the other members of field::Parameters in their order.
using ParameterPair = std::pair<std::vector<double>, std::array<double, 4>>;

field::Parameters parameters_of(const ParameterPair& parts) {
  const auto& [rates, rest] = parts;
  return {rates, rest[0], rest[1], rest[2], rest[3]};
}

}  // namespace

void bind_field(py::module_& module) {
  const py::call_guard<WithoutGil> without_gil;
  py::class_<TalliedFleet>(module, "TalliedFleet")
      .def(py::init([](const py::dict& table) {
        field::Fleet fleet = fleet_of(table);
        const WithoutGil release;
        return std::make_unique<TalliedFleet>(std::move(fleet));
      }))
      .def("excess_failures",
           [](const TalliedFleet& self) { return self.statistics.excess_failures; })
      .def(
          "log_likelihood",
          [](const TalliedFleet& self, const ParameterPair& parameters, int threads) {
            return field::log_likelihood(self.statistics, parameters_of(parameters), threads,
                                         {WithoutGil::check_signals, nullptr});
          },
          without_gil)
      .def(
          "observed_clusters",
          [](const TalliedFleet& self) {
            auto [events, runs] = field::observed_clusters(self.fleet);
            return std::pair(events, runs);
          },
          without_gil)
      .def(
          "expected_clusters",
          [](const TalliedFleet& self, const ParameterPair& parameters, double rounds,
             std::uint64_t seed) {
            auto poll = signal_poll();
            auto [events, runs] = field::expected_clusters(self.fleet, parameters_of(parameters),
                                                           rounds, seed, checkpoint_of(poll));
            return std::pair(events, runs);
          },
          without_gil);
}

}  // namespace mttdl
