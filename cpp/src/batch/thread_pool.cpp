#include "batch/thread_pool.hpp"

#include <array>
#include <thread>

#include "batch/cpu_affinity.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace mttdl {
namespace {

using namespace std::chrono_literals;

constexpr auto idle_timeout = 300us;
constexpr auto min_streak_time = 200us;

// A helper's slot points to one of these two markers, or to the job submitted to it; an unused slot
// is null. There is no lock, so nothing can be left locked by a fork.
char waiting, working;
std::array<std::atomic<void*>, 1024> slots;

// This thread's latest run of batches that followed each other closely.
struct Streak {
  Clock::time_point start, end;
};
Streak& streak() {
  thread_local Streak latest;
  return latest;
}

bool compare_and_swap(std::atomic<void*>& slot, void* from, void* to) {
  return slot.load() == from && slot.compare_exchange_strong(from, to);
}

void clear_slots_after_fork() {
#ifndef _WIN32
  [[maybe_unused]] static const int registered = pthread_atfork(nullptr, nullptr, [] {
    for (auto& slot : slots) slot = nullptr;
  });
#endif
}

}  // namespace

Job::Job(std::function<void()> work, std::function<void()> finish)
    : work_(std::move(work)), finish_(std::move(finish)) {}

bool Job::submit() {
  std::fegetenv(&float_environment_);
  for (auto& slot : slots) {
    slot_ = &slot;
    if (compare_and_swap(slot, &waiting, this)) return true;
    if (slot.load() != nullptr) continue;
    clear_slots_after_fork();
    if (!compare_and_swap(slot, nullptr, this)) continue;
    try {
      const CpuMigration migration;
      std::thread helper([migration, &slot] {
        migration.from_child();
        serve(slot);
      });
      migration.from_parent(helper);
      helper.detach();
      return true;
    } catch (const std::exception&) {
      slot = nullptr;  // The system has no more threads to give.
      return false;
    }
  }
  return false;
}

bool Job::cancel() { return compare_and_swap(*slot_, this, &waiting); }

void Job::serve(std::atomic<void*>& slot) {
  while (true) {
    const bool called =
        spin_until([&] { return slot.load() != &waiting; }, Clock::now() + idle_timeout);
    if (!called && compare_and_swap(slot, &waiting, nullptr)) return;
    void* const submitted = slot.load();
    if (submitted == &waiting || !compare_and_swap(slot, submitted, &working)) continue;
    Job& job = *static_cast<Job*>(submitted);
    std::fesetenv(&job.float_environment_);
    job.work_();
    // The caller's next batch must find this helper free, and may destroy the job at any moment.
    const auto finish = std::move(job.finish_);
    slot = &waiting;
    finish();
  }
}

void record_parallelizable_batch(Clock::time_point start) {
  Streak& latest = streak();
  if (start - latest.end > idle_timeout) latest.start = start;
  latest.end = Clock::now();
}

bool helpers_in_demand(Clock::time_point now) {
  const Streak& latest = streak();
  return now - latest.end < idle_timeout && latest.end - latest.start > min_streak_time;
}

}  // namespace mttdl
