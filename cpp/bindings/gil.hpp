// Releases the GIL for a computation, and lets Ctrl-C through meanwhile.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <functional>
#include <optional>
#include <utility>

#include "batch/block.hpp"
#include "batch/float_flags.hpp"
#include "thread_exit.hpp"

namespace mttdl {

// Unlike pybind11's guard, this one survives a daemon thread that is still computing at exit.
class WithoutGil {
 public:
  WithoutGil() : outer_(std::exchange(state_, PyEval_SaveThread())) {}
  ~WithoutGil() { take_gil(std::exchange(state_, outer_)); }
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;

  // Runs Python's signal handlers, and throws what they raise. The thread must hold a guard.
  static void check_signals(void* /*unused*/ = nullptr) {
    take_gil(state_);
    std::optional<pybind11::error_already_set> error;
    if (PyErr_CheckSignals() != 0) error.emplace();
    PyEval_SaveThread();
    if (error) throw pybind11::error_already_set(*error);
  }

 private:
  // At exit, Python before 3.14 ends such a thread by unwinding its stack, which aborts the process
  // if that meets a destructor. The thread waits for the end instead, as in later versions.
  static void take_gil(PyThreadState* state) noexcept {
    call_and_never_exit([](void* own) { PyEval_RestoreThread(static_cast<PyThreadState*>(own)); },
                        state);
  }

  static inline thread_local PyThreadState* state_ = nullptr;
  KeepFloatFlags flags_;
  PyThreadState* outer_;
};

// Lets Ctrl-C through, but seldom waits for the GIL.
inline std::function<void()> signal_poll() {
  using Clock = std::chrono::steady_clock;
  return [last = Clock::now()]() mutable {
    constexpr std::chrono::milliseconds interval{100};
    if (Clock::now() - last >= interval) {
      WithoutGil::check_signals();
      last = Clock::now();
    }
  };
}

inline Checkpoint checkpoint_of(std::function<void()>& poll) {
  return {[](void* function) { (*static_cast<std::function<void()>*>(function))(); }, &poll};
}

}  // namespace mttdl
