// A parallel loop over a range of work items, with work stealing.
//
// The calling thread starts alone. It spawns helper threads once its speed shows that the rest of
// the work will repay them, or at once for very many items or in a loop of calls. They inherit the
// caller's CPU affinity.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <list>
#include <mutex>
#include <vector>

#include "batch/block.hpp"
#include "batch/thread_pool.hpp"

namespace mttdl {

class ParallelFor {
 public:
  struct Range {
    Index first;
    Index end;

    [[nodiscard]] Index size() const { return end - first; }
  };
  // Gives one thread its ranges. Where items are too quick to share one by one, it can ask for
  // more at a time, and gets as many if it has that many left.
  struct NextRange {
    ParallelFor& loop;
    std::size_t thread;

    Range operator()(Index least = 1) const { return loop.next_range(thread, least); }
  };
  // Work runs once on each thread, takes ranges until one is empty, and often calls the checkpoint.
  using Work = std::function<void(const NextRange&, const Checkpoint&)>;

  // `interrupt` is called on the calling thread about 20 times a second, and may throw.
  ParallelFor(Index items, int threads, const Checkpoint& interrupt)
      : items_(items), threads_(threads), interrupt_(interrupt) {
    remaining_.reserve(static_cast<std::size_t>(threads));
    remaining_.push_back({0, items});
  }

  // Rethrows the first exception of any thread, after all have stopped.
  template <class Function>
  void run(const Function& work) {
    run_work(std::cref(work));  // A reference needs no allocation.
  }

 private:
  struct Stopped : std::exception {};

  void run_work(const Work& work);
  Range next_range(std::size_t thread, Index least);
  void await_helpers();
  void run_helper(std::size_t thread);
  void spawn_helpers(Index helpers);
  void caller_checkpoint();
  void stop_with_current_exception();

  Index items_;
  int threads_;
  Checkpoint interrupt_;
  const Work* work_ = nullptr;
  std::atomic<bool> stopped_{false};

  Clock::time_point started_;
  Clock::time_point last_interrupt_;
  bool may_spawn_ = true;
  std::list<Job> jobs_;

  std::mutex mutex_;
  std::vector<Range> remaining_;  // what each thread has left
  Index taken_ = 0;
  std::condition_variable helper_finished_;
  std::atomic<std::size_t> finished_ = 0;  // changes under the mutex
  std::exception_ptr error_;
};

}  // namespace mttdl
