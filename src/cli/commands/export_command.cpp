#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/text.hpp"
#include "rig/description.hpp"
#include "rig/export.hpp"
#include "rig/ssp/write_system.hpp"

namespace looprig::cli {
namespace {

int write_system(const rig::ExportOptions& command) {
  const rig::ExportedSystem system = rig::export_system(command, print_diagnostic);
  fmt::print("{}\n{}", system.name,
             tabulated({{"wrote", command.out},
                        {"form", "SSP " + system.version},
                        {"holds", counted(system.components, "component") + ", " +
                                      counted(system.connections, "connection")}}));
  return success;
}

int execute_export(const rig::ExportOptions& command) {
  if (rig::extension_of(command.out) == ".ssp") return write_system(command);
  const rig::Exported exported = rig::export_model(command, print_diagnostic);
  std::vector<std::vector<std::string>> rows = {
      {"wrote", command.out},
      {"form", exported.form},
      {"holds",
       counted(exported.states, "state") + ", " + counted(exported.variables, "variable")}};
  for (const std::string& path : exported.resources) rows.push_back({"copied in", path});
  for (const std::string& name : exported.libraries)
    rows.push_back({"needs", name + ", which has no sources here"});
  fmt::print("{}\n{}", exported.model, tabulated(rows));
  return success;
}

void declare_export(Flags& flags, rig::ExportOptions& command) {
  rig::RunOptions& options = command.run;
  flags.source(options.source);
  flags.text("-o,--out", command.out, "PATH", "X.fmu, X.ssp, or a folder for C source");
  flags.integer("--fmi", command.fmi, "The FMU's version: 2 (the default) or 3");
  flags.text("--part", command.part, "NAME", "Which part of a rig");
  flags.time("--start", options.start, "The default experiment's first instant");
  flags.time("--stop", options.stop, "Its last instant");
  flags.time("--interval", options.interval, "Its communication step");
  flags.number("--tolerance", options.tolerance, "Its relative tolerance");
  flags.text("--solver", options.solver, "NAME",
             "For C: euler, heun, rk4 (the default) or rosenbrock");
  flags.time("--step", options.step, "For C: the default step");
  flags.texts("--record", options.record, "PATTERN",
              "Expose only these beside ports and parameters");
  flags.texts("--cflag", command.flags, "FLAG", "For the compiler of an FMU, as in --cflag=-O3");
}

}  // namespace

Command export_command() {
  return make_command("export", "Write a model as an FMU or as C source, or a rig as an SSP",
                      declare_export, execute_export);
}

}  // namespace looprig::cli
