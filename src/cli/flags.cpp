#include "cli/flags.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/numbers.hpp"
#include "base/time.hpp"
#include "base/words.hpp"
#include "cli/text.hpp"

namespace looprig::cli {
namespace {

base::Error wrong(const std::string& name, const std::string& wanted, const std::string& text) {
  return {"usage", fmt::format("{} takes {}, not '{}'", name, wanted, text)};
}

void declare_coupling(Flags& flags, rig::CouplingOptions& coupling) {
  flags.text("--coupling", coupling.scheme, "NAME",
             "Of co-simulation FMUs: gauss-seidel or jacobi");
  flags.time("--communication-step", coupling.step, "Their step, if --step is the solver's");
  flags.integer("--extrapolation", coupling.extrapolation, "The degree of their inputs: 0, 1 or 2");
  flags.number("--coupling-tolerance", coupling.tolerance, "Control their step to this error");
  flags.flag("--iterate,!--no-iterate", coupling.iterate, "Solve all their feedback by iteration");
  flags.flag("--locate-events,!--no-locate-events", coupling.locate_events,
             "Find their events by rollback");
}

}  // namespace

void Flags::text(const std::string& name, std::string& value, const std::string& type,
                 const std::string& help, Count count) {
  custom(
      name, type, help, [&value](const std::string& given) { value = given; }, count);
}

void Flags::texts(const std::string& name, std::vector<std::string>& values,
                  const std::string& type, const std::string& help) {
  const auto store = [&values](const std::string& given) { values.push_back(given); };
  custom(name, type, help, store, Count::repeatable);
}

void Flags::assignments(const std::string& name, std::vector<rig::Assignment>& values,
                        const std::string& type, const std::string& help) {
  const auto store = [name, type, &values](const std::string& given) {
    const std::size_t sign = given.find('=');
    if (sign == 0 || sign == std::string::npos || sign + 1 == given.size())
      throw wrong(name, type, given);
    values.push_back({std::string(base::trimmed(given.substr(0, sign))),
                      std::string(base::trimmed(given.substr(sign + 1)))});
  };
  custom(name, type, help, store, Count::repeatable);
}

void Flags::source(rig::Source& source) {
  text("SOURCE", source.path, "", "A rig (.toml), a system (.ssp), or the source of one part");
  text("--model", source.model, "NAME", "The class; without SOURCE it is found in the libraries");
  texts("--lib", source.libraries, "DIR", "A folder of Modelica libraries");
  assignments("--set", source.parameters, "NAME=VALUE", "Change a parameter");
  assignments("--as", source.levels, "PART=LEVEL", "Choose a part's level");
  assignments("--option", source.options, "[PART.]KEY=VALUE", "Change a key of a part");
  texts("--input", source.inputs, "FILE", "A table of input signals");
  text("--interface", source.fmus.interface, "NAME",
       "Of FMUs: co-simulation, model-exchange or scheduled-execution");
  text("--variant", source.fmus.variant, "FILE", "Another .ssd within an .ssp");
  number("--unpack-limit", source.fmus.unpack_limit,
         "The bytes that archives may unpack to (4 GiB)");
  require([&source] {
    if (source.path.empty() && source.model.empty())
      throw base::Error("usage", "name a SOURCE, or a class with --model");
  });
}

void Flags::span(rig::RunOptions& options) {
  time("--start", options.start, "The first instant");
  time("--stop", options.stop, "The last instant, such as 0.2 or 200ms");
  time("--interval", options.interval, "The time between rows of the result");
}

void Flags::variable_step(rig::RunOptions& options) {
  number("--tolerance", options.tolerance, "The variable-step solver's relative tolerance");
  time("--max-step", options.max_step, "The longest step of a variable-step solver");
}

void Flags::run(rig::RunOptions& options) {
  source(options.source);
  span(options);
  text("--solver", options.solver, "NAME", "One of " + listed(rig::solver_names()));
  variable_step(options);
  time("--step", options.step, "The step of a fixed-step solver, or of FMUs");
  declare_coupling(*this, options.coupling);
  time("--timeout", options.source.fmus.timeout, "Of a call to an FMU (30 s); 0 for none");
  flag("--isolate", options.source.fmus.isolate, "Run each FMU in a process of its own");
  flag("--fmu-log", options.source.fmus.logs_everything, "Show all that FMUs log");
  custom("--gdb", "[PART=]PORT", "Let GDB attach to a virtual chip, on loopback",
         [&](const std::string& text) {
           const std::size_t sign = text.find('=');
           const std::string part = sign == std::string::npos ? "" : text.substr(0, sign) + ".";
           options.source.options.push_back({part + "gdb", text.substr(sign + 1)});
         });
  text("--engine", options.engine, "NAME", "One of auto, native, interpreter");
  texts("--record", options.record, "PATTERN", "A name to record; * and ? are wildcards");
}

double Flags::to_time(const std::string& name, const std::string& text) {
  if (const std::optional<double> seconds = base::parse_seconds(text)) return *seconds;
  throw wrong(name, "a time", text)
      .help("write seconds, such as 0.2, or add a unit, such as 200ms or 50us");
}

double Flags::to_number(const std::string& name, const std::string& text) {
  const std::optional<double> value = base::number_in<double>(base::without_plus(text));
  if (value && std::isfinite(*value) && *value > 0) return *value;
  throw wrong(name, "a positive number", text);
}

int Flags::to_integer(const std::string& name, const std::string& text) {
  if (const std::optional<int> value = base::number_in<int>(base::without_plus(text)))
    return *value;
  throw wrong(name, "a whole number", text);
}

}  // namespace looprig::cli
