// Kernels raise and clear the floating-point flags as they search for a route. Callers such as
// numpy.vectorize read those flags afterwards, and must find their own.
#pragma once

#include <cfenv>

namespace mttdl {

class KeepFloatFlags {
 public:
  KeepFloatFlags() { std::fegetexceptflag(&saved_, kept); }
  // Setting the flags costs far more than reading them.
  ~KeepFloatFlags() {
    std::fexcept_t now{};
    std::fegetexceptflag(&now, kept);
    if (now != saved_) std::fesetexceptflag(&saved_, kept);
  }
  KeepFloatFlags(const KeepFloatFlags&) = delete;
  KeepFloatFlags& operator=(const KeepFloatFlags&) = delete;

 private:
  // Nearly any arithmetic raises FE_INEXACT, so nobody can rely on that one.
  static constexpr int kept = FE_ALL_EXCEPT & ~FE_INEXACT;
  std::fexcept_t saved_{};
};

}  // namespace mttdl
