#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "bindings.hpp"
#include "systems/decluster.hpp"
#include "systems/estimator.hpp"
#include "tables.hpp"

namespace py = pybind11;

namespace mttdl {
namespace {

// An index of -1 becomes systems::no_id.
systems::Description description_of(const py::dict& table) {
  using systems::Id;
  const auto numbers = [&](const char* name) { return column_of<double>(table, name); };
  const auto indices = [&](const char* name) { return column_of<Id>(table, name); };
  const auto distribution = numbers("rebuild_law");
  systems::Description result{
      .parts = {},
      .hosts = {},
      .groups = {},
      .shard_disks = indices("shard_disks"),
      .first_shards = indices("first_shards"),
      .rebuild_distribution = {distribution.at(0), distribution.at(1), distribution.at(2)},
      .burst_size = table["burst_size"].cast<double>(),
      .mission = table["time"].cast<double>()};
  const std::array part{numbers("rate"), numbers("shape"), numbers("age"), numbers("rebuild"),
                        numbers("read_hazard")};
  const std::array link{indices("parent"), indices("host"), indices("cause"), indices("failed")};
  for (std::size_t i = 0; i < part[0].size(); ++i) {
    result.parts.push_back({{part[0].at(i), part[1].at(i)},
                            part[2].at(i),
                            part[3].at(i),
                            part[4].at(i),
                            link[0].at(i),
                            link[1].at(i),
                            link[2].at(i),
                            link[3].at(i) != 0});
  }
  const auto sizes = indices("host_size");
  for (const double rate : numbers("burst_rate")) {
    result.hosts.push_back({rate, sizes.at(result.hosts.size())});
  }
  const auto read = numbers("read");
  for (const int parity : column_of<int>(table, "parity")) {
    result.groups.push_back({parity, read.at(result.groups.size())});
  }
  return result;
}

}  // namespace

void bind_systems(py::module_& module) {
  using systems::Estimator;
  const py::call_guard<WithoutGil> without_gil;
  module.attr("BLOCK_SAMPLES") = systems::Blocks::samples;
  module.attr("WIDEST_SAMPLED") = systems::System::max_width;
  module.attr("MOST_SAMPLED_PARITY") = systems::System::max_parity;
  module.attr("MOST_DOMAIN_TYPES") = systems::System::max_depth;
  py::class_<Estimator>(module, "Estimator")
      .def(py::init([](const py::dict& table) {
        systems::Description description = description_of(table);
        const WithoutGil release;
        auto poll = signal_poll();
        return std::make_unique<Estimator>(std::move(description), checkpoint_of(poll));
      }))
      .def("events", [](Estimator& self) { return self.proposal().events(); })
      .def(
          "weigh",
          [](Estimator& self, int threads) {
            self.proposal().weigh_groups(threads, {WithoutGil::check_signals, nullptr});
            return self.proposal().total();
          },
          without_gil)
      .def(
          "sample",
          [](const Estimator& self, std::uint64_t seed, std::uint64_t first, std::size_t count,
             double natural_share, double unit, int threads) {
            return self.sample({seed, first, count, natural_share, unit}, threads,
                               {WithoutGil::check_signals, nullptr});
          },
          without_gil);
  module.def("decluster", [](std::size_t racks, std::size_t hosts, std::size_t disks_per_host,
                             std::size_t groups, std::size_t width, std::uint64_t seed) {
    py::array_t<std::int32_t> disks(static_cast<py::ssize_t>(groups * width));
    const std::span all(disks.mutable_data(), groups * width);
    {
      const WithoutGil release;
      auto poll = signal_poll();
      systems::decluster({racks, hosts, disks_per_host}, width, seed, all, checkpoint_of(poll));
    }
    return disks;
  });
}

}  // namespace mttdl
