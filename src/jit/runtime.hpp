#pragma once

#include <span>
#include <string>

#include "ir/interpreter/machine.hpp"
#include "jit/llvm.hpp"

/// What generated code and the engine know of each other.
namespace looprig::jit {

/// How a generated function ends. Only the pieces of a routine give `broke`.
enum class Exit : std::int32_t { went_on, left, abandoned, broke };

/// `exchange` is that of `Machine::call`; `frame` is memory for this activation alone.
using NativeRoutine = Exit (*)(ir::Cell* block, ir::interpreter::Machine* machine,
                               ir::Cell* exchange, ir::Cell* frame);

/// The functions behind `runtime_declarations`.
std::span<const Symbol> runtime_symbols();

/// LLVM assembly that declares all that generated code calls. The functions of the mathematics
/// library have names of our own, so that LLVM cannot replace them by others that round otherwise.
const std::string& runtime_declarations();

}  // namespace looprig::jit
