#include <fmt/core.h>

#include <array>
#include <cctype>

#include "csource/export.hpp"
#include "csource/external_code.hpp"
#include "csource/model_source.hpp"
#include "csource/runtime.hpp"
#include "csource/spelling.hpp"
#include "ir/optimise.hpp"
#include "ir/protocol.hpp"

namespace looprig::csource {
namespace {

constexpr std::size_t text_room = 2048;

std::string remark_on(const Variable& variable) {
  constexpr std::array kinds = {"", "parameter ", "final parameter ", "input ", "output ", ""};
  constexpr std::array types = {"", "Boolean", "Integer", "Real", "String"};
  std::string text = fmt::format("{}{} {}", kinds.at(static_cast<std::size_t>(variable.kind)),
                                 types.at(static_cast<std::size_t>(variable.type)), variable.name);
  if (!variable.unit.empty()) text += fmt::format(" [{}]", variable.unit);
  if (variable.setting && variable.kind >= Variable::Kind::output) text += ", start value";
  if (!variable.description.empty()) text += ": " + variable.description;
  return comment(text);
}

std::string declarations(const Layout& layout, const std::vector<Variable>& variables,
                         const Experiment& experiment, const FixedStepping& stepping) {
  const auto seconds = [](double value) { return literal(ir::Type::real, ir::Cell::of(value)); };
  std::string enumerators;
  UniqueNames names;
  for (const Variable& variable : variables) {
    enumerators += fmt::format("  {}_v_{}, {}\n", layout.identifier,
                               names.take(identifier_like(variable.name)), remark_on(variable));
  }
  return fmt::format(
      "\n/* The experiment that was exported, in seconds. Its steps are by the method {1}. */\n"
      "#define {0}_start_time ({2})\n#define {0}_stop_time ({3})\n#define {0}_step_length ({4})\n\n"
      "typedef enum {{\n{5}  {0}_variable_count\n}} {0}_Variable;\n\n{6}",
      layout.identifier, stepping.method, seconds(experiment.start), seconds(experiment.stop),
      seconds(stepping.length), enumerators, instantiated_file("api.h", layout.identifier));
}

std::string definitions(const Layout& layout, const FixedStepping& stepping) {
  return fmt::format(
      "#define PUBLIC(name) {}_##name\n#define FIXED_STEP_ROUTINE {}\n#define CELL_STEP {}\n"
      "#define CELL_LOOP_TICK {}\n#define CELL_LOOP_STEP {}\n#define CELL_LOOP_COUNT {}\n"
      "#define CELL_LOOP_TRIAL {}\n",
      layout.identifier, layout.routine_names[stepping.routine], layout.step,
      layout.slot_name(stepping.tick), layout.slot_name(stepping.step),
      layout.slot_name(stepping.count), layout.slot_name(stepping.trial));
}

/// One word of a recipe, whatever it holds.
std::string shell_word(const std::string& text) {
  constexpr std::string_view harmless = "_-+./=:";
  std::string word;
  for (const char c : text) {
    const bool is_plain = std::isalnum(static_cast<unsigned char>(c)) != 0 ||
                          harmless.find(c) != std::string_view::npos;
    word += is_plain ? std::string{c} : c == '$' ? "\\$$" : c == '\n' ? "?" : std::string{'\\', c};
  }
  return word;
}

std::string makefile(const std::string& identifier, const ExternalCode& external) {
  std::string options;
  for (const std::string& folder : external.include_folders) options += " -I" + shell_word(folder);
  for (const std::string& macro : external.macros) options += fmt::format(" -D{}=1", macro);
  std::string objects = identifier + ".o";
  std::string rules;
  for (std::size_t i = 0; i < external.sources.size(); ++i) {
    objects += fmt::format(" external_{}.o", i);
    rules += fmt::format("\nexternal_{}.o:\n\t$(CC) $(CFLAGS){} -c {} -o $@\n", i, options,
                         shell_word(external.sources[i]));
  }
  std::string libraries;
  for (const ExternalCode::Library& library : external.libraries)
    libraries += " -l:" + shell_word(library.file_name());
  if (!libraries.empty()) libraries = " -Lexternal -Wl,-rpath,'$$ORIGIN/external'" + libraries;
  return fmt::format(
      "# `make` builds the library, and `make simulate` a program that prints a run as CSV.\n"
      "CFLAGS = -O2\n\n"
      "lib{0}.a: {1}\n\t$(AR) rcs $@ $^\n\n"
      "simulate: example/main.c lib{0}.a\n\t$(CC) $(CFLAGS) $^ $(LDFLAGS){2} -lm -o $@\n\n"
      "{0}.o: {0}.c {0}.h\n\t$(CC) -std=c99 $(CFLAGS) -c {0}.c -o $@\n{3}",
      identifier, objects, libraries, rules);
}

}  // namespace

Package make_c_package(Subject subject, const FixedStepping& stepping) {
  ir::restrict_observation(subject.program, subject.signals);
  ir::optimise(subject.program, {.relax_rounding = false});
  if (const auto slot = subject.program.find_slot(ir::protocol::tolerance)) {
    subject.program.slots[*slot].initial = {ir::Cell::of(subject.experiment.tolerance)};
  }
  const Layout layout(subject.program, stepping.routine);
  const std::vector<Variable> variables = list_variables(subject);
  const ExternalCode external = gather_external_code(layout);

  Package package = {model_files(layout, variables,
                                 {text_room,
                                  declarations(layout, variables, subject.experiment, stepping),
                                  definitions(layout, stepping),
                                  {"fixed_step.c"}})};
  package.files.push_back({"Makefile", makefile(layout.identifier, external)});
  package.files.push_back({"example/main.c", instantiated_file("example.c", layout.identifier)});
  package.files.insert(package.files.end(), external.files.begin(), external.files.end());
  for (const ExternalCode::Library& library : external.libraries) {
    package.needed_libraries.push_back(library.file_name());
    if (library.is_installed) continue;
    package.files.push_back(
        {"external/" + library.file_name(), foreign::contents_of(library.path)});
  }
  return package;
}

}  // namespace looprig::csource
