#include "rig/description.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "base/words.hpp"
#include "rig/kinds/fmu_source.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/ssp/ssp.hpp"
#include "rig/wires/wire_options.hpp"
#include "sim/network.hpp"

namespace looprig::rig {
namespace {

/// Whether a value from the command line can only be meant as Modelica.
bool is_literal(const std::string& value) {
  if (value == "true" || value == "false" || value.find_first_of("\"{[") == 0) return true;
  return !value.empty() && value.find_first_not_of("0123456789+-.eE") == std::string::npos;
}

/// A folder counts as a Modelica package, so that of a project would get a message about those.
void refuse_project_folder(const std::filesystem::path& path) {
  std::error_code ignored;
  if (path.empty() || !exists(path / "rig.toml", ignored) || exists(path / "package.mo", ignored))
    return;
  throw base::Error("usage", path.string() + " is a folder")
      .help("name its rig, " + (path / "rig.toml").string());
}

Description describe_model(const Source& source) {
  refuse_project_folder(source.path);
  if (source.path.empty() && source.model.empty()) {
    throw base::Error("usage", "name a source file, or a class with --model");
  }
  if (!source.levels.empty()) {
    throw base::Error("usage", "--as chooses a level of a part, and needs a rig file");
  }
  return {
      .parts = {{.source = source.path, .model = source.model, .options = {.name = source.path}}}};
}

/// The part that `name` starts with, which is then taken off it. `flag` and `what` are for errors.
PartDescription& addressed_part(Description& description, std::string& name, const char* flag,
                                const std::string& what) {
  for (PartDescription& part : description.parts) {
    if (!part.name.empty() && !name.starts_with(part.name + ".")) continue;
    if (!part.name.empty()) name.erase(0, part.name.size() + 1);
    return part;
  }
  throw base::with_suggestion(
      base::Error("unknown-part", fmt::format("{} {} names no {} of a part", flag, name, what))
          .help(fmt::format("in a rig, write {} PART.NAME=VALUE", flag)),
      name.substr(0, name.find('.')), description.part_names());
}

/// A key without a part goes to the only part that has such a key.
PartDescription& part_with_key(Description& description, std::string& key) {
  std::vector<PartDescription*> takers;
  for (PartDescription& part : description.parts) {
    const Kind* kind = find_kind(part);
    if (kind != nullptr && std::ranges::count(kind->keys, key) > 0) takers.push_back(&part);
  }
  return takers.size() == 1 ? *takers[0] : addressed_part(description, key, "--option", "key");
}

void set_option(Description& description, const Assignment& assignment) {
  if (set_wire_key(description, assignment)) return;
  std::string path = assignment.name;
  PartDescription& part = part_with_key(description, path);
  Option option = nested_at(path, {.type = Option::Type::word, .text = assignment.value});
  if (is_common_key(option.name))
    throw base::Error("usage", "--option cannot change the key " + option.name);
  part.options.set(std::move(option));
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

void read_fmu_keys(const Option& options, FmuSettings& fmu) {
  if (const Option* key = options.find("interface")) fmu.interface = key->as_text();
  if (const Option* key = options.find("step")) fmu.step = key->as_positive_seconds();
  if (const Option* key = options.find("isolate")) fmu.isolate = key->as_flag();
  if (const Option* key = options.find("event_mode")) fmu.uses_event_mode = key->as_flag();
  if (const Option* key = options.find("timeout")) {
    fmu.timeout = key->as_seconds();
    if (fmu.timeout < 0.0) throw key->invalid("a time, or 0 for none");
  }
}

void apply_fmu_options(Description& description, const FmuOptions& options) {
  for (PartDescription& part : description.parts) {
    const Kind* kind = find_kind(part);
    if (kind == nullptr || kind->name != "fmu") continue;
    part.fmu.is_certain = true;
    read_fmu_keys(part.options, part.fmu);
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

std::vector<std::string> Description::part_names() const { return base::names_of(parts); }

std::vector<std::string> Description::tapped_in(const PartDescription& part) const {
  const std::string prefix = part.name + ".";
  std::vector<std::string> tapped;
  const auto add = [&](const std::string& signal) {
    if (signal.starts_with(prefix)) tapped.push_back(signal.substr(prefix.size()));
  };
  for (const PartDescription& other : parts) {
    for (const Setting& input : other.inputs) add(input.value);
  }
  for (const std::string& signal : taps) add(signal);
  return tapped;
}

const PartDescription& Description::chosen_part(const std::string& wanted,
                                                const char* if_unnamed) const {
  if (wanted.empty() && parts.size() == 1) return parts.front();
  const auto part = std::ranges::find(parts, wanted, &PartDescription::name);
  if (part != parts.end()) return *part;
  if (name.empty()) throw base::Error("usage", "--part applies only to a rig");
  throw base::with_suggestion({"usage", wanted.empty() ? if_unnamed : "there is no part " + wanted},
                              wanted, part_names())
      .help("choose one with --part: " + sim::list_names(part_names()));
}

bool is_rig_file(const std::string& path) {
  const std::string extension = extension_of(path);
  return extension == ".toml" || extension == ".rig";
}

Description describe(const Source& source) {
  const bool is_rig = is_rig_file(source.path);
  if (is_rig && !source.model.empty()) {
    throw base::Error("usage", "--model does not apply to a rig, whose parts name their models");
  }
  if (!source.fmus.variant.empty() &&
      (!is_system(source.path) || extension_of(source.path) == ".ssd")) {
    throw base::Error("usage", "--variant chooses a description within an .ssp file");
  }
  Description description = is_rig                   ? read_rig_file(source)
                            : is_system(source.path) ? describe_system(source)
                                                     : describe_model(source);
  description.input_files = source.inputs;
  for (const Assignment& assignment : source.options) set_option(description, assignment);
  for (const PartDescription& part : description.parts) require_known_keys(part, "a part");
  apply_fmu_options(description, source.fmus);
  description.libraries.insert(description.libraries.begin(), source.libraries.begin(),
                               source.libraries.end());
  for (PartDescription& part : description.parts) part.translation = source.translation;
  for (const Assignment& assignment : source.parameters) set_parameter(description, assignment);
  return description;
}

void set_parameter(Description& description, const Assignment& assignment) {
  if (set_wire_key(description, assignment)) return;
  Setting setting = {assignment.name, assignment.value};
  setting.is_text = !is_literal(assignment.value);
  PartDescription& part = addressed_part(description, setting.name, "--set", "parameter");
  override_setting(part.parameters, std::move(setting));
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
  return base::lower_case(path.substr(mark));
}

}  // namespace looprig::rig
