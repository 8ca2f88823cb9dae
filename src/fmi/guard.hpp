#pragma once

#include "fmi/binding.hpp"

namespace looprig::fmi {

/// How a list of calls ended.
struct Outcome {
  enum class End : std::uint8_t { returned, crashed, exited, timed_out, interrupted };

  End end = End::returned;
  Status status = Status::ok;
  int code = 0;  ///< The signal of a crash, or the status given to `exit`.
};

/// Performs the calls, and comes back even if the FMU crashes, calls `exit`, or overruns `timeout`
/// seconds (zero for no limit) by about a second. It is then left where it stood, and must not be
/// called again. Signals that arrive outside such calls are treated as they were before.
Outcome perform_guarded(Binding& binding, std::span<const Call> calls,
                        const Call* volatile& running, double timeout);

/// For a signal handler: gives up the guarded call that this thread is in. Returns if there is
/// none.
void interrupt_guarded_call();

/// For a forked child, which is to die of its faults.
void remove_guard_handlers();

}  // namespace looprig::fmi
