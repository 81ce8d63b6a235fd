// The durability of 17 data disks with more and more parities, from C++.
#include <cstdio>
#include <exception>
#include <mttdl/mttdl.hpp>

int main() try {
  std::puts("parity mttdl_hours nines d_log_mttdl/d_growth");
  for (int parity = 1; parity <= 6; ++parity) {
    const mttdl::Group group{.data = 17,
                             .parity = static_cast<double>(parity),
                             .failure_rate = 4e-6,
                             .repair_rate = 1.0 / 24,
                             .growth = 0.5};
    std::printf("%d %.15g %.15g %.15g\n", parity, mttdl::mttdl(group), mttdl::nines(group),
                mttdl::log_mttdl_grad(group).growth);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
