#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/text.hpp"
#include "rig/project/doctor.hpp"

namespace looprig::cli {
namespace {

int examine() {
  std::vector<std::vector<std::string>> findings;
  std::vector<std::vector<std::string>> remedies;
  bool is_broken = false;
  for (const rig::Need& need : rig::examine_installation()) {
    findings.push_back({need.is_there ? "found" : "MISSING", need.name, "for " + need.purpose});
    if (!need.is_there) remedies.push_back({need.name, need.remedy});
    is_broken |= need.is_own && !need.is_there;
  }
  fmt::print("{}\n{}", tabulated(findings),
             remedies.empty() ? "Nothing is missing.\n"
                              : "To get what is missing, on Debian:\n" + tabulated(remedies));
  return is_broken ? failure : success;
}

}  // namespace

Command doctor_command() {
  return {"doctor", "Say which optional tools are missing, and how to get them",
          [](Flags&) -> Action { return examine; }};
}

}  // namespace looprig::cli
