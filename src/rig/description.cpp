#include "rig/description.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "base/suggest.hpp"
#include "rig/fmu_source.hpp"
#include "rig/ssp/ssp.hpp"

namespace looprig::rig {
namespace {

/// Whether a value from the command line can only be meant as Modelica.
bool is_literal(const std::string& value) {
  if (value == "true" || value == "false" || value.find_first_of("\"{[") == 0) return true;
  return !value.empty() && value.find_first_not_of("0123456789+-.eE") == std::string::npos;
}

Description describe_model(const Source& source) {
  if (source.path.empty() && source.model.empty()) {
    throw base::Error("usage", "name a source file, or a class with --model");
  }
  if (!source.levels.empty()) {
    throw base::Error("usage", "--as chooses a level of a part, and needs a rig file");
  }
  return {.parts = {{.source = source.path, .model = source.model}}};
}

void set_parameter(Description& description, const Assignment& assignment) {
  Setting setting = {assignment.name, assignment.value};
  setting.is_text = !is_literal(assignment.value);
  for (PartDescription& part : description.parts) {
    if (!part.name.empty() && !setting.name.starts_with(part.name + ".")) continue;
    if (!part.name.empty()) setting.name.erase(0, part.name.size() + 1);
    return override_setting(part.parameters, std::move(setting));
  }
  const std::string part = setting.name.substr(0, setting.name.find('.'));
  throw base::with_suggestion(
      base::Error("unknown-part",
                  fmt::format("--set {} names no parameter of a part", setting.name))
          .help("in a rig, write --set PART.PARAMETER=VALUE"),
      part, description.part_names());
}

std::shared_ptr<fmu::Session> make_session(const FmuOptions& options) {
  base::ArchiveLimits limits;
  if (options.unpack_limit)
    limits.bytes = static_cast<std::uint64_t>(std::min(*options.unpack_limit, 1e18));
  return std::make_shared<fmu::Session>(limits);
}

Description describe_system(const Source& source) {
  if (!source.model.empty() || !source.levels.empty()) {
    throw base::Error("usage", "--model and --as do not apply to an SSP");
  }
  return read_system(source.path, source.fmus.variant, make_session(source.fmus));
}

void apply_fmu_options(Description& description, const FmuOptions& options) {
  for (PartDescription& part : description.parts) {
    if (!is_fmu(part)) {
      if (part.fmu.place.line == 0) continue;
      throw base::Error("invalid-rig", part.name + " is no FMU, so this key does not apply",
                        part.fmu.place);
    }
    if (!description.session) description.session = make_session(options);
    if (!options.interface.empty()) part.fmu.interface = options.interface;
    if (options.timeout && *options.timeout < 0)
      throw base::Error("usage", "--timeout cannot be negative");
    if (options.timeout) part.fmu.timeout = options.timeout;
    part.fmu.isolate |= options.isolate;
    part.fmu.logs_everything = options.logs_everything;
  }
}

}  // namespace

std::vector<std::string> Description::part_names() const {
  std::vector<std::string> names;
  names.reserve(parts.size());
  for (const PartDescription& part : parts) names.push_back(part.name);
  return names;
}

Description describe(const Source& source) {
  const std::string extension = extension_of(source.path);
  const bool is_rig = extension == ".toml" || extension == ".rig";
  if (is_rig && !source.model.empty()) {
    throw base::Error("usage", "--model does not apply to a rig, whose parts name their models");
  }
  const bool is_system = extension == ".ssp" || extension == ".ssd";
  if (!source.fmus.variant.empty() && extension != ".ssp") {
    throw base::Error("usage", "--variant chooses a description within an .ssp file");
  }
  Description description = is_rig      ? read_rig_file(source.path, source.levels)
                            : is_system ? describe_system(source)
                                        : describe_model(source);
  apply_fmu_options(description, source.fmus);
  description.libraries.insert(description.libraries.begin(), source.libraries.begin(),
                               source.libraries.end());
  for (PartDescription& part : description.parts) part.translation = source.translation;
  for (const Assignment& assignment : source.parameters) set_parameter(description, assignment);
  return description;
}

void override_setting(std::vector<Setting>& settings, Setting setting) {
  std::erase_if(settings, [&](const Setting& other) { return other.name == setting.name; });
  settings.push_back(std::move(setting));
}

std::string string_literal(const std::string& text) {
  std::string literal = "\"";
  for (const char letter : text) {
    if (letter == '"' || letter == '\\') literal += '\\';
    literal += letter;
  }
  return literal + '"';
}

std::string extension_of(const std::string& path) {
  const auto mark = path.find_last_of("./");
  if (mark == std::string::npos || path[mark] == '/') return {};
  std::string extension = path.substr(mark);
  for (char& letter : extension) letter = std::tolower(static_cast<unsigned char>(letter));
  return extension;
}

}  // namespace looprig::rig
