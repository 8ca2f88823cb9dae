#pragma once

#include <string>

#include "csource/external_code.hpp"
#include "csource/variables.hpp"

namespace looprig::csource {

/// What the XML files of an FMU describe.
struct Described {
  const Layout& layout;
  const FmuVariables& variables;
  const ExternalCode& external;
  Experiment experiment;
  int version = 3;
  std::string token = {};
};

std::string model_description(const Described& fmu);
std::string build_description(const Described& fmu);

}  // namespace looprig::csource
