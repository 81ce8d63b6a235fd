#include "batch/crew.hpp"

#include <algorithm>
#include <cfenv>
#include <system_error>

namespace mttdl {
namespace {

using namespace std::chrono_literals;

// Starting and joining a thread takes some tens of microseconds.
constexpr auto time_alone = 150us;
constexpr auto interrupt_interval = 50ms;

}  // namespace

// Long ranges first, so that threads seldom fault in the same page of a new array, and short ones
// last, so that they finish together.
Crew::Range Crew::take() {
  Index first = next_.load(std::memory_order_relaxed);
  Index end = 0;
  do {
    end = std::min(items_, first + std::max<Index>(1, (items_ - first) / (Index{4} * threads_)));
  } while (!next_.compare_exchange_weak(first, end, std::memory_order_relaxed));
  return {first, end};
}

void Crew::run(const Work& work) {
  work_ = &work;
  started_ = last_interrupt_ = Clock::now();
  try {
    lead();
  } catch (...) {
    stop_with_current_exception();
  }
  for (std::thread& helper : helpers_) helper.join();
  if (error_) std::rethrow_exception(error_);
}

void Crew::lead() {
  (*work_)(*this, {[](void* crew) { static_cast<Crew*>(crew)->lead_checkpoint(); }, this});
  while (true) {
    {
      std::unique_lock lock(mutex_);
      const auto all_finished = [&] { return finished_ == helpers_.size(); };
      if (helper_finished_.wait_for(lock, interrupt_interval, all_finished)) return;
    }
    interrupt_();
  }
}

void Crew::help() {
  const auto check = [](void* crew) {
    if (static_cast<Crew*>(crew)->stopped_.load(std::memory_order_relaxed)) throw Stopped{};
  };
  try {
    (*work_)(*this, {check, this});
  } catch (...) {
    stop_with_current_exception();
  }
  const std::scoped_lock lock(mutex_);
  ++finished_;
  helper_finished_.notify_one();
}

void Crew::hire() {
  hired_ = true;
  const Index wanted = std::min<Index>(threads_ - 1, items_ - next_.load());
  try {
    for (Index i = 0; i < wanted; ++i) helpers_.emplace_back([this] { help(); });
  } catch (const std::system_error&) {
    return;  // The system has no more threads to give; those that run do all the work.
  }
}

void Crew::lead_checkpoint() {
  if (stopped_.load(std::memory_order_relaxed)) throw Stopped{};
  const auto now = Clock::now();
  if (!hired_ && now - started_ > time_alone) hire();
  if (now - last_interrupt_ < interrupt_interval) return;
  // A kernel in progress relies on the floating-point flags, and a signal handler may clear them.
  std::fexcept_t flags{};
  std::fegetexceptflag(&flags, FE_ALL_EXCEPT);
  interrupt_();
  std::fesetexceptflag(&flags, FE_ALL_EXCEPT);
  last_interrupt_ = Clock::now();
}

void Crew::stop_with_current_exception() {
  const std::scoped_lock lock(mutex_);
  if (!error_) error_ = std::current_exception();
  stopped_ = true;
}

}  // namespace mttdl
