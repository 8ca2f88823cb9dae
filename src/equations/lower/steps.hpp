#pragma once

#include "equations/lower/emitter.hpp"

namespace looprig::equations {

enum class Mode : std::uint8_t {
  initial,     ///< Only parameters and inputs are in memory.
  continuous,  ///< The discrete variables are in memory.
  diagnosing,  ///< Likewise, and each value is checked.
  instant,     ///< Each discrete variable is stored as soon as it is computed.
};

/// Emits the steps that are needed for the values of `roots`.
void emit_needed(Emitter& emitter, Mode mode, const Schedule& schedule,
                 std::span<const Expr> roots);

void emit_step(Emitter& emitter, Mode mode, const Step& step);

/// Stores the variables' present values as the next guess for a nonlinear step that is lowered.
void seed_guesses(Emitter& emitter, const Step& step);

}  // namespace looprig::equations
