#include "foreign/wrappers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "base/diagnostic.hpp"
#include "base/words.hpp"

namespace looprig::foreign {
namespace {

using ir::Type;

std::string_view c_type(Type type) {
  switch (type) {
    case Type::none: return "void";
    case Type::real: return "double";
    case Type::string: return "const char*";
    case Type::object: return "void*";
    default: return "int";
  }
}

std::vector<std::string_view> parameter_types(const ir::External& external) {
  std::vector<std::string_view> types;
  for (const ir::External::Argument& argument : external.arguments) {
    if (argument.length > 0 || external.fortran) {
      types.emplace_back("void*");
    } else {
      types.push_back(argument.is_size ? "size_t" : c_type(argument.type));
    }
  }
  for (const ir::External::Argument& argument : external.arguments) {
    if (external.fortran && argument.type == Type::string) types.emplace_back("size_t");
  }
  return types;
}

}  // namespace

std::string wrapper_name(std::size_t position) { return fmt::format("looprig_call_{}", position); }

std::string linker_symbol(const ir::External& external) {
  const std::string& symbol = external.symbol;
  const auto allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
  if (symbol.empty() || !std::all_of(symbol.begin(), symbol.end(), allowed)) {
    throw base::Error("external-not-found",
                      fmt::format("`{}` is not the name of a C or Fortran function", symbol),
                      external.place);
  }
  return external.fortran ? base::lower_case(symbol) + '_' : symbol;
}

std::string prologue(const ir::External& external) {
  std::string text = "#include \"ModelicaUtilities.h\"\n";
  for (const std::string& include : external.includes) {
    text += fmt::format("#line 1 \"Include\"\n{}\n", include);
  }
  // An undeclared function would silently be taken to return an int.
  return text + "#pragma GCC diagnostic error \"-Wimplicit-function-declaration\"\n";
}

std::string wrapper(const ir::External& external, std::size_t position, bool declare) {
  std::string parameters;
  std::string arguments;
  std::size_t count = 0;
  for (const std::string_view type : parameter_types(external)) {
    const std::string_view comma = count > 0 ? ", " : "";
    parameters += fmt::format("{}{} looprig_{}", comma, type, count);
    arguments += fmt::format("{}looprig_{}", comma, count++);
  }
  if (parameters.empty()) parameters = "void";

  const std::string symbol = linker_symbol(external);
  const std::string name = wrapper_name(position);
  const std::string_view result = c_type(external.result);
  // Declared under a name of its own, since two externals may give one symbol two signatures.
  const std::string declaration =
      fmt::format("extern {} {}_target({}) __asm__(\"{}\");\n", result, name, parameters, symbol);
  return fmt::format("#line 1 \"{0}\"\n{1}{2} {0}({3}) {{ {4}{5}({6}); }}\n", name,
                     declare ? declaration : "", result, parameters,
                     external.result == Type::none ? "" : "return ",
                     declare ? name + "_target" : symbol, arguments);
}

bool was_undeclared(std::string_view output, std::size_t position) {
  const std::string place = wrapper_name(position) + ":1:";
  for (auto at = output.find(place); at != std::string_view::npos;
       at = output.find(place, at + 1)) {
    const std::string_view line = output.substr(at, output.find('\n', at) - at);
    if (line.find("implicit-function-declaration") != std::string_view::npos) return true;
  }
  return false;
}

std::string missing_function(const std::string& symbol) {
  return fmt::format(
      "void ModelicaError(const char*);\n"
      "void {0}(void) {{ ModelicaError(\"no library defines the C function `{0}`\"); }}\n",
      symbol);
}

}  // namespace looprig::foreign
