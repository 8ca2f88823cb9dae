#include <fmt/core.h>

#include "cli/catalogue.hpp"
#include "cli/commands.hpp"

namespace looprig::cli {
namespace {

constexpr const char* opening = R"(.TH LOOPRIG 1
.SH NAME
looprig \- simulate embedded controllers and their plants in a closed loop
.SH SYNOPSIS
.B looprig
.I COMMAND
.RI [ ARGUMENT ...]
.SH DESCRIPTION
A rig file names the parts of a system, such as Modelica models, FMUs, statecharts, RTL and
firmware, and wires them.
Looprig runs it, tests it, and turns its parts into FMUs, C or FPGA designs.
A time is a number of seconds, or has a unit, as in 200ms.
.SH COMMANDS
)";

constexpr const char* closing = R"(.SH EXIT STATUS
0 for success; 1 if a check or the simulation failed; 2 for wrong usage or invalid input.
.SH ENVIRONMENT
.TP
.B MODELICAPATH
Folders of Modelica libraries, with colons between them.
.TP
.B LOOPRIG_CACHE
The folder for compiled code, in the place of ~/.cache/looprig.
.TP
.BR LOOPRIG_CC ", " LOOPRIG_CXX
The compilers for the user's C and C++.
.SH EXAMPLES
.nf
looprig new servo
looprig run servo/rig.toml \-\-out servo.html
.fi
.SH SEE ALSO
The manual in share/doc/looprig.
)";

/// The zero-width character at the start keeps a line from being read as a request.
std::string roff(const std::string& text) {
  std::string result = "\\&";
  for (const char letter : text)
    result += letter == '-' ? "\\-" : letter == '\\' ? "\\e" : std::string(1, letter);
  return result;
}

int print_manual() {
  fmt::print("{}", opening);
  for (const Entry& entry : catalogue()) {
    if (!entry.kinds.empty()) continue;
    fmt::print(".SS looprig{}\n{}.\n", entry.path(), roff(entry.help));
    for (const Entry::Argument& argument : entry.arguments) {
      if (argument.names.back() == "--help") continue;
      std::string names;
      for (const std::string& name : argument.names) names += (names.empty() ? "" : ", ") + name;
      fmt::print(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", roff(names), roff(argument.type),
                 roff(argument.help));
    }
  }
  fmt::print("{}", closing);
  return success;
}

}  // namespace

Command manual_command() {
  return {"manual", "Print the manual page, for man -l -",
          [](Flags&) -> Action { return print_manual; }};
}

}  // namespace looprig::cli
