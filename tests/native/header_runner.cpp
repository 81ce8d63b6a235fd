// Prints every function of the C++ interface for each line of parameters on standard input.
#include <array>
#include <cstdio>
#include <iostream>
#include <string>

// The headers must survive what <windows.h> defines.
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define small char
#define near
#define far
#include <mttdl/mttdl.hpp>

namespace {

using Numbers = std::array<double, 15>;

void print(const Numbers& x) {
  const mttdl::Group group{x[0],  x[1],  x[2],  x[3],
                           x[4],  x[5],  x[6],  static_cast<mttdl::Repair>(static_cast<int>(x[7])),
                           x[8],  x[10], x[11], x[12],
                           x[13], x[14]};
  const mttdl::Gradient slopes = mttdl::log_mttdl_grad(group);
  const mttdl::FullGradient all = mttdl::log_mttdl_full_grad(group);
  const mttdl::Causes causes = mttdl::loss_causes(group, x[9]);
  for (const double value :
       {mttdl::mttdl(group), mttdl::log_mttdl(group), mttdl::loss_probability(group, x[9]),
        mttdl::log_loss_probability(group, x[9]), mttdl::nines(group, x[9]), slopes.value,
        slopes.failure_rate, slopes.repair_rate, slopes.growth, slopes.max_failure_rate,
        slopes.read_error, all.disaster_rate, all.burst_share, all.burst_size,
        causes.drive_failures, causes.read_error, causes.burst, causes.disaster}) {
    std::printf("%.17g ", value);
  }
  std::puts("");
}

}  // namespace

int main() try {
  Numbers numbers{};
  std::size_t filled = 0;
  for (std::string word; std::cin >> word;) {
    numbers.at(filled++) = std::stod(word);
    filled %= numbers.size();
    if (filled == 0) print(numbers);
  }
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
