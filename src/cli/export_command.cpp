#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/text.hpp"
#include "rig/description.hpp"
#include "rig/ssp/write_system.hpp"

namespace looprig::cli {
namespace {

int export_system(const rig::ExportOptions& command) {
  const rig::ExportedSystem system = rig::export_system(command, print_diagnostic);
  fmt::print("{}\n{}", system.name,
             tabulated({{"wrote", command.out},
                        {"form", "SSP " + system.version},
                        {"holds", counted(system.components, "component") + ", " +
                                      counted(system.connections, "connection")}}));
  return success;
}

}  // namespace

int execute(const rig::ExportOptions& command) {
  if (rig::extension_of(command.out) == ".ssp") return export_system(command);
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

}  // namespace looprig::cli
