#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "cli/flags.hpp"

namespace looprig::cli {

enum ExitStatus : int { success = 0, failure = 1, invalid_input = 2 };

/// Prints its outcome and returns the exit status, or throws `base::Error`.
using Action = std::function<int()>;

struct Command {
  std::string name;
  std::string help;
  /// Declares the flags, and returns what to do once they are read.
  std::function<Action(Flags&)> declare;
  /// In the place of `declare`: commands of which the next argument names one.
  std::vector<Command> kinds = {};
};

template <class Options>
Command make_command(std::string name, std::string help, void (*declare)(Flags&, Options&),
                     int (*execute)(const Options&)) {
  return {std::move(name), std::move(help), [=](Flags& flags) -> Action {
            const auto options = std::make_shared<Options>();
            declare(flags, *options);
            return [=] { return execute(*options); };
          }};
}

/// Each file commands/NAME_command.cpp defines `Command NAME_command()`.
const std::vector<Command>& all_commands();

}  // namespace looprig::cli
