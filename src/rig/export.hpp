#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rig/rig.hpp"

namespace looprig::rig {

struct ExportOptions {
  /// The model, its default experiment, the variables to expose, and for C the solver and step.
  RunOptions run = {};
  std::string part = {};                ///< Which part of a rig; may be empty if it has only one.
  std::string out = {};                 ///< An FMU if it ends in `.fmu`, otherwise a folder.
  std::optional<int> fmi = {};          ///< 2, the default, or 3.
  std::vector<std::string> flags = {};  ///< For the C compiler that builds an FMU.
};

struct Exported {
  std::string model;
  std::string form;  ///< What was written, in a few words.
  std::size_t states = 0;
  std::size_t variables = 0;
  std::vector<std::string> libraries = {};  ///< Those that are needed and come without sources.
  std::vector<std::string> resources = {};  ///< Data files that were copied in.
};

/// Writes a Modelica model as an FMU or as C. In a folder it replaces only an earlier export.
Exported export_model(const ExportOptions& options, const base::Reporter& warn = {});

}  // namespace looprig::rig
