#include "cli/arguments.hpp"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <cmath>

#include "base/suggest.hpp"
#include "base/time.hpp"

namespace looprig::cli {
namespace {

base::Error usage(std::string message) { return {"usage", std::move(message)}; }

CLI::Option* add_repeatable(CLI::App& app, const std::string& name,
                            std::vector<std::string>& values, const std::string& type,
                            const std::string& help) {
  return app.add_option(name, values, help + " (repeatable)")
      ->type_name(type)
      ->allow_extra_args(false);
}

void add_assignments(CLI::App& app, const std::string& name,
                     std::vector<rig::Assignment>& assignments, const std::string& type,
                     const std::string& help) {
  const auto store = [name, type, &assignments](const std::vector<std::string>& texts) {
    for (const std::string& text : texts) {
      const std::size_t sign = text.find('=');
      if (sign == 0 || sign == std::string::npos || sign + 1 == text.size()) {
        throw usage(fmt::format("{} takes {}, not '{}'", name, type, text));
      }
      assignments.push_back({CLI::detail::trim_copy(text.substr(0, sign)),
                             CLI::detail::trim_copy(text.substr(sign + 1))});
    }
  };
  app.add_option_function<std::vector<std::string>>(name, store, help + " (repeatable)")
      ->type_name(type)
      ->allow_extra_args(false);
}

void add_time(CLI::App& app, const std::string& name, std::optional<double>& seconds,
              const std::string& help) {
  const auto store = [name, &seconds](const std::string& text) {
    seconds = base::parse_seconds(text);
    if (seconds) return;
    throw usage(fmt::format("{} takes a time, not '{}'", name, text))
        .help("write seconds, such as 0.2, or add a unit, such as 200ms or 50us");
  };
  app.add_option_function<std::string>(name, store, help)->type_name("TIME");
}

template <typename Target>
void add_number(CLI::App& app, const std::string& name, Target& target, const std::string& help) {
  const auto store = [name, &target](const std::string& text) {
    double value = 0;
    if (!CLI::detail::lexical_cast(text, value) || !std::isfinite(value) || value <= 0) {
      throw usage(fmt::format("{} takes a positive number, not '{}'", name, text));
    }
    target = value;
  };
  app.add_option_function<std::string>(name, store, help)->type_name("X");
}

void add_fmu_options(CLI::App& app, rig::FmuOptions& fmus) {
  app.add_option("--interface", fmus.interface,
                 "Of FMUs: co-simulation, model-exchange or scheduled-execution")
      ->type_name("NAME");
  app.add_option("--variant", fmus.variant, "Another .ssd within an .ssp")->type_name("FILE");
  add_number(app, "--unpack-limit", fmus.unpack_limit,
             "The bytes that archives may unpack to (4 GiB)");
}

void add_coupling(CLI::App& app, rig::CouplingOptions& coupling) {
  app.add_option("--coupling", coupling.scheme, "Of co-simulation FMUs: gauss-seidel or jacobi")
      ->type_name("NAME");
  add_time(app, "--communication-step", coupling.step, "Their step, if --step is the solver's");
  app.add_option("--extrapolation", coupling.extrapolation, "The degree of their inputs: 0, 1 or 2")
      ->type_name("N");
  add_number(app, "--coupling-tolerance", coupling.tolerance, "Control their step to this error");
  app.add_flag("--iterate,!--no-iterate", coupling.iterate,
               "Solve all their feedback by iteration");
  app.add_flag("--locate-events,!--no-locate-events", coupling.locate_events,
               "Find their events by rollback");
}

void add_source(CLI::App& app, rig::Source& source) {
  app.add_option("SOURCE", source.path,
                 "A rig (.toml), .mo file, package folder, .fmu, .ssp or .ssd")
      ->type_name("");
  app.add_option("--model", source.model, "The class; without SOURCE it is found in the libraries")
      ->type_name("NAME");
  add_repeatable(app, "--lib", source.libraries, "DIR", "A folder of Modelica libraries");
  add_assignments(app, "--set", source.parameters, "NAME=VALUE", "Change a parameter");
  add_assignments(app, "--as", source.levels, "PART=LEVEL", "Choose a part's level");
  add_repeatable(app, "--input", source.inputs, "FILE", "A table of input signals");
  add_fmu_options(app, source.fmus);
}

CLI::App* add_run(CLI::App& parent, RunCommand& run) {
  CLI::App& app = *parent.add_subcommand("run", "Simulate a rig or a model");
  rig::RunOptions& options = run.options;
  add_source(app, options.source);
  add_time(app, "--start", options.start, "The first instant");
  add_time(app, "--stop", options.stop, "The last instant, such as 0.2 or 200ms");
  add_time(app, "--interval", options.interval, "The time between rows of the result");
  add_number(app, "--tolerance", options.tolerance,
             "The variable-step solver's relative tolerance");
  app.add_option("--solver", options.solver,
                 "One of " + CLI::detail::join(rig::solver_names(), ", "))
      ->type_name("NAME");
  add_time(app, "--max-step", options.max_step, "The longest step of a variable-step solver");
  add_time(app, "--step", options.step, "The step of a fixed-step solver, or of FMUs");
  add_coupling(app, options.coupling);
  add_time(app, "--timeout", options.source.fmus.timeout, "Of a call to an FMU (30 s); 0 for none");
  app.add_flag("--isolate", options.source.fmus.isolate, "Run each FMU in a process of its own");
  app.add_flag("--fmu-log", options.source.fmus.logs_everything, "Show all that FMUs log");
  app.add_option("--engine", options.engine, "One of auto, native, interpreter")->type_name("NAME");
  add_repeatable(app, "--record", options.record, "PATTERN",
                 "A name to record; * and ? are wildcards");
  add_repeatable(app, "-o,--out", run.outputs, "FILE",
                 "A .csv, .mat or .html result; - is standard output");
  app.add_flag("-q,--quiet", run.quiet, "Print no progress and no summary");
  return &app;
}

CLI::App* add_check(CLI::App& parent, rig::CheckOptions& check) {
  CLI::App& app =
      *parent.add_subcommand("check", "Translate without running, and print the structure");
  add_source(app, check.source);
  app.add_flag("--program", check.program, "Also print each part's step program");
  return &app;
}

CLI::App* add_compare(CLI::App& parent, CompareCommand& compare) {
  CLI::App& app =
      *parent.add_subcommand("compare", "Check a result against a tube around a reference");
  app.add_option("RESULT", compare.result, "A .csv or .mat file")->type_name("")->required();
  app.add_option("REFERENCE", compare.reference, "A .csv or .mat file")->type_name("")->required();
  add_number(app, "--tolerance", compare.tube.tolerance,
             "The tube, as a share of range and duration (2e-3)");
  add_number(app, "--zero", compare.tube.zero,
             "A signal that stays below this counts as zero (1e-12)");
  add_repeatable(app, "--signal", compare.tube.signals, "NAME", "Compare only this signal");
  return &app;
}

CLI::App* add_export(CLI::App& parent, rig::ExportOptions& command) {
  CLI::App& app = *parent.add_subcommand(
      "export", "Write a model as an FMU or as C source, or a rig as an SSP");
  rig::RunOptions& options = command.run;
  add_source(app, options.source);
  app.add_option("-o,--out", command.out, "X.fmu, X.ssp, or a folder for C source")
      ->type_name("PATH");
  app.add_option("--fmi", command.fmi, "The FMU's version: 2 (the default) or 3")->type_name("N");
  app.add_option("--part", command.part, "Which part of a rig")->type_name("NAME");
  add_time(app, "--start", options.start, "The default experiment's first instant");
  add_time(app, "--stop", options.stop, "Its last instant");
  add_time(app, "--interval", options.interval, "Its communication step");
  add_number(app, "--tolerance", options.tolerance, "Its relative tolerance");
  app.add_option("--solver", options.solver, "For C: euler, heun, rk4 (the default) or rosenbrock")
      ->type_name("NAME");
  add_time(app, "--step", options.step, "For C: the default step");
  add_repeatable(app, "--record", options.record, "PATTERN",
                 "Expose only these beside ports and parameters");
  add_repeatable(app, "--cflag", command.flags, "FLAG",
                 "For the compiler of an FMU, as in --cflag=-O3");
  return &app;
}

void refuse_extras(const CLI::App& app, const std::vector<std::string>& commands) {
  const std::vector<std::string> extras = app.remaining();
  const auto extra =
      std::ranges::find_if(extras, [](const std::string& text) { return text != "--"; });
  if (extra == extras.end()) return;
  if (!extra->starts_with('-')) {
    throw base::with_suggestion(
        usage(fmt::format(commands.empty() ? fmt::runtime("one argument too many: {}")
                                           : fmt::runtime("unknown command {}"),
                          *extra)),
        *extra, commands);
  }
  std::vector<std::string> options;
  for (const CLI::Option* option : app.get_options()) options.push_back(option->get_name());
  throw base::with_suggestion(usage("unknown option " + *extra), extra->substr(0, extra->find('=')),
                              options);
}

void require_source(const rig::Source& source) {
  if (source.path.empty() && source.model.empty())
    throw usage("name a SOURCE, or a class with --model");
}

Command parse(CLI::App& app, int count, const char* const* arguments) {
  RunCommand run;
  rig::CheckOptions check;
  CompareCommand compare;
  rig::ExportOptions exported;
  const CLI::App* run_app = add_run(app, run);
  const CLI::App* check_app = add_check(app, check);
  const CLI::App* compare_app = add_compare(app, compare);
  const CLI::App* export_app = add_export(app, exported);
  try {
    app.parse(count, arguments);
  } catch (const CLI::CallForHelp&) {
    return Information{app.help()};
  } catch (const CLI::CallForVersion&) {
    return Information{app.version() + "\n"};
  } catch (const CLI::ParseError& error) {
    throw usage(error.what());
  }
  for (const CLI::App* command : app.get_subcommands()) refuse_extras(*command, {});
  refuse_extras(app, {"run", "check", "compare", "export"});
  if (export_app->parsed()) {
    require_source(exported.run.source);
    return exported;
  }
  if (compare_app->parsed()) return compare;
  if (!run_app->parsed() && !check_app->parsed())
    throw usage("name a command: run, check, compare or export");
  require_source(run_app->parsed() ? run.options.source : check.source);
  return run_app->parsed() ? Command(run) : Command(check);
}

}  // namespace

Command parse_arguments(int count, const char* const* arguments) {
  CLI::App app("Simulates Modelica plants and their controllers in a closed loop.", "looprig");
  app.set_version_flag("--version", "looprig " LOOPRIG_VERSION);
  app.require_subcommand(0, 1)->allow_extras();
  app.get_formatter()->column_width(28);
  try {
    return parse(app, count, arguments);
  } catch (base::Error& error) {
    const std::vector<CLI::App*> chosen = app.get_subcommands();
    throw std::move(error).help(fmt::format(
        "see looprig {}--help", chosen.empty() ? "" : chosen.front()->get_name() + " "));
  }
}

}  // namespace looprig::cli
