#include "batch/parallel_for.hpp"

#include <algorithm>
#include <cfenv>

namespace mttdl {
namespace {

using namespace std::chrono_literals;

// On a virtual machine, a thread can take 200 us to start and to join.
constexpr auto probe_time = 50us;
constexpr auto min_parallel_time = 500us;
constexpr auto interrupt_interval = 50ms;
constexpr Index max_range_size = 128;
constexpr Index min_items_per_helper = 8;
// So many of the quickest blocks take about min_parallel_time.
constexpr Index surely_enough_items = 4096;

// The mutex is held for nanoseconds, and going to sleep on it would cost microseconds.
std::unique_lock<std::mutex> spin_then_lock(std::mutex& mutex) {
  for (int attempt = 0; attempt < 100; ++attempt) {
    if (std::unique_lock lock(mutex, std::try_to_lock); lock) return lock;
  }
  return std::unique_lock(mutex);
}

// Takes up to `count` items off the end of a range.
ParallelFor::Range split_off(ParallelFor::Range& range, Index count) {
  const Index end = range.end;
  range.end -= std::min(count, range.size());
  return {range.end, end};
}

}  // namespace

// A thread works through its own range, and then steals half of the longest one left. Threads that
// took turns would fault in, and so clear, the same huge pages of a new array.
ParallelFor::Range ParallelFor::next_range(std::size_t thread, Index least) {
  const auto lock = spin_then_lock(mutex_);
  Range& own = remaining_[thread];
  if (own.size() == 0) {
    Range& longest = *std::ranges::max_element(remaining_, {}, &Range::size);
    own = split_off(longest, std::max((longest.size() + 1) / 2, least));
  }
  const Index first = own.first;
  // A thread that is still alone takes less, to leave work for the helpers that it may spawn.
  const Index parts = remaining_.size() > 1 ? threads_ : Index{4} * threads_;
  own.first += std::min(own.size(), std::clamp<Index>(own.size() / parts, least, max_range_size));
  taken_ += own.first - first;
  return {first, own.first};
}

void ParallelFor::run_work(const Work& work) {
  work_ = &work;
  started_ = last_interrupt_ = Clock::now();
  const bool parallelizable = threads_ > 1 && items_ >= min_items_per_helper;
  try {
    if (parallelizable && (items_ >= surely_enough_items || helpers_in_demand(started_)))
      spawn_helpers(items_ / min_items_per_helper);
    work({*this, 0},
         {[](void* self) { static_cast<ParallelFor*>(self)->caller_checkpoint(); }, this});
  } catch (...) {
    stop_with_current_exception();
  }
  await_helpers();
  if (parallelizable) record_parallelizable_batch(started_);
  if (error_) std::rethrow_exception(error_);
}

void ParallelFor::await_helpers() {
  if (jobs_.empty()) return;
  const auto begun = static_cast<std::size_t>(
      std::ranges::count_if(jobs_, [](Job& job) { return !job.cancel(); }));
  const auto all_finished = [&] { return finished_ == begun; };
  spin_until(all_finished, Clock::now() + probe_time);  // Each is on its last item.
  while (true) {
    {
      auto lock = spin_then_lock(mutex_);
      if (helper_finished_.wait_for(lock, interrupt_interval, all_finished)) return;
    }
    try {
      if (!stopped_) interrupt_();
    } catch (...) {
      stop_with_current_exception();
    }
  }
}

void ParallelFor::run_helper(std::size_t thread) {
  const auto check = [](void* self) {
    if (static_cast<ParallelFor*>(self)->stopped_.load(std::memory_order_relaxed)) throw Stopped{};
  };
  try {
    (*work_)({*this, thread}, {check, this});
  } catch (...) {
    stop_with_current_exception();
  }
}

void ParallelFor::spawn_helpers(Index helpers) {
  const auto wanted = static_cast<std::size_t>(std::min<Index>(threads_ - 1, helpers));
  may_spawn_ = helpers < threads_ - 1;
  if (wanted <= jobs_.size()) return;
  {
    const auto lock = spin_then_lock(mutex_);
    // In a loop of calls, equal parts give each thread the items that are still in its cache.
    while (remaining_.size() <= wanted) {
      const auto sharers = static_cast<Index>(2 + wanted - remaining_.size());
      remaining_.push_back(split_off(remaining_[0], remaining_[0].size() / sharers));
    }
  }
  const auto finish = [this] {
    const auto lock = spin_then_lock(mutex_);
    ++finished_;
    helper_finished_.notify_one();
  };
  for (std::size_t thread = 1 + jobs_.size(); thread <= wanted; ++thread) {
    if (jobs_.emplace_back([=, this] { run_helper(thread); }, finish).submit()) continue;
    jobs_.pop_back();  // The threads that are running do all the work.
    return;
  }
}

void ParallelFor::caller_checkpoint() {
  if (stopped_.load(std::memory_order_relaxed)) throw Stopped{};
  const auto now = Clock::now();
  if (may_spawn_ && now - started_ > probe_time) {
    const std::chrono::duration<double> elapsed = now - started_;
    auto lock = spin_then_lock(mutex_);
    const Index taken = taken_;
    lock.unlock();
    if (elapsed * (items_ - taken) > min_parallel_time * taken) {
      spawn_helpers(static_cast<Index>(jobs_.size()) + items_ - taken);
      may_spawn_ = false;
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

void ParallelFor::stop_with_current_exception() {
  const std::scoped_lock lock(mutex_);
  if (!error_) error_ = std::current_exception();
  stopped_ = true;
}

}  // namespace mttdl
