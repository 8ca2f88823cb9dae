#pragma once

#include "foreign/evaluator.hpp"
#include "modelica/builtins/builtins.hpp"
#include "modelica/functions/compiler.hpp"
#include "modelica/functions/signature.hpp"

/// In all of these, the context is that of the function, whose frame has its initial values.
namespace looprig::modelica {

/// The built-in function that an external clause names, or null if it names foreign code.
const Builtin* builtin_behind(const Signature& signature);
void apply_builtin_external(const Context& context, const Signature& signature);

/// Calls the foreign function now, on constants, and leaves its results in the frame.
void run_external(const Context& context, const Signature& signature,
                  foreign::Evaluator& evaluator);

/// Emits the call, and returns the description of the foreign function.
ir::External compile_external(const Context& context, const Signature& signature,
                              Compiler& compiler);

}  // namespace looprig::modelica
