// Shares a range of work items between threads.
//
// The calling thread starts alone, and calls for help only once its pace shows that the rest will
// repay it, or at once in a loop of calls. Helpers inherit the caller's CPU affinity.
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
#include "batch/helpers.hpp"

namespace mttdl {

class Crew {
 public:
  struct Range {
    Index first;
    Index end;

    [[nodiscard]] Index size() const { return end - first; }
  };
  using Take = std::function<Range()>;
  // Runs once on each thread. It takes ranges until one is empty, and passes the checkpoint often.
  using Work = std::function<void(const Take&, const Checkpoint&)>;

  // `interrupt` is called on the calling thread about 20 times a second, and may throw.
  Crew(Index items, int threads, const Checkpoint& interrupt)
      : items_(items), threads_(threads), interrupt_(interrupt), shares_{{0, items}} {}

  // Rethrows the first exception of any thread, after all have stopped.
  void run(const Work& work);

 private:
  struct Stopped : std::exception {};

  Range take(std::size_t thread);
  void await_helpers();
  void help(std::size_t thread);
  void hire(Index helpers);
  void lead_checkpoint();
  void stop_with_current_exception();

  Index items_;
  int threads_;
  Checkpoint interrupt_;
  const Work* work_ = nullptr;
  std::atomic<bool> stopped_{false};

  Clock::time_point started_;
  Clock::time_point last_interrupt_;
  bool may_hire_ = true;
  std::list<Job> jobs_;

  std::mutex mutex_;
  std::vector<Range> shares_;  // what each thread has left
  Index taken_ = 0;
  std::condition_variable helper_finished_;
  std::atomic<std::size_t> finished_ = 0;  // changes under the mutex
  std::exception_ptr error_;
};

}  // namespace mttdl
