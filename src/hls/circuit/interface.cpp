#include "hls/circuit/interface.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "hls/rtl/bits.hpp"

namespace looprig::hls {
namespace {

constexpr std::string_view top_suffix = "_top";

}  // namespace

rtl::Names name_ports(const fixedpoint::Netlist& netlist, Design& design) {
  const std::string stem = rtl::identifier(netlist.name, "plant");
  design.top = stem + std::string(top_suffix);
  design.core = stem + "_core";
  rtl::Names names;
  for (const std::string& module : {design.top, design.core, stem + "_pins", stem + "_bench"}) {
    names.claim(module);
  }
  // What the VHDL uses of its libraries and could be a name with a number, and the fixed ports.
  for (const char* name : {"std_logic_1164", "clk", "rst", "start", "busy", "ending", "done",
                           "overflow", "overrun", "result"}) {
    names.claim(name);
  }
  const auto claim_all = [&](const char* prefix, const std::vector<fixedpoint::Signal>& signals) {
    std::vector<std::string> ports;
    ports.reserve(signals.size());
    for (const fixedpoint::Signal& signal : signals) {
      ports.push_back(names.claim(prefix + rtl::identifier(signal.name, "x")));
    }
    return ports;
  };
  design.inputs = claim_all("in_", netlist.inputs);
  design.parameters = claim_all("par_", netlist.parameters);
  design.outputs = claim_all("out_", netlist.outputs);
  return names;
}

std::string stem_of(const Design& design) {
  return design.top.substr(0, design.top.size() - top_suffix.size());
}

std::string describe(const fixedpoint::Signal& signal) {
  return fmt::format("{}{}, {}", rtl::quoted(signal.name),
                     signal.unit.empty() ? "" : " in " + rtl::quoted(signal.unit),
                     to_text(signal.format));
}

bool is_gate(const Design& design, std::size_t input) {
  const std::vector<std::size_t>& gates = design.options.gates;
  return std::find(gates.begin(), gates.end(), input) != gates.end();
}

std::vector<Port> top_ports(const Design& design, const fixedpoint::Netlist& netlist) {
  const int address = bus::address_bits(netlist);
  std::vector<Port> ports = {{"rst"}, {"start"}};
  for (std::size_t at = 0; at < design.inputs.size(); ++at) {
    ports.push_back({design.inputs[at], is_gate(design, at) ? 1 : netlist.inputs[at].format.width});
  }
  ports.insert(ports.end(), {{"s_axi_awaddr", address},
                             {"s_axi_awvalid"},
                             {"s_axi_wdata", 32},
                             {"s_axi_wstrb", 4},
                             {"s_axi_wvalid"},
                             {"s_axi_bready"},
                             {"s_axi_araddr", address},
                             {"s_axi_arvalid"},
                             {"s_axi_rready"}});
  const std::size_t inputs = ports.size();
  ports.insert(ports.end(), {{"busy"}, {"done"}, {"overflow"}, {"overrun"}});
  for (std::size_t at = 0; at < design.outputs.size(); ++at) {
    ports.push_back({design.outputs[at], netlist.outputs[at].format.width});
  }
  ports.insert(ports.end(), {{"s_axi_awready"},
                             {"s_axi_wready"},
                             {"s_axi_bresp", 2},
                             {"s_axi_bvalid"},
                             {"s_axi_arready"},
                             {"s_axi_rdata", 32},
                             {"s_axi_rresp", 2},
                             {"s_axi_rvalid"}});
  for (std::size_t at = inputs; at < ports.size(); ++at) ports[at].is_input = false;
  return ports;
}

int bus::words_of(const fixedpoint::Signal& parameter) {
  return (parameter.format.width + 31) / 32;
}

int bus::word_of(const fixedpoint::Netlist& netlist, std::size_t parameter) {
  int word = first_parameter;
  for (std::size_t at = 0; at < parameter; ++at) word += words_of(netlist.parameters[at]);
  return word;
}

int bus::address_bits(const fixedpoint::Netlist& netlist) {
  constexpr int fewest = 8;
  return std::max(fewest, 2 + rtl::bits_for(word_of(netlist, netlist.parameters.size()) + 1));
}

fixedpoint::Word gate_share(const fixedpoint::Format& format, std::int64_t count,
                            std::int64_t period) {
  const double share = std::ldexp(static_cast<double>(count * gate_weight(period)), -share_bits);
  if (share >= 1 || share == 0) return encode(format, std::min(share, 1.0));
  const int significand = format.width == 32 ? 23 : 52;
  const int fraction = format.kind == fixedpoint::Format::Kind::floating
                           ? significand - std::ilogb(share)
                           : format.fraction;
  return encode(format, std::ldexp(std::floor(std::ldexp(share, fraction)), -fraction));
}

}  // namespace looprig::hls
