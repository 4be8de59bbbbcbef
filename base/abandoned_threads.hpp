#pragma once

#include <thread>

namespace topowatch {

// Leaves a thread to finish alone, when it is stuck in a call that nothing can interrupt. It must
// own all that it touches.
void abandon(std::thread& thread);

// After a thread was abandoned, the process must end without exit handlers and static destructors.
// They would free OpenSSL and the like while that thread uses them.
bool any_thread_abandoned();

}  // namespace topowatch
