// An LU of the whole matrix loses every digit, because its smallest eigenvalue is the difference of
// the rates out of and back into state 0. So the chain is cut there: the LU gives the length of one
// excursion from state 0 and its chance of ending in data loss, and MTTDL is their ratio.
#include "chain/sparse_lu.hpp"

#include <Eigen/SparseLU>
#include <cfenv>
#include <memory>
#include <optional>

#include "batch/chain_view.hpp"
#include "batch/lanes.hpp"
#include "mttdl/solve/elimination.hpp"

namespace mttdl {
namespace {

using Chain = ChainView<double, Lanes<double>>;

// Where an excursion can be trusted to this, the LU's answer stands.
constexpr double tolerance = 1e-10;
constexpr int out_of_range = FE_OVERFLOW | FE_UNDERFLOW;

class ExcursionSolver {
 public:
  explicit ExcursionSolver(Index states)
      : matrix_(states, states), totals_(states), sources_(states, outcomes) {
    matrix_.reserve(Eigen::VectorXi::Constant(states, 3));
    for (Index column = 0; column < states; ++column) {
      for (Index row = std::max<Index>(column - 1, 0); row < std::min(column + 2, states); ++row) {
        matrix_.insert(row, column) = 1;
      }
    }
    matrix_.makeCompressed();
    // The diagonal dominates, and exchanging rows would mix small entries with large ones.
    lu_.setPivotThreshold(0);
    lu_.analyzePattern(matrix_);
  }

  // Nothing if the excursion leaves the double range, or is so long that the LU loses its digits.
  template <class Initial>
  std::optional<double> mttdl(const Chain& chain, const Initial& initial) {
    if (std::fetestexcept(out_of_range) != 0) std::feclearexcept(out_of_range);
    assemble(chain);
    lu_.factorize(matrix_);
    if (lu_.info() != Eigen::Success) return std::nullopt;
    solution_ = lu_.solve(sources_);
    if (std::fetestexcept(out_of_range) != 0 || !(solution_.array() >= 0).all())
      return std::nullopt;

    // Each jump on the way adds a few roundings to the error.
    sources_ = totals_.asDiagonal() * solution_;
    jumps_ = lu_.solve(sources_);
    if (!(jumps_.array().abs() * (4 * DBL_EPSILON) <= tolerance * solution_.array()).all()) {
      return std::nullopt;
    }

    const double from_zero = solution_(0, time) / solution_(0, loss);
    double result = detail::initial_share<double>(initial, 0) * from_zero;
    for (Index i = 1; i < states(); ++i) {
      const auto share = detail::initial_share<double>(initial, static_cast<std::size_t>(i));
      result += share * (solution_(i, time) + solution_(i, back) * from_zero);
    }
    return std::isnormal(result) ? std::optional(result) : std::nullopt;
  }

 private:
  enum Outcome : std::uint8_t { time, loss, back, outcomes };
  using Outcomes = Eigen::Matrix<double, Eigen::Dynamic, outcomes>;

  [[nodiscard]] Index states() const { return matrix_.rows(); }

  void assemble(const Chain& chain) {
    for (Index i = 0; i < states(); ++i) {
      const auto rates = chain[static_cast<std::size_t>(i)];
      const bool last = i + 1 == states();
      matrix_.coeffRef(i, i) = totals_[i] = rates.total();
      if (!last) matrix_.coeffRef(i, i + 1) = -rates.forward;
      if (i > 0) matrix_.coeffRef(i, i - 1) = i > 1 ? -rates.step : 0;
      sources_(i, time) = 1;
      sources_(i, loss) = rates.loss + (last ? rates.forward : 0);
      sources_(i, back) = rates.reset + (i == 1 ? rates.step : 0);
    }
  }

  Eigen::SparseMatrix<double> matrix_;
  Eigen::SparseLU<Eigen::SparseMatrix<double>, Eigen::NaturalOrdering<int>> lu_;
  Eigen::VectorXd totals_;
  Outcomes sources_, solution_, jumps_;
};

void run(Block& block) {
  using Wide = detail::Scaled<double>;
  if (!block.scratch) {
    block.scratch = std::make_shared<ExcursionSolver>(static_cast<Index>(block.options.states));
  }
  auto& solver = *static_cast<ExcursionSolver*>(block.scratch.get());
  for (int point = 0; point < block.count; ++point) {
    const Lanes<double> lanes(block, point);
    const Chain chain{lanes, block};
    const auto result =
        chain.with_initial([&](const auto& initial) { return solver.mttdl(chain, initial); });
    if (result) {
      lanes.write(0, lanes.in_form(*result));
    } else {
      const ChainView<Wide, Lanes<double>> wide{lanes, block};
      lanes.write(0, lanes.in_form(limit_of(wide.with_initial([&](const auto& initial) {
        return fate(wide, initial, nonzero(Wide(0.0))).time;
      }))));
    }
    block.checkpoint();
  }
}

}  // namespace

const Kernel sparse_lu_kernel{"chain_sparse_lu", run, chain_parameters, 1};

}  // namespace mttdl
