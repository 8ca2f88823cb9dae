#pragma once

#include <functional>
#include <map>

#include "base/diagnostic.hpp"
#include "foreign/c_compiler.hpp"
#include "foreign/symbols.hpp"
#include "ir/program.hpp"

/// The steps that a run's shared object and an export's sources have in common. They throw
/// `base::Error`.
namespace looprig::foreign {

/// By the number that names each one's wrapper.
using NumberedExternals = std::map<std::size_t, const ir::External*>;

/// C text that we have written, and what it compiles to.
struct Unit {
  std::string text;
  Artefact object;
  std::size_t first_number = 0;  ///< Of its wrappers, if it has any.
};

/// Externals with the same `Include` share one unit, and so its static variables. `symbol_of` may
/// give the wrappers other names.
std::vector<Unit> compile_wrappers(CCompiler& compiler, const NumberedExternals& externals,
                                   const std::function<std::string(std::size_t)>& symbol_of = {});

/// Libraries often refer to optional functions, which must not matter until they are called. Any
/// other symbol that is lacking is an error, to which `advise` may add.
Unit compile_stand_ins(CCompiler& compiler, const NumberedExternals& externals,
                       const std::vector<Import>& lacking,
                       const std::function<base::Error(base::Error)>& advise = {});

std::vector<std::string> include_options(const std::vector<std::string>& folders);

/// Sources commonly ask `HAVE_NAME` whether the library `name` comes with them.
std::string availability_macro(std::string library);

/// Adds the start of a compiler's output as advice.
base::Error with_output(base::Error error, std::string_view output);

base::Error does_not_compile(const ir::External& external, std::string_view output);

}  // namespace looprig::foreign
