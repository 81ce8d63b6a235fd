// Linux often starts a thread on its parent's CPU, and moves one of them only at the next scheduler
// tick, milliseconds later. Barring that CPU for an instant moves the new thread at once.
#pragma once

#include <algorithm>
#include <thread>

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

namespace mttdl {

inline int usable_cpus() {
#ifdef __linux__
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
    return CPU_COUNT(&allowed);
#endif
  return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
}

// Moves a new thread off its parent's CPU. Either may be kept waiting, so both make their call.
class CpuMigration {
#ifdef __linux__
 public:
  CpuMigration() {
    const int own = sched_getcpu();
    usable_ = own >= 0 && sched_getaffinity(0, sizeof(allowed_), &allowed_) == 0 &&
              CPU_COUNT(&allowed_) > 1;
    others_ = allowed_;
    if (usable_) CPU_CLR(static_cast<std::size_t>(own), &others_);
  }

  void from_parent(std::thread& child) const { nudge(child.native_handle()); }
  void from_child() const { nudge(pthread_self()); }

 private:
  void nudge(pthread_t thread) const {
    if (!usable_) return;
    pthread_setaffinity_np(thread, sizeof(others_), &others_);
    pthread_setaffinity_np(thread, sizeof(allowed_), &allowed_);
  }

  cpu_set_t allowed_{};
  cpu_set_t others_{};
  bool usable_;
#else
 public:
  void from_parent(std::thread& /*child*/) const {}
  void from_child() const {}
#endif
};

}  // namespace mttdl
