#pragma once

#include <string>
#include <vector>

#include "results/compare.hpp"
#include "rig/export.hpp"
#include "rig/rig.hpp"

/// Each command prints its outcome and returns the exit status, or throws base::Error.
namespace looprig::cli {

enum ExitStatus : int { success = 0, failure = 1, invalid_input = 2 };

struct RunCommand {
  rig::RunOptions options;
  std::vector<std::string> outputs;
  bool quiet = false;
};

struct CompareCommand {
  std::string result;
  std::string reference;
  results::Tube tube;
};

int execute(const RunCommand& command);
int execute(const rig::CheckOptions& command);
int execute(const CompareCommand& command);
int execute(const rig::ExportOptions& command);

}  // namespace looprig::cli
