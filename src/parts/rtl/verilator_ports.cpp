#include "parts/rtl/verilator_ports.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <map>
#include <pugixml.hpp>

#include "parts/digital/workshop.hpp"

namespace looprig::rtl {
namespace {

using digital::Pin;

constexpr std::int64_t most_elements = 1 << 20;
constexpr int most_dimensions = 32;

class Types {
 public:
  explicit Types(pugi::xml_node table) {
    for (const pugi::xml_node type : table) by_id_[type.attribute("id").as_int()] = type;
  }

  /// Behind any names and enumerations.
  pugi::xml_node behind(pugi::xml_attribute id) const {
    for (std::size_t hops = 0; hops < by_id_.size(); ++hops) {
      const auto found = by_id_.find(id.as_int());
      if (found == by_id_.end()) break;
      const std::string_view kind = found->second.name();
      if (kind != "refdtype" && kind != "enumdtype" && kind != "constdtype") return found->second;
      id = found->second.attribute("sub_dtype_id");
    }
    return {};
  }

 private:
  std::map<int, pugi::xml_node> by_id_;
};

/// Verilator writes a bound such as `32'sh1f`.
std::int64_t bound_of(pugi::xml_node constant) {
  const std::string text = constant.attribute("name").as_string();
  return static_cast<int>(std::strtoul(text.c_str() + (text.find('h') + 1), nullptr, 16));
}

struct Extent {
  std::int64_t first = 0;
  std::int64_t count = 0;
};

/// Nothing if the type is no unpacked array.
std::optional<Extent> extent_of(pugi::xml_node type) {
  if (std::string_view(type.name()) != "unpackarraydtype") return std::nullopt;
  const std::int64_t left = bound_of(type.child("range").first_child());
  const std::int64_t right = bound_of(type.child("range").last_child());
  return Extent{std::min(left, right), std::abs(left - right) + 1};
}

struct Member {
  std::string name;
  int width = 0;  ///< Zero if it is no vector of at most 64 bits.
};

/// From a line such as `VL_IN16(&level,11,0);` or `VL_OUT8((&lanes)[2],3,0);`.
Member find_member(const std::string& header, const std::string& encoded) {
  for (const std::string& name : {encoded, "__SYM__" + encoded}) {
    if (header.find("double &" + name + ";") != std::string::npos) return {name, 64};
    for (const char* after : {",", ")"}) {
      const std::size_t at = header.find("(&" + name + after);
      int high = 0;
      int low = 0;
      if (at == std::string::npos) continue;
      const std::string rest = header.substr(at, header.find(';', at) - at);
      const std::size_t comma = std::min(rest.find(','), rest.size());
      if (std::sscanf(rest.c_str() + comma, ",%d,%d", &high, &low) != 2) return {name};
      const std::int64_t width = std::abs(std::int64_t{high} - low) + 1;
      return {name, width <= 64 ? static_cast<int>(width) : 0};
    }
  }
  return {encoded};
}

class PortReader {
 public:
  PortReader(pugi::xml_node netlist, const std::string& header, const base::Place& place)
      : types_(netlist.child("typetable")), header_(header), place_(place) {}

  VerilogPorts read(pugi::xml_node module) && {
    ports_.top = module.attribute("name").as_string();
    for (const pugi::xml_node variable : module.children("var")) {
      if (!variable.attribute("dir").empty()) add_port(variable);
    }
    return std::move(ports_);
  }

 private:
  void add_port(pugi::xml_node variable) {
    const std::string name = variable.attribute("name").as_string();
    const std::string_view direction = variable.attribute("dir").as_string();
    const Member member = find_member(header_, variable.attribute("origName").as_string());
    if (direction != "input" && direction != "output") {
      throw base::Error("unsupported", fmt::format("the port {} is an {}", name, direction), place_)
          .help("a wire of a rig has one direction; wrap the module");
    }
    if (member.width > 0) {
      const pugi::xml_node type = types_.behind(variable.attribute("dtype_id"));
      require_modest(name, type);
      return add_elements(direction == "input", name, member, type);
    }
    if (direction == "output") return ports_.left_out.push_back(name);
    throw base::Error("unsupported",
                      fmt::format("the input {} is not a number of at most 64 bits", name), place_)
        .help("wrap the module, and split the port");
  }

  void require_modest(const std::string& name, pugi::xml_node type) const {
    std::int64_t count = 1;
    for (int depth = 1; const std::optional<Extent> extent = extent_of(type); ++depth) {
      count *= extent->count;
      if (count > most_elements || depth > most_dimensions) {
        throw base::Error("limit",
                          fmt::format("the port {} has more than {} elements or {} dimensions",
                                      name, most_elements, most_dimensions),
                          place_);
      }
      type = types_.behind(type.attribute("sub_dtype_id"));
    }
  }

  void add_elements(bool is_input, const std::string& name, const Member& member,
                    pugi::xml_node type) {
    if (const std::optional<Extent> extent = extent_of(type)) {
      for (std::int64_t i = 0; i < extent->count; ++i) {
        add_elements(is_input, fmt::format("{}[{}]", name, extent->first + i),
                     {fmt::format("{}[{}]", member.name, i), member.width},
                     types_.behind(type.attribute("sub_dtype_id")));
      }
      return;
    }
    Pin pin = {name, member.width};
    if (type.attribute("signed").as_bool()) pin.type = Pin::Type::integer;
    if (std::string_view(type.attribute("name").as_string()) == "real") pin.type = Pin::Type::real;
    (is_input ? ports_.pins.inputs : ports_.pins.outputs).push_back(pin);
    (is_input ? ports_.input_members : ports_.output_members).push_back(member.name);
  }

  Types types_;
  const std::string& header_;
  const base::Place& place_;
  VerilogPorts ports_;
};

}  // namespace

VerilogPorts read_ports(const std::string& xml, const std::string& header,
                        const base::Place& place) {
  pugi::xml_document document;
  document.load_buffer(xml.data(), xml.size());
  const pugi::xml_node root = document.child("verilator_xml");
  const pugi::xml_node netlist = root.child("netlist");
  const char* top = root.child("cells").child("cell").attribute("submodname").as_string();
  pugi::xml_node module = netlist.find_child_by_attribute("module", "topModule", "1");
  if (module.empty()) module = netlist.find_child_by_attribute("module", "name", top);
  if (module.empty()) module = netlist.child("module");
  if (module.empty()) throw base::Error("no-model", "the source holds no module", place);
  return PortReader(netlist, header, place).read(module);
}

}  // namespace looprig::rtl
