#include "batch/crew.hpp"

#include <algorithm>
#include <cfenv>

namespace mttdl {
namespace {

using namespace std::chrono_literals;

// On a virtual machine, a thread can take 200 us to start and to join.
constexpr auto time_to_judge = 50us;
constexpr auto worth_sharing = 500us;
constexpr auto interrupt_interval = 50ms;
constexpr Index longest_range = 128;
constexpr Index items_worth_a_helper = 8;  // that is already waiting

// For a lock that is held for nanoseconds, where going to sleep would cost microseconds.
std::unique_lock<std::mutex> lock_eagerly(std::mutex& mutex) {
  for (int attempt = 0; attempt < 100; ++attempt) {
    if (std::unique_lock lock(mutex, std::try_to_lock); lock) return lock;
  }
  return std::unique_lock(mutex);
}

}  // namespace

// A thread works through a stretch of its own, and then takes over half of the longest one left.
// Threads that took turns would fault in, and so clear, the same huge pages of a new array.
Crew::Range Crew::take(std::size_t thread) {
  const auto lock = lock_eagerly(mutex_);
  Range& own = shares_[thread];
  if (own.size() == 0) {
    Range& longest = *std::ranges::max_element(shares_, {}, &Range::size);
    const Range half{longest.first + longest.size() / 2, longest.end};
    longest.end = half.first;
    own = half;
  }
  const Index first = own.first;
  // A thread that is still alone leaves more for the help that it may call.
  const Index parts = Index{threads_} * (shares_.size() > 1 ? 1 : 4);
  own.first += std::min(own.size(), std::clamp<Index>(own.size() / parts, 1, longest_range));
  taken_ += own.first - first;
  return {first, own.first};
}

void Crew::run(const Work& work) {
  work_ = &work;
  started_ = last_interrupt_ = Clock::now();
  const bool shareable = threads_ > 1 && items_ >= items_worth_a_helper;
  try {
    if (shareable && helpers_in_demand(started_)) hire(items_ / items_worth_a_helper);
    work([this] { return take(0); },
         {[](void* crew) { static_cast<Crew*>(crew)->lead_checkpoint(); }, this});
  } catch (...) {
    stop_with_current_exception();
  }
  await_helpers();
  if (shareable) note_shareable_batch(started_);
  if (error_) std::rethrow_exception(error_);
}

void Crew::await_helpers() {
  if (jobs_.empty()) return;
  const auto begun = static_cast<std::size_t>(
      std::ranges::count_if(jobs_, [](Job& job) { return !job.withdraw(); }));
  const auto all_finished = [&] { return finished_ == begun; };
  spin_until(all_finished, Clock::now() + time_to_judge);  // They are on their last block.
  while (true) {
    {
      auto lock = lock_eagerly(mutex_);
      if (helper_finished_.wait_for(lock, interrupt_interval, all_finished)) return;
    }
    try {
      if (!stopped_) interrupt_();
    } catch (...) {
      stop_with_current_exception();
    }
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
}

void Crew::hire(Index helpers) {
  const auto wanted = static_cast<std::size_t>(std::min<Index>(threads_ - 1, helpers));
  may_hire_ = helpers < threads_ - 1;
  if (wanted <= jobs_.size()) return;
  {
    const auto lock = lock_eagerly(mutex_);
    shares_.resize(1 + wanted, {0, 0});
  }
  const auto finish = [this] {
    const auto lock = lock_eagerly(mutex_);
    ++finished_;
    helper_finished_.notify_one();
  };
  for (std::size_t thread = 1 + jobs_.size(); thread <= wanted; ++thread) {
    if (jobs_.emplace_back([=, this] { help(thread); }, finish).offer()) continue;
    jobs_.pop_back();  // Those that run do all the work.
    return;
  }
}

void Crew::lead_checkpoint() {
  if (stopped_.load(std::memory_order_relaxed)) throw Stopped{};
  const auto now = Clock::now();
  if (may_hire_ && now - started_ > time_to_judge) {
    const std::chrono::duration<double> elapsed = now - started_;
    auto lock = lock_eagerly(mutex_);
    const Index taken = taken_;
    lock.unlock();
    if (elapsed * (items_ - taken) > worth_sharing * taken) {
      hire(static_cast<Index>(jobs_.size()) + items_ - taken);
      may_hire_ = false;
    }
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
