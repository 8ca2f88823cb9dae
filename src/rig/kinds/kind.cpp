#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "base/suggest.hpp"
#include "rig/kinds/fmu_source.hpp"
#include "rig/kinds/kind.hpp"

namespace looprig::rig {
namespace {

constexpr std::array common_keys = {"source", "model", "parameters", "inputs", "as"};

const Kind& kind_named(const std::string& name, const OwnKinds& own = {},
                       const base::Place& place = {}) {
  std::vector<std::string> names;
  for (const auto& kind : own) {
    if (kind->name == name) return *kind;
    names.push_back(kind->name);
  }
  for (const Kind& kind : all_kinds()) {
    if (kind.name == name) return kind;
    names.push_back(kind.name);
  }
  throw base::with_suggestion({"unknown-kind", "there is no kind of part " + name, place}, name,
                              names)
      .help(fmt::format("the kinds are {}", fmt::join(names, ", ")));
}

}  // namespace

const Kind* find_kind(const PartDescription& part) {
  if (const Option* name = part.options.find("kind"))
    return &kind_named(name->as_text(), part.own_kinds, name->value_place);
  if (is_fmu(part)) return &kind_named("fmu");
  std::error_code ignored;
  if (part.source.empty() || std::filesystem::is_directory(part.source, ignored))
    return &kind_named("modelica");
  const Kind* unclaimed = nullptr;
  for (const Kind& kind : all_kinds()) {
    if (std::ranges::count(kind.extensions, extension_of(part.source)) == 0) continue;
    if (kind.claims != nullptr && kind.claims(part)) return &kind;
    if (kind.claims == nullptr && unclaimed == nullptr) unclaimed = &kind;
  }
  return unclaimed;
}

const Kind& kind_of(const PartDescription& part) {
  const Kind* kind = find_kind(part);
  std::error_code ignored;
  const bool reports_its_own = kind != nullptr && kind->name == "modelica";
  if (!part.source.empty() && !reports_its_own && !std::filesystem::exists(part.source, ignored))
    throw base::Error("file-not-found", "there is no file " + part.source, part.source_place);
  if (kind != nullptr) return *kind;
  std::vector<std::string> extensions;
  for (const Kind& known : all_kinds()) {
    for (const std::string& extension : known.extensions) {
      if (std::ranges::count(extensions, extension) == 0) extensions.push_back(extension);
    }
  }
  throw base::Error("unsupported",
                    fmt::format("{} is no kind of source that can be run", part.source),
                    part.source_place)
      .help(fmt::format("a source is a rig (.toml), a system (.ssp, .ssd), a Modelica package "
                        "folder, or a file that ends in {}",
                        fmt::join(extensions, ", ")));
}

bool is_common_key(const std::string& key) { return std::ranges::count(common_keys, key) > 0; }

void require_known_keys(const PartDescription& part, const std::string& owner) {
  const Kind* kind = find_kind(part);
  std::vector<std::string> keys(common_keys.begin(), common_keys.end());
  keys.emplace_back("kind");
  if (kind != nullptr) keys.insert(keys.end(), kind->keys.begin(), kind->keys.end());
  Option options = part.options;
  options.name = kind != nullptr ? fmt::format("{} of the kind {}", owner, kind->name) : owner;
  options.allow_only(keys);
}

}  // namespace looprig::rig
