// The threads that help a caller.
//
// Starting one takes as long as 50,000 quick points do, so it stays for an instant after its job,
// in case a loop of calls brings the next. Then it ends: an idle process has none.
#pragma once

#include <atomic>
#include <cfenv>
#include <chrono>
#include <functional>
#include <thread>

namespace mttdl {

using Clock = std::chrono::steady_clock;

// Work for one helper. Neither function throws.
class Job {
 public:
  // After `finish` has begun, the helper touches nothing but what that does.
  Job(std::function<void()> work, std::function<void()> finish);

  // Hands the job to a helper, with this thread's floating-point mode. False if there is none.
  bool offer();
  // True if no helper has begun it, and now none will.
  bool withdraw();

 private:
  static void serve(std::atomic<void*>& post);

  std::function<void()> work_, finish_;
  std::fenv_t mode_{};
  std::atomic<void*>* post_ = nullptr;
};

// Waits without sleeping, which would take longer than what it waits for. False at the deadline.
template <class Condition>
bool spin_until(const Condition& condition, Clock::time_point deadline) {
  for (unsigned round = 1; !condition(); ++round) {
    if (Clock::now() > deadline) return false;
    if (round % 128 == 0) std::this_thread::yield();
  }
  return true;
}

// A caller notes each batch that helpers could have shared. They are in demand once such batches
// have followed each other closely for longer than it takes to start one.
void note_shareable_batch(Clock::time_point start);
bool helpers_in_demand(Clock::time_point now);

}  // namespace mttdl
