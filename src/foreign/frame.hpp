#pragma once

#include <csetjmp>
#include <memory>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"

namespace looprig::foreign {

/// What the functions of ModelicaUtilities.h act on during one foreign call.
struct Frame {
  const base::Reporter* reporter = nullptr;
  const base::Place* place = nullptr;
  std::jmp_buf escape = {};  ///< Where `ModelicaError` continues, having set `error`.
  std::string error;
  bool ends_run = false;  ///< The call asked for the run to end with success.
  std::vector<std::unique_ptr<char[]>> strings;  ///< Handed out during this call.
};

/// The frame of this thread's call in progress, or null. The C interface has no argument for it.
Frame*& current_frame();

}  // namespace looprig::foreign
