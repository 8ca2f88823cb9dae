#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/text.hpp"

namespace looprig::cli {

int execute(const rig::ExportOptions& command) {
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
