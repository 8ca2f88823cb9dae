#include "parts/rtl/ghdl_ports.hpp"

#include <fmt/core.h>
#include <strings.h>

#include <algorithm>
#include <climits>
#include <cstdio>
#include <map>
#include <sstream>

#include "base/words.hpp"
#include "parts/digital/workshop.hpp"

namespace looprig::rtl {
namespace {

using digital::Pin;

/// A type as GHDL prints it: `boolean`, `integer range -5 to 5` or `word (11 downto 0)`.
struct Type {
  std::string name;
  std::optional<std::pair<std::int64_t, std::int64_t>> bounds = {};  ///< The lower one first.
  bool is_array = false;
};

Type parse_type(const std::string& text) {
  std::istringstream words(text);
  Type type;
  std::string word;
  words >> type.name >> std::ws;
  type.is_array = words.peek() == '(';
  if (type.is_array) words.get();
  if (!type.is_array) words >> word;
  std::int64_t left = 0;
  std::int64_t right = 0;
  if (words >> left >> word >> right) type.bounds = std::minmax(left, right);
  return type;
}

std::string between(const std::string& line, std::string_view before, std::string_view after) {
  const std::size_t start = line.find(before);
  if (start == std::string::npos) return {};
  const std::size_t from = start + before.size();
  return line.substr(from, after.empty() ? std::string::npos : line.find(after, from) - from);
}

bool is_bit(const std::string& name) {
  return name == "std_ulogic" || name == "bit" || name == "boolean";
}

class PortReader {
 public:
  explicit PortReader(const base::Place& place) : place_(place) {}

  VhdlPorts read(const std::string& dump) && {
    int entities = 0;
    for (const std::string& line : base::lines_of(dump)) {
      const std::string kind = between(line, "ghdl_rtik_", "");
      if (line.starts_with("+-") || line.starts_with("`-")) {
        modes_[between(line, "-", " [")] = between(line, "[port ", "]");
      } else if (kind.starts_with("subtype_")) {
        subtypes_[between(kind, ": ", " is ")] = parse_type(between(kind, " is ", ""));
      } else if (kind.starts_with("type_array")) {
        elements_[between(kind, ": ", " is ")] = parse_type(between(kind, ") of ", "")).name;
      } else if (kind.starts_with("entity")) {
        ++entities;
      } else if (entities == 1 && line.find(" filename: ") != std::string::npos &&
                 source_.empty()) {
        source_ = base::lines_of(foreign::contents_of(between(line, "filename: ", "")));
      } else if (entities == 1 && kind.starts_with("port,")) {
        add_port(kind);
      }
    }
    return std::move(ports_);
  }

 private:
  Type resolved(Type type) const {
    for (std::size_t hops = 0; hops < subtypes_.size(); ++hops) {
      const auto next = subtypes_.find(type.name);
      if (next == subtypes_.end() || type.name == "integer") break;
      type.name = next->second.name;
      type.is_array |= next->second.is_array;
      if (!type.bounds) type.bounds = next->second.bounds;
    }
    return type;
  }

  std::optional<Pin> pin_of(const std::string& name, const Type& type) const {
    if (is_bit(type.name)) return Pin{name};
    if (type.name == "integer") {
      return Pin{.name = name, .width = 32, .type = Pin::Type::integer, .range = type.bounds};
    }
    // GHDL does not print the fixed-point package, which is an instance of a generic one.
    const std::string base = type.name.substr(type.name.find('_') + 1);
    const bool is_fixed = base == "ufixed" || base == "sfixed";
    const auto element = elements_.find(type.name);
    const bool has_bits = element != elements_.end() && is_bit(resolved({element->second}).name);
    if (!(is_fixed || has_bits) || !type.bounds) return std::nullopt;
    // An index is an integer of VHDL.
    if (type.bounds->first < -INT_MAX || type.bounds->second > INT_MAX) return std::nullopt;
    const std::int64_t width = type.bounds->second - type.bounds->first + 1;
    if (width > 64) return std::nullopt;
    Pin pin = {name, static_cast<int>(width)};
    if (base == "signed" || base == "sfixed") pin.type = Pin::Type::integer;
    if (is_fixed) pin.fraction = -type.bounds->first;
    return pin;
  }

  /// GHDL gives names in lower case, and where they stand.
  std::string spelling(const std::string& name, const std::string& line) const {
    const std::size_t row = std::strtoul(between(line, "sloc=", ":").c_str(), nullptr, 10);
    if (row == 0 || row > source_.size()) return name;
    const std::string& text = source_[row - 1];
    const auto is_part = [&](std::size_t at) {
      return at < text.size() &&
             (std::isalnum(static_cast<unsigned char>(text[at])) != 0 || text[at] == '_');
    };
    for (std::size_t at = 0; at < text.size(); ++at) {
      const bool fits = ::strncasecmp(&text[at], name.c_str(), name.size()) == 0;
      if (fits && !is_part(at - 1) && !is_part(at + name.size()))
        return text.substr(at, name.size());
    }
    return name;
  }

  void add_port(const std::string& line) {
    const std::string name = between(line, "; ", ": ");
    const std::string& mode = modes_[name];
    const std::string type = between(line, name + ": ", " := ");
    const std::optional<Pin> pin = pin_of(spelling(name, line), resolved(parse_type(type)));
    if (mode != "in" && mode != "out" && mode != "buffer") {
      throw base::Error("unsupported", fmt::format("the port {} is an {}", name, mode), place_)
          .help("a wire of a rig has one direction; wrap the entity");
    }
    if (pin) return (mode == "in" ? ports_.pins.inputs : ports_.pins.outputs).push_back(*pin);
    if (mode != "in") return ports_.left_out.push_back(name);
    throw base::Error("unsupported", fmt::format("the input {} is of the type {}", name, type),
                      place_)
        .help("a port is a bit, a Boolean, an integer, or a vector of at most 64 bits");
  }

  const base::Place& place_;
  std::map<std::string, std::string> modes_;
  std::map<std::string, Type> subtypes_;
  std::map<std::string, std::string> elements_;
  std::vector<std::string> source_;
  VhdlPorts ports_;
};

}  // namespace

VhdlPorts read_vhdl_ports(const std::string& dump, const base::Place& place) {
  return PortReader(place).read(dump);
}

}  // namespace looprig::rtl
