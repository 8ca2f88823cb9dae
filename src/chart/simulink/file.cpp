#include "chart/simulink/file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <functional>
#include <optional>
#include <unordered_map>

#include "base/archive.hpp"
#include "base/diagnostic.hpp"
#include "base/process.hpp"
#include "base/text_file.hpp"
#include "chart/simulink/syntax.hpp"

namespace looprig::chart::simulink {
namespace {

constexpr std::string_view part_marker = "__MWOPC_PART_BEGIN__ /";

/// Parses a file of a package by its name; nothing if the package has none such.
using PartReader = std::function<std::optional<Section>(const std::string&)>;

void resolve_references(Section& section, const PartReader& read, int depth) {
  if (depth > deepest_section) {
    throw base::Error("bad-simulink-file", "a system contains itself", section.span);
  }
  const Property* reference = section.find("Ref");
  if (reference != nullptr && (section.name == "System" || section.name == "chart")) {
    const std::string name =
        fmt::format("simulink/{}/{}.xml", section.name == "chart" ? "stateflow" : "systems",
                    std::filesystem::path(reference->value).filename().string());
    std::optional<Section> part = read(name);
    if (!part) {
      throw base::Error("bad-simulink-file", fmt::format("the model lacks its part {}", name),
                        reference->span);
    }
    section = std::move(*part);
  }
  for (Section& child : section.children) resolve_references(child, read, depth + 1);
}

Section read_package(const std::string& path, const PartReader& read) {
  std::optional<Section> root = read("simulink/blockdiagram.xml");
  if (!root) {
    throw base::Error("bad-simulink-file",
                      fmt::format("{} holds no simulink/blockdiagram.xml", path));
  }
  for (const char* name : {"simulink/stateflow.xml", "simulink/stateflow/machine.xml",
                           "simulink/bddefaults.xml", "simulink/configSet0.xml"}) {
    if (std::optional<Section> part = read(name)) root->children.push_back(std::move(*part));
  }
  resolve_references(*root, read, 0);
  return std::move(*root);
}

Section read_archive(const std::string& path, File::Storage& storage) {
  const base::TemporaryFolder folder;
  base::unpack_archive(path, path, folder.path());
  return read_package(path, [&](const std::string& name) -> std::optional<Section> {
    const std::string unpacked = folder.path() + "/" + name;
    if (!std::filesystem::is_regular_file(unpacked)) return std::nullopt;
    const std::string shown = path + "/" + name;
    const base::SourceFile& file =
        storage.files.emplace_back(shown, base::decode_text(base::read_bytes(unpacked), shown));
    return parse_xml(file, 0, file.text().size(), storage);
  });
}

Section read_text_package(const base::SourceFile& file, File::Storage& storage) {
  const std::string& text = file.text();
  return read_package(file.path(), [&](const std::string& name) -> std::optional<Section> {
    const std::string heading = fmt::format("{}{}\n", part_marker, name);
    const std::size_t found = text.find(heading);
    if (found == std::string::npos) return std::nullopt;
    const std::size_t begin = found + heading.size();
    return parse_xml(file, begin, std::min(text.find("\n__MWOPC_", begin), text.size()), storage);
  });
}

const Section* find_below(const Section& section, const std::function<bool(const Section&)>& test) {
  if (test(section)) return &section;
  for (const Section& child : section.children) {
    if (child.name == "System" || child.name == "Stateflow") continue;
    if (const Section* found = find_below(child, test)) return found;
  }
  return nullptr;
}

/// The bytes of UTF-8 that the entity at the start of `text` stands for.
std::size_t entity_length(std::string_view text) {
  if (!text.starts_with("&#")) return 1;
  const bool hexadecimal = text.starts_with("&#x");
  unsigned code = 0;
  std::from_chars(text.data() + (hexadecimal ? 3 : 2), text.data() + text.size(), code,
                  hexadecimal ? 16 : 10);
  return code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
}

class WireReader {
 public:
  explicit WireReader(const Section& system) {
    for (const Section* block : system.all("Block")) {
      by_name_[block->text("Name")] = block;
      by_number_[block->text("SID")] = block;
    }
  }

  void follow(const Section& line, Terminal from, std::vector<Wire>& wires) const {
    if (const Terminal source = terminal(line, "Src", "out"); source.block != nullptr)
      from = source;
    const Terminal to = terminal(line, "Dst", "in");
    if (from.block != nullptr && to.block != nullptr) wires.push_back({from, to, &line});
    for (const Section* branch : line.all("Branch")) follow(*branch, from, wires);
  }

 private:
  using Blocks = std::unordered_map<std::string_view, const Section*>;

  static const Section* block_of(const Blocks& blocks, std::string_view key, const Property& end) {
    const auto found = blocks.find(key);
    if (found != blocks.end()) return found->second;
    throw base::Error("bad-simulink-file",
                      fmt::format("a line ends at the block '{}', which is not there", key),
                      end.span);
  }

  /// Either `Src "12#out:1"`, or `SrcBlock "Gain"` with `SrcPort 1`.
  Terminal terminal(const Section& line, const std::string& side, std::string_view kind) const {
    Terminal result{nullptr, kind};
    std::string_view port;
    if (const Property* joined = line.find(side)) {
      const std::size_t mark = std::min(joined->value.find('#'), joined->value.size());
      result.block = block_of(by_number_, joined->value.substr(0, mark), *joined);
      port = joined->value.substr(std::min(mark + 1, joined->value.size()));
    } else if (const Property* block = line.find(side + "Block")) {
      result.block = block_of(by_name_, block->value, *block);
      port = line.text(side + "Port");
    }
    const std::size_t digits = std::min(port.find_first_of(":0123456789"), port.size());
    if (digits > 0) result.kind = port.substr(0, digits);
    port.remove_prefix(digits);
    if (port.starts_with(':')) port.remove_prefix(1);
    std::from_chars(port.data(), port.data() + port.size(), result.number);
    return result;
  }

  Blocks by_name_;
  Blocks by_number_;
};

}  // namespace

const Property* Section::find(std::string_view property) const {
  const auto found = std::ranges::find(properties, property, &Property::name);
  return found == properties.end() ? nullptr : &*found;
}

std::string_view Section::text(std::string_view property, std::string_view otherwise) const {
  const Property* found = find(property);
  return found != nullptr ? found->value : otherwise;
}

const Section* Section::child(std::string_view section) const {
  const auto found = std::ranges::find(children, section, &Section::name);
  return found == children.end() ? nullptr : &*found;
}

std::vector<const Section*> Section::all(std::string_view section) const {
  std::vector<const Section*> found;
  for (const Section& candidate : children) {
    if (candidate.name == section) found.push_back(&candidate);
  }
  return found;
}

File::File(const std::string& path) {
  std::string bytes = base::read_bytes(path);
  if (bytes.starts_with("PK")) {
    root_ = read_archive(path, storage_);
  } else {
    const base::SourceFile& file =
        storage_.files.emplace_back(path, base::decode_text(std::move(bytes), path));
    const std::string& text = file.text();
    const std::size_t first = text.find_first_not_of(" \t\n");
    if (text.find(part_marker) != std::string::npos) {
      root_ = read_text_package(file, storage_);
    } else if (first != std::string::npos && text[first] == '<') {
      root_ = parse_xml(file, first, text.size(), storage_);
    } else {
      root_ = parse_braces(file, storage_);
    }
  }
  if (root_.child("Model") == nullptr && root_.child("Library") == nullptr) {
    throw base::Error("bad-simulink-file", fmt::format("{} holds no Simulink model", path));
  }
}

const Section& File::model() const {
  const Section* found = root_.child("Model");
  return found != nullptr ? *found : *root_.child("Library");
}

const Property* File::parameter(const Section& block, std::string_view name) const {
  if (const Property* own = block.find(name)) return own;
  const Section* defaults = find_below(
      root_, [](const Section& section) { return section.name == "BlockParameterDefaults"; });
  if (defaults == nullptr) return nullptr;
  for (const Section& candidate : defaults->children) {
    if (candidate.text("BlockType") == block.text("BlockType")) return candidate.find(name);
  }
  return nullptr;
}

const Property* File::solver_setting(std::string_view name) const {
  const Section* solver = find_below(root_, [](const Section& section) {
    return section.name == "Simulink.SolverCC" || section.text("ClassName") == "Simulink.SolverCC";
  });
  return (solver != nullptr ? *solver : model()).find(name);
}

std::vector<std::uint32_t> offsets_of(const Property& property) {
  std::vector<std::uint32_t> offsets;
  const base::Span& span = property.span;
  if (span.file != nullptr && !property.value.empty()) {
    const std::string_view text = span.file->text();
    const bool quoted = text[span.begin] == '"' && span.begin > 0 && text[span.begin - 1] != '>';
    for (std::size_t at = span.begin + (quoted ? 1 : 0); at < span.end;) {
      if (quoted && text[at] == '"') {
        at = std::min<std::size_t>(text.find('"', at + 1), span.end) + 1;
      } else if (!quoted && text[at] == '&') {
        offsets.insert(offsets.end(), entity_length(text.substr(at)), at);
        at = std::min<std::size_t>(text.find(';', at), span.end) + 1;
      } else {
        offsets.push_back(at);
        at += quoted && text[at] == '\\' ? 2 : 1;
      }
    }
    offsets.push_back(span.end - (quoted ? 1 : 0));
  }
  offsets.resize(property.value.size() + 1, span.end);
  return offsets;
}

std::vector<Wire> wires_of(const Section& system) {
  const WireReader reader(system);
  std::vector<Wire> wires;
  for (const Section* line : system.all("Line")) reader.follow(*line, {}, wires);
  return wires;
}

}  // namespace looprig::chart::simulink
