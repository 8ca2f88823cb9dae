#include "harness/harness.hpp"
#include "parts/digital/simulator.hpp"
#include "parts/rtl/ghdl_ports.hpp"
#include "parts/rtl/synthesised.hpp"
#include "parts/rtl/verilator_ports.hpp"
#include "parts/systemc/source_scan.hpp"

namespace looprig::fuzz {
namespace {

void require_valid(const digital::Pins& pins) {
  for (const std::vector<digital::Pin>* side : {&pins.inputs, &pins.outputs}) {
    for (const digital::Pin& pin : *side)
      require(pin.width >= 1 && pin.width <= 64, "a pin has 1 to 64 bits");
  }
}

void scan_systemc(std::string_view text) {
  for (const std::string& name : systemc::scan(text).names)
    require(!name.empty() && text.find(name) != std::string_view::npos, "a name is in the text");
}

/// Verilator's XML, and after a line `HEADER` the model's header.
void scan_verilator(std::string_view text) {
  const auto [xml, header] = split_at(text, "\nHEADER\n");
  require_valid(rtl::read_ports(std::string(xml), std::string(header), {}).pins);
}

/// GHDL's dump, and after a line `SOURCE` the file that stands in the place of its line `FILE`.
void scan_ghdl(std::string_view text) {
  if (text.find("filename") != std::string_view::npos) return;
  const auto [dump, source] = split_at(text, "\nSOURCE\n");
  const auto [before, after] = split_at(dump, "\nFILE\n");
  const std::string file = "\n filename: " + scratch_file("in.vhd", source) + "\n";
  require_valid(rtl::read_vhdl_ports(std::string(before) + file + std::string(after), {}).pins);
}

void scan_pins(std::string_view text) {
  const std::string written = digital::to_text(digital::parse_pins(text));
  require(digital::to_text(digital::parse_pins(written)) == written, "pins read back");
}

void scan_design(std::string_view text) {
  const std::string written = rtl::to_json(rtl::read_synthesised(scratch_file("part.json", text)));
  require(rtl::to_json(rtl::read_synthesised(scratch_file("part.json", written))) == written,
          "a design reads back");
}

}  // namespace

/// What other tools say of a user's hardware sources.
void fuzz_scans(std::string_view input) {
  dispatch(input, {{"systemc", scan_systemc},
                   {"verilator", scan_verilator},
                   {"ghdl", scan_ghdl},
                   {"pins", scan_pins},
                   {"design", scan_design}});
}

}  // namespace looprig::fuzz
