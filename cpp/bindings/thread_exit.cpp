// Built without exceptions, so that the cleanup handler is reached with no help from the C++
// runtime. A catch block would do with gcc, but libc++ crashes on glibc's unwinder.
#include "thread_exit.hpp"

#ifndef _WIN32
#include <pthread.h>
#include <unistd.h>
#endif

namespace mttdl {

void call_and_never_exit(void (*call)(void*), void* argument) {
#ifdef _WIN32
  call(argument);  // There a thread ends without unwinding.
#else
  void (*const wait_for_the_end)(void*) = [](void*) {
    while (true) pause();
  };
  pthread_cleanup_push(wait_for_the_end, nullptr);
  call(argument);
  pthread_cleanup_pop(0);
#endif
}

}  // namespace mttdl
