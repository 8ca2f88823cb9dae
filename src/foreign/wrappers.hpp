#pragma once

#include <string>
#include <string_view>

#include "ir/program.hpp"

/// The C text through which compiled externals are reached. A wrapper has exactly the signature
/// that `Function` calls, so the function behind it may be static, inline or a macro.
namespace looprig::foreign {

constexpr std::string_view wrapper_pattern = "looprig_call_*";
std::string wrapper_name(std::size_t position);

/// The name that the linker knows, which for Fortran is mangled. Throws if it is no identifier.
std::string linker_symbol(const ir::External& external);

/// The `Include` texts of `external`, and what must come before and after them.
std::string prologue(const ir::External& external);

/// Unless `declare` is set, the prologue has to declare the function.
std::string wrapper(const ir::External& external, std::size_t position, bool declare);

/// Whether the compiler's output says that the function behind this wrapper was not declared.
bool was_undeclared(std::string_view output, std::size_t position);

/// A definition of `symbol` that raises an error when called.
std::string missing_function(const std::string& symbol);

}  // namespace looprig::foreign
