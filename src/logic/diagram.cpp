#include "logic/diagram.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace looprig::logic {
namespace {

using chart::simulink::Section;

std::string one_line(std::string_view name) {
  std::string text(name);
  std::ranges::replace(text, '\n', ' ');
  return text;
}

std::optional<double> parse_number(std::string_view word) {
  if (word == "true" || word == "false") return word == "true" ? 1 : 0;
  double value = 0;
  const char* const end = word.data() + word.size();
  const auto read = std::from_chars(word.data(), end, value);
  if (read.ec != std::errc{} || (read.ptr != end && *read.ptr != '/')) return std::nullopt;
  if (read.ptr == end) return value;
  double divisor = 0;
  const auto rest = std::from_chars(read.ptr + 1, end, divisor);
  return rest.ec == std::errc{} && rest.ptr == end ? std::optional(value / divisor) : std::nullopt;
}

}  // namespace

std::optional<Diagram::Matrix> parse_literal(std::string_view text) {
  for (const std::string_view cast : {"boolean(", "logical("}) {
    if (text.starts_with(cast) && text.ends_with(')')) {
      text = text.substr(cast.size(), text.size() - cast.size() - 1);
    }
  }
  Diagram::Matrix rows(1);
  while (!text.empty()) {
    const std::size_t length = std::min(text.find_first_of("[], \t;\n"), text.size());
    if (text[0] == ';' || text[0] == '\n') rows.emplace_back();
    if (length > 0) {
      const std::optional<double> value = parse_number(text.substr(0, length));
      if (!value || std::isnan(*value)) return std::nullopt;
      rows.back().push_back(*value);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  std::erase(rows, std::vector<double>{});
  const auto is_ragged = [&](const std::vector<double>& row) {
    return row.size() != rows[0].size();
  };
  if (rows.empty() || std::ranges::any_of(rows, is_ragged)) return std::nullopt;
  return rows;
}

Diagram::Diagram(const chart::simulink::File& file) : file_(file) {
  if (file.system() != nullptr) add_system(*file.system(), nullptr);
}

void Diagram::add_system(const Section& system, const Block* parent) {
  std::map<const Section*, Block*> known;
  for (const Section* section : system.all("Block")) {
    const std::string_view type = section->text("BlockType");
    const std::string name = one_line(section->text("Name"));
    const Block block = {section, parent,
                         one_line(type == "Reference" ? section->text("SourceBlock") : type),
                         parent != nullptr ? parent->path + "." + name : name};
    const std::string_view commented = section->text("Commented", "off");
    if (commented == "through") throw refusal(block, "is commented through", "Commented");
    if (commented != "off") continue;
    known[section] = &blocks_.emplace_back(block);
    if (const Section* inner = section->child("System")) add_system(*inner, known[section]);
  }
  for (const chart::simulink::Wire& wire : chart::simulink::wires_of(system)) {
    if (!known.contains(wire.from.block) || !known.contains(wire.to.block)) continue;
    Block& from = *known[wire.from.block];
    Block& to = *known[wire.to.block];
    if (wire.to.kind != "in")
      throw refusal(to, fmt::format("has a port of the kind {}", wire.to.kind));
    to.inputs = std::max(to.inputs, wire.to.number);
    from.has_lines = to.has_lines = true;
    lines_[{&to, wire.to.number}] = {&from, wire.from.number};
  }
}

Diagram::Source Diagram::source_of(const Block& block, int input) const {
  Source end = {&block, input};
  for (std::size_t hops = 0; hops <= lines_.size(); ++hops) {
    const auto line = lines_.find({end.block, end.port});
    if (line == lines_.end()) {
      throw base::Error("undriven-input",
                        fmt::format("no line leads to input {} of {}", end.port, end.block->path),
                        end.block->section->span);
    }
    const Block& from = *line->second.block;
    if (from.type == "SubSystem") {
      end = {&outport_of(from, line->second.port)};
    } else if (from.type == "Inport" && from.parent != nullptr) {
      end = {from.parent, static_cast<int>(std::clamp(number(from, "Port", "1"), 0.0, 1e9))};
    } else if (from.type == "From") {
      end = {&goto_of(from)};
    } else {
      return line->second;
    }
  }
  throw base::Error("causality-loop",
                    fmt::format("the line to {} only leads in a circle", block.path),
                    block.section->span);
}

const Diagram::Block& Diagram::outport_of(const Block& subsystem, int port) const {
  for (const Block& block : blocks_) {
    if (block.parent == &subsystem && block.type == "Outport" && number(block, "Port", "1") == port)
      return block;
  }
  throw base::Error("unknown-port", fmt::format("{} has no Outport {}", subsystem.path, port),
                    subsystem.section->span);
}

const Diagram::Block& Diagram::goto_of(const Block& from) const {
  const std::string_view tag = text(from, "GotoTag", "A");
  std::vector<const Block*> distant;
  for (const Block& block : blocks_) {
    if (block.type != "Goto" || text(block, "GotoTag", "A") != tag) continue;
    if (block.parent == from.parent) return block;
    if (text(block, "TagVisibility", "local") != "local") distant.push_back(&block);
  }
  if (distant.size() > 1)
    throw refusal(from, "could belong to several scoped Goto blocks", "GotoTag");
  if (!distant.empty()) return *distant.front();
  throw base::Error("unknown-name", fmt::format("no Goto has the tag {}", tag), from.section->span);
}

std::string_view Diagram::text(const Block& block, std::string_view name,
                               std::string_view otherwise) const {
  const chart::simulink::Property* property = file_.parameter(*block.section, name);
  return property != nullptr ? property->value : otherwise;
}

Diagram::Matrix Diagram::matrix(const Block& block, std::string_view name,
                                std::string_view otherwise) const {
  const std::string_view value = text(block, name, otherwise);
  if (std::optional<Matrix> rows = parse_literal(value)) return std::move(*rows);
  throw refusal(block, fmt::format("has `{}` as its {}, which is no literal", value, name), name);
}

std::vector<double> Diagram::numbers(const Block& block, std::string_view name,
                                     std::string_view otherwise) const {
  std::vector<double> all;
  for (const std::vector<double>& row : matrix(block, name, otherwise))
    all.insert(all.end(), row.begin(), row.end());
  return all;
}

double Diagram::number(const Block& block, std::string_view name,
                       std::string_view otherwise) const {
  const std::vector<double> all = numbers(block, name, otherwise);
  if (all.size() != 1)
    throw refusal(block, fmt::format("has several numbers as its {}", name), name);
  return all.front();
}

std::vector<bool> Diagram::truths(const Block& block, std::string_view name,
                                  std::string_view otherwise) const {
  std::vector<bool> all;
  for (const double value : numbers(block, name, otherwise)) {
    if (value != 0 && value != 1) {
      throw refusal(
          block, fmt::format("has {} in its {}, but logic knows only 0 and 1", value, name), name);
    }
    all.push_back(value == 1);
  }
  return all;
}

base::Error Diagram::refusal(const Block& block, const std::string& why,
                             std::string_view parameter) {
  const chart::simulink::Property* own = block.section->find(parameter);
  return {"unsupported", fmt::format("the block {} {}", block.path, why),
          own != nullptr ? own->span : block.section->span};
}

}  // namespace looprig::logic
