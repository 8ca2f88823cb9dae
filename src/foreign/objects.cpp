#include "foreign/objects.hpp"

#include <fmt/core.h>

#include <cctype>
#include <filesystem>

#include "foreign/wrappers.hpp"

namespace looprig::foreign {
namespace {

/// A function that the prologue turns out not to declare is declared at the second attempt.
Unit compile_unit(CCompiler& compiler, const NumberedExternals& members,
                  const std::function<std::string(std::size_t)>& symbol_of) {
  const auto [first_number, first] = *members.begin();
  std::string complaints;
  for (int attempt = 0; attempt < 2; ++attempt) {
    std::string text = prologue(*first);
    for (const auto& [number, external] : members) {
      if (symbol_of)
        text += fmt::format("#define {} {}\n", wrapper_name(number), symbol_of(number));
      text +=
          wrapper(*external, number, first->includes.empty() || was_undeclared(complaints, number));
    }
    if (auto object = compiler.compile_text(text, include_options(first->include_folders)))
      return {std::move(text), std::move(*object), first_number};
    complaints = compiler.output();
  }
  throw does_not_compile(*first, complaints);
}

}  // namespace

std::vector<Unit> compile_wrappers(CCompiler& compiler, const NumberedExternals& externals,
                                   const std::function<std::string(std::size_t)>& symbol_of) {
  std::map<std::pair<std::string, std::vector<std::string>>, NumberedExternals> groups;
  for (const auto& [number, external] : externals)
    groups[{prologue(*external), external->include_folders}][number] = external;
  std::vector<Unit> units;
  units.reserve(groups.size());
  for (const auto& [key, members] : groups)
    units.push_back(compile_unit(compiler, members, symbol_of));
  return units;
}

Unit compile_stand_ins(CCompiler& compiler, const NumberedExternals& externals,
                       const std::vector<Import>& lacking,
                       const std::function<base::Error(base::Error)>& advise) {
  const auto not_found = [&](const std::string& symbol, const ir::External& external) {
    base::Error error("external-not-found", fmt::format("nothing defines the symbol `{}`", symbol),
                      external.place);
    if (external.libraries.empty())
      error = std::move(error).help("give its code in `Include`, or its library in `Library`");
    return advise ? advise(error) : error;
  };
  const ir::External& first = *externals.begin()->second;
  std::string text;
  for (const Import& import : lacking) {
    for (const auto& [number, external] : externals) {
      if (linker_symbol(*external) == import.name) throw not_found(import.name, *external);
    }
    if (!import.only_called) throw not_found(import.name, first);
    text += missing_function(import.name);
  }
  std::optional<Artefact> object = compiler.compile_text(text, {});
  if (!object) throw not_found(lacking.front().name, first);
  return {std::move(text), std::move(*object)};
}

std::vector<std::string> include_options(const std::vector<std::string>& folders) {
  std::vector<std::string> options;
  options.reserve(folders.size());
  for (const std::string& folder : folders) {
    std::error_code ignored;
    options.push_back("-I" + std::filesystem::absolute(folder, ignored).string());
  }
  return options;
}

std::string availability_macro(std::string library) {
  for (char& c : library) {
    const auto letter = static_cast<unsigned char>(c);
    c = std::isalnum(letter) != 0 ? static_cast<char>(std::toupper(letter)) : '_';
  }
  return "HAVE_" + library;
}

base::Error with_output(base::Error error, std::string_view output) {
  constexpr int most_lines = 20;
  for (int line = 0; line < most_lines && !output.empty(); ++line) {
    const std::size_t end = std::min(output.find('\n'), output.size());
    error = std::move(error).help(std::string(output.substr(0, end)));
    output.remove_prefix(std::min(end + 1, output.size()));
  }
  return error;
}

base::Error does_not_compile(const ir::External& external, std::string_view output) {
  return with_output(
      {"external-compile", fmt::format("the C code of `{}` does not compile", external.symbol),
       external.place},
      output);
}

}  // namespace looprig::foreign
