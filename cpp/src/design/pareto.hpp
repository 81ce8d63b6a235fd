// The layouts that no other beats.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace mttdl {

struct Layout {
  double data;
  double parity;
  double durability;
};

// The indices of the layouts that no other matches on storage overhead (parity / data), repair
// reads (data) and durability while beating on one of them. The layouts are distinct.
std::vector<std::size_t> pareto_front(std::span<const Layout> layouts);

}  // namespace mttdl
