#pragma once

#include <memory>

#include "jit/engine.hpp"
#include "parts/native/executable.hpp"
#include "sim/part.hpp"

namespace looprig::native {

/// A part that runs a step program. Its ports are the program's inputs and outputs that are numbers
/// or Booleans. All its state is one flat block, so it can restore unless it holds an external
/// object. Throws `base::Error` if the engine or a foreign function cannot be loaded.
std::unique_ptr<sim::Part> make_part(Executable executable, const jit::Options& options,
                                     base::Reporter reporter);

}  // namespace looprig::native
