// The loops of the kernels that need a matrix exponential.
#pragma once

#include "batch/subset.hpp"
#include "engine/kernels.hpp"
#include "engine/matrix_square.hpp"
#include "mttdl/solve/transition.hpp"

namespace mttdl {

inline constexpr std::size_t most_states_in_lanes = 32;

// Small matrices run side by side in SIMD lanes. A large one fills the registers by itself.
struct BlockedSquare {
  const Checkpoint& checkpoint;

  void operator()(std::size_t order, const Register* matrix, Register* result) const {
    detail::PlainSquare{}(order, matrix, result);
  }
  void operator()(std::size_t order, const double* matrix, double* result) const {
    MatrixSquare::run(static_cast<Index>(order), matrix, result, checkpoint);
  }
};

template <class Body>
void for_each_matrix(Block& block, std::size_t states, const Body& body) {
  if (states <= most_states_in_lanes) return for_each_lanes<detail::Scaled<Register>>(block, body);
  for_each_lanes<detail::Scaled<double>>(block, body);
}

// Where the matrix route has a result. It notes a refusal of the rest.
template <class B>
detail::Mask<B> solved(const Lanes<B>& lanes, const detail::Scaled<B>& result) {
  using detail::any;
  const auto numbers = result.mantissa == result.mantissa;
  if (any(!numbers)) lanes.block.status |= status::refused;
  return numbers;
}

template <class B>
B noting_refusal(const Lanes<B>& lanes, const detail::Scaled<B>& source, const B& result) {
  using detail::select;
  return select(solved(lanes, source), result, B(detail::not_a_number));
}

// Gives the points that the quicker routes left unproven to the matrix route.
template <class Body>
void finish_with_matrix(Block& block, std::size_t states, const Body& body) {
  finish_with(block, [&](Block& rest) { for_each_matrix(rest, states, body); });
}

}  // namespace mttdl
