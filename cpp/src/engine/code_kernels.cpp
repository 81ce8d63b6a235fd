// MTTDL and its gradient for a code that is not MDS. The rates of a register of points live in one
// buffer, which the next register uses again.
#include <tuple>

#include "engine/kernels.hpp"
#include "mttdl/metrics/code_gradient.hpp"

namespace mttdl {
namespace {

using namespace detail;

template <class Body>
void for_each_coded_group(Block& block, const Body& body) {
  std::tuple<Rates<Register>, Rates<Scaled<Register>>, Rates<Scaled<double>>> chains;
  for_each_stored_chain(
      block, [&]<class T>(In<T>, const auto& lanes) { body(lanes, std::get<Rates<T>>(chains)); });
}

}  // namespace

void code_mttdl_kernel(Block& block) {
  for_each_coded_group(block, []<class T>(const auto& lanes, Rates<T>& chain) {
    const auto group = lanes.group();
    fill_rates(group, T(group.failure_rate), code_of(lanes.block), chain, lanes.block.checkpoint);
    const T mttdl = limit_of(fate(chain, Healthy{}, nonzero(T(0.0))).time);
    lanes.write(0, lanes.in_form(mttdl / T(group.groups)));
  });
}

void code_gradient_kernel(Block& block) {
  for_each_coded_group(block, []<class T>(const auto& lanes, Rates<T>& chain) {
    const auto group = lanes.group();
    write_gradient(lanes, code_gradient(group, code_of(lanes.block), chain, lanes.block.checkpoint),
                   group.groups);
  });
}

}  // namespace mttdl
