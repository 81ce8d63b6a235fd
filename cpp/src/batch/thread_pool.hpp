// A pool of short-lived helper threads.
//
// Starting a thread takes as long as 50,000 quick points do, so it waits briefly after its job, in
// case a loop of calls brings the next. Then it ends: an idle process has no helpers.
#pragma once

#include <atomic>
#include <cfenv>
#include <chrono>
#include <functional>
#include <thread>

namespace mttdl {

using Clock = std::chrono::steady_clock;

// A job is the work of one helper. Neither of its functions may throw.
class Job {
 public:
  // After `finish` has begun, the helper touches nothing but what that does.
  Job(std::function<void()> work, std::function<void()> finish);

  // Hands the job and this thread's floating-point environment to a helper. Returns false if no
  // thread can be started.
  bool submit();
  // Returns true if no helper has begun the job, and now none will.
  bool cancel();

 private:
  static void serve(std::atomic<void*>& slot);

  std::function<void()> work_, finish_;
  std::fenv_t float_environment_{};
  std::atomic<void*>* slot_ = nullptr;
};

// Busy-waits, since sleeping would take longer than the wait. Returns false at the deadline.
template <class Condition>
bool spin_until(const Condition& condition, Clock::time_point deadline) {
  for (unsigned round = 1; !condition(); ++round) {
    if (Clock::now() > deadline) return false;
    if (round % 128 == 0) std::this_thread::yield();
  }
  return true;
}

// A caller records each batch that could have run in parallel. Helpers are in demand once such
// batches have followed each other closely for longer than it takes to start a thread.
void record_parallelizable_batch(Clock::time_point start);
bool helpers_in_demand(Clock::time_point now);

}  // namespace mttdl
