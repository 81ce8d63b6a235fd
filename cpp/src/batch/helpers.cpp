#include "batch/helpers.hpp"

#include <array>
#include <thread>

#include "batch/cpu_spread.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace mttdl {
namespace {

using namespace std::chrono_literals;

constexpr auto patience = 300us;
constexpr auto worth_starting = 500us;

// A helper's post holds one of these two, or the job that is offered to it; a vacant one holds
// null. There is no lock, so nothing can be left locked by a fork.
char waiting, working;
std::array<std::atomic<void*>, 1024> posts;

// This thread's latest run of batches that followed each other closely.
struct Streak {
  Clock::time_point start, end;
};
Streak& streak() {
  thread_local Streak latest;
  return latest;
}

bool change(std::atomic<void*>& post, void* from, void* to) {
  return post.load() == from && post.compare_exchange_strong(from, to);
}

void vacate_after_fork() {
#ifndef _WIN32
  [[maybe_unused]] static const int registered = pthread_atfork(nullptr, nullptr, [] {
    for (auto& post : posts) post = nullptr;
  });
#endif
}

}  // namespace

Job::Job(std::function<void()> work, std::function<void()> finish)
    : work_(std::move(work)), finish_(std::move(finish)) {}

bool Job::offer() {
  std::fegetenv(&mode_);
  for (auto& post : posts) {
    post_ = &post;
    if (change(post, &waiting, this)) return true;
    if (post.load() != nullptr) continue;
    vacate_after_fork();
    if (!change(post, nullptr, this)) continue;
    try {
      const CpuSpread spread;
      std::thread helper([spread, &post] {
        spread.from_child();
        serve(post);
      });
      spread.from_parent(helper);
      helper.detach();
      return true;
    } catch (const std::exception&) {
      post = nullptr;  // The system has no more threads to give.
      return false;
    }
  }
  return false;
}

bool Job::withdraw() { return change(*post_, this, &waiting); }

void Job::serve(std::atomic<void*>& post) {
  while (true) {
    const bool called =
        spin_until([&] { return post.load() != &waiting; }, Clock::now() + patience);
    if (!called && change(post, &waiting, nullptr)) return;
    void* const offered = post.load();
    if (offered == &waiting || !change(post, offered, &working)) continue;
    Job& job = *static_cast<Job*>(offered);
    std::fesetenv(&job.mode_);
    job.work_();
    // The caller's next batch must find this helper free, and may destroy the job at any moment.
    const auto finish = std::move(job.finish_);
    post = &waiting;
    finish();
  }
}

void note_shareable_batch(Clock::time_point start) {
  Streak& latest = streak();
  if (start - latest.end > patience) latest.start = start;
  latest.end = Clock::now();
}

bool helpers_in_demand(Clock::time_point now) {
  const Streak& latest = streak();
  return now - latest.end < patience && latest.end - latest.start > worth_starting;
}

}  // namespace mttdl
