#include "rig/overwriting.hpp"

#include <algorithm>
#include <filesystem>

#include "results/writers.hpp"
#include "rig/description.hpp"

namespace looprig::rig {
namespace {

/// Only a key's reader knows whether it takes a path, so any text may be one.
void add_possible_paths(const Option& option, std::vector<std::string>& paths) {
  if (option.type == Option::Type::text || option.type == Option::Type::word)
    paths.push_back(option.as_path());
  for (const Option& member : option.members) add_possible_paths(member, paths);
}

void add_files_of_rig(const RunOptions& run, std::vector<std::string>& paths) {
  const Description rig = describe(run.source);
  for (const PartDescription& part : rig.parts) {
    paths.push_back(part.source);
    add_possible_paths(part.options, paths);
    for (const Setting& parameter : part.parameters) paths.push_back(parameter.value);
  }
  if (const Option* wires = rig.sections.find("wires")) add_possible_paths(*wires, paths);
  const Option* scenarios = rig.sections.find("scenarios");
  if (const Option* played = scenarios != nullptr ? scenarios->find(run.scenario) : nullptr)
    add_possible_paths(*played, paths);
}

bool is_regular(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored);
}

}  // namespace

void refuse_overwriting(const std::vector<std::string>& outputs, const RunOptions& run) {
  const Source& source = run.source;
  std::vector<std::string> inputs = source.inputs;
  inputs.push_back(source.path);
  if (std::ranges::any_of(outputs, is_regular)) {
    for (const auto* list : {&source.options, &source.parameters}) {
      for (const Assignment& setting : *list) inputs.push_back(setting.value);
    }
    // A rig from a pipe can be read only once.
    if (is_rig_file(source.path) && is_regular(source.path)) add_files_of_rig(run, inputs);
  }
  results::refuse_overwriting(outputs, inputs);
}

}  // namespace looprig::rig
