#pragma once

#include <sched.h>

namespace looprig::base {

/// How many cores this process may run on, which may be fewer than the machine has.
inline int usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

}  // namespace looprig::base
