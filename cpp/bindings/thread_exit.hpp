#pragma once

namespace mttdl {

// Runs call(argument). If that would end the thread, the thread sleeps until the process ends.
void call_and_never_exit(void (*call)(void*), void* argument);

}  // namespace mttdl
