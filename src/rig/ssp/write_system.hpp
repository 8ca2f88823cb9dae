#pragma once

#include "rig/export.hpp"

namespace looprig::rig {

struct ExportedSystem {
  std::string name;
  std::string version;  ///< Of SSP: 1.0, unless the rig needs what only 2.0 has.
  std::size_t components = 0;
  std::size_t connections = 0;
};

/// Writes a rig as an `.ssp` file. Its FMUs go in as they are, and each Modelica part as a new FMU.
ExportedSystem export_system(const ExportOptions& options, const base::Reporter& warn = {});

}  // namespace looprig::rig
