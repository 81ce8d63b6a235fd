// Kernels raise and clear the floating-point flags as they search for a route. Callers such as
// numpy.vectorize read those flags afterwards, and must find their own.
#pragma once

#include <cfenv>

namespace mttdl {

class KeepFloatFlags {
 public:
  KeepFloatFlags() { std::fegetexceptflag(&saved_, FE_ALL_EXCEPT); }
  // Setting the flags costs far more than reading them.
  ~KeepFloatFlags() {
    std::fexcept_t now{};
    std::fegetexceptflag(&now, FE_ALL_EXCEPT);
    if (now != saved_) std::fesetexceptflag(&saved_, FE_ALL_EXCEPT);
  }
  KeepFloatFlags(const KeepFloatFlags&) = delete;
  KeepFloatFlags& operator=(const KeepFloatFlags&) = delete;

 private:
  std::fexcept_t saved_{};
};

}  // namespace mttdl
