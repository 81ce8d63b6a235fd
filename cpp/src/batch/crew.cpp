#include "batch/crew.hpp"

#include <algorithm>
#include <cfenv>
#include <system_error>

#include "batch/cpu_spread.hpp"

namespace mttdl {
namespace {

using namespace std::chrono_literals;

// On a virtual machine, a thread can take 200 us to start and to join.
constexpr auto time_to_judge = 50us;
constexpr auto worth_sharing = 500us;
constexpr auto interrupt_interval = 50ms;
constexpr Index longest_range = 128;

}  // namespace

// A thread works through a stretch of its own, and then takes over half of the longest one left.
// Threads that took turns would fault in, and so clear, the same huge pages of a new array.
Crew::Range Crew::take(std::size_t thread) {
  const std::scoped_lock lock(mutex_);
  Range& own = shares_[thread];
  if (own.size() == 0) {
    Range& longest = *std::ranges::max_element(shares_, {}, &Range::size);
    const Range half{longest.first + longest.size() / 2, longest.end};
    longest.end = half.first;
    own = half;
  }
  const Index first = own.first;
  own.first +=
      std::min(own.size(), std::clamp<Index>(own.size() / (Index{4} * threads_), 1, longest_range));
  return {first, own.first};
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
  (*work_)([this] { return take(0); },
           {[](void* crew) { static_cast<Crew*>(crew)->lead_checkpoint(); }, this});
  while (true) {
    {
      std::unique_lock lock(mutex_);
      const auto all_finished = [&] { return finished_ == helpers_.size(); };
      if (helper_finished_.wait_for(lock, interrupt_interval, all_finished)) return;
    }
    interrupt_();
  }
}

void Crew::help(std::size_t thread) {
  const auto check = [](void* crew) {
    if (static_cast<Crew*>(crew)->stopped_.load(std::memory_order_relaxed)) throw Stopped{};
  };
  try {
    (*work_)([=, this] { return take(thread); }, {check, this});
  } catch (...) {
    stop_with_current_exception();
  }
  const std::scoped_lock lock(mutex_);
  ++finished_;
  helper_finished_.notify_one();
}

void Crew::hire() {
  hired_ = true;
  std::unique_lock lock(mutex_);
  const auto wanted = static_cast<std::size_t>(std::min<Index>(threads_ - 1, shares_[0].size()));
  shares_.resize(1 + wanted, {0, 0});
  lock.unlock();
  const CpuSpread spread;
  try {
    for (std::size_t i = 1; i <= wanted; ++i) {
      spread.from_parent(helpers_.emplace_back([=, this] {
        spread.from_child();
        help(i);
      }));
    }
  } catch (const std::system_error&) {
    return;  // The system has no more threads to give; those that run do all the work.
  }
}

void Crew::lead_checkpoint() {
  if (stopped_.load(std::memory_order_relaxed)) throw Stopped{};
  const auto now = Clock::now();
  if (!hired_ && now - started_ > time_to_judge) {
    const std::chrono::duration<double> elapsed = now - started_;
    const auto [taken, items] = shares_[0];
    if (elapsed * (items - taken) > worth_sharing * taken) hire();
  }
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
