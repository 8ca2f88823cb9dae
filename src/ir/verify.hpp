#pragma once

#include "ir/program.hpp"

namespace looprig::ir {

/// Throws `base::Error` (`invalid-program`) at the first broken rule: names, references, types,
/// nesting, visibility of values, roles of slots, shapes of systems. Passes and engines rely on all
/// of them without checking.
void verify(const Program& program);

}  // namespace looprig::ir
