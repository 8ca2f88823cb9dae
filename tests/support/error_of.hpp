#pragma once

#include "base/diagnostic.hpp"

namespace looprig::support {

/// The diagnostic that `action` throws; its code is `none` if it throws nothing.
template <typename Action>
base::Diagnostic error_of(Action action) {
  try {
    action();
  } catch (const base::Error& error) {
    return error.diagnostic();
  }
  return {base::Severity::note, "none", "nothing was thrown"};
}

}  // namespace looprig::support
