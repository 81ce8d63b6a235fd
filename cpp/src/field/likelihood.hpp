// The likelihood of a failure log. likelihood.cpp has its formula.
#pragma once

#include <vector>

#include "batch/block.hpp"
#include "field/sufficient_statistics.hpp"

namespace mttdl::field {

// Returns the log-likelihood, and then its derivatives in log_growth, burst_share,
// burst_continuation, unit_variance and the logarithm of each event rate. It leaves out each
// failure's own log(event rate), which the caller adds, and a constant.
std::vector<double> log_likelihood(const SufficientStatistics& statistics,
                                   const Parameters& parameters, int threads,
                                   const Checkpoint& interrupt);

}  // namespace mttdl::field
