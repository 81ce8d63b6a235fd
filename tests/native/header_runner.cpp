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

void print(const std::array<double, 10>& x) {
  const mttdl::Group group{x[0], x[1], x[2], x[3],
                           x[4], x[5], x[6], static_cast<mttdl::Repair>(static_cast<int>(x[7])),
                           x[8]};
  const mttdl::Gradient slopes = mttdl::log_mttdl_grad(group);
  for (const double value :
       {mttdl::mttdl(group), mttdl::log_mttdl(group), mttdl::loss_probability(group, x[9]),
        mttdl::log_loss_probability(group, x[9]), mttdl::nines(group, x[9]), slopes.value,
        slopes.failure_rate, slopes.repair_rate, slopes.growth, slopes.max_failure_rate,
        slopes.read_error}) {
    std::printf("%.17g ", value);
  }
  std::puts("");
}

}  // namespace

int main() try {
  std::array<double, 10> numbers{};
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
