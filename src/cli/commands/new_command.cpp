#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/text.hpp"
#include "rig/project/starter.hpp"

namespace looprig::cli {
namespace {

struct NewCommand {
  std::string folder;
  std::string example = "drive";
  bool lists = false;
};

int execute_new(const NewCommand& command) {
  if (command.lists) {
    std::vector<std::vector<std::string>> rows;
    for (const rig::Example& example : rig::examples())
      rows.push_back({example.name, example.summary});
    std::fputs(tabulated(rows).c_str(), stdout);
    return success;
  }
  const rig::Project project = rig::start_project(command.folder, command.example);
  fmt::print("{} has {} from the example {}. In it, try:\n", command.folder,
             counted(project.files.size(), "file"), command.example);
  fmt::print("  looprig run rig.toml --out report.html\n");
  if (project.has_firmware)
    fmt::print("  cmake -B build && cmake --build build   # the firmware\n");
  return success;
}

void declare_new(Flags& flags, NewCommand& command) {
  flags.text("FOLDER", command.folder, "", "The project's folder, which is new or empty");
  flags.text("--example", command.example, "NAME", "The example to start from (drive)");
  flags.flag("--list", command.lists, "Name the examples");
  flags.require([&command] {
    if (command.folder.empty() && !command.lists) throw base::Error("usage", "name a FOLDER");
  });
}

}  // namespace

Command new_command() {
  return make_command("new", "Start a project from an example", declare_new, execute_new);
}

}  // namespace looprig::cli
