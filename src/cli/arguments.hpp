#pragma once

#include <string>
#include <variant>

#include "cli/commands.hpp"

namespace looprig::cli {

/// What `--help` or `--version` prints.
struct Information {
  std::string text;
};

using Command =
    std::variant<Information, RunCommand, rig::CheckOptions, CompareCommand, rig::ExportOptions>;

/// Throws base::Error on wrong usage.
Command parse_arguments(int count, const char* const* arguments);

}  // namespace looprig::cli
