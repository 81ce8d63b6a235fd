#include "design/pareto.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <numeric>

namespace mttdl {

std::vector<std::size_t> pareto_front(std::span<const Layout> layouts) {
  // In this order, whatever beats a layout comes before it.
  std::vector<std::size_t> order(layouts.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::sort(order.begin(), order.end(), [&](std::size_t i, std::size_t j) {
    const Layout& a = layouts[i];
    const Layout& b = layouts[j];
    return std::pair(a.parity / a.data, a.data) < std::pair(b.parity / b.data, b.data);
  });

  // The best durability so far within each number of reads; it rises with the reads.
  std::map<double, double> staircase;
  std::vector<std::size_t> front;
  for (const std::size_t index : order) {
    const Layout& layout = layouts[index];
    auto wider = staircase.upper_bound(layout.data);
    if (wider != staircase.begin() && std::prev(wider)->second >= layout.durability) continue;
    while (wider != staircase.end() && wider->second <= layout.durability) {
      wider = staircase.erase(wider);
    }
    staircase[layout.data] = layout.durability;
    front.push_back(index);
  }
  return front;
}

}  // namespace mttdl
