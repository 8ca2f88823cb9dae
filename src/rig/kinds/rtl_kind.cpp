#include "rig/kinds/rtl_kind.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "parts/rtl/simulators.hpp"
#include "rig/kinds/digital_keys.hpp"

namespace looprig::rig {
namespace {

using digital::Coding;
using rtl::Synthesised;

bool is_vhdl(const std::string& path) { return extension_of(path).starts_with(".vhd"); }

rtl::Compiled compile(const digital::Sources& sources, const std::string& standard,
                      const base::Reporter& warn) {
  return is_vhdl(sources.files.front()) ? rtl::compile_vhdl(sources, standard, warn)
                                        : rtl::compile_verilog(sources, warn);
}

Loaded complete(const Loading& loading, rtl::Compiled compiled, digital::Harness harness,
                const std::string& file) {
  Loaded loaded = loaded_digital(loading, compiled.simulator->pins(), harness);
  loaded.model = compiled.top;
  loaded.facts.insert(loaded.facts.begin(), {"simulator", is_vhdl(file) ? "GHDL" : "Verilator"});
  adopt(loaded, std::make_unique<digital::DigitalPart>(std::move(compiled.simulator),
                                                       std::move(harness), loading.warn));
  return loaded;
}

std::string vhdl_standard(const Option& options) {
  const Option* standard = options.find("standard");
  if (standard == nullptr) return "08";
  for (const char* year : {"1987", "1993", "2002", "2008"}) {
    if (standard->text == year) return year + 2;
  }
  throw standard->invalid("1987, 1993, 2002 or 2008");
}

Loaded load_users(const Loading& loading) {
  const Option& options = loading.part.options;
  const bool vhdl = is_vhdl(loading.part.source);
  for (const char* key :
       {"language", vhdl ? "include" : "standard", vhdl ? "define" : "standard"}) {
    if (const Option* other = options.find(key)) {
      throw other->invalid(vhdl ? "left out for VHDL" : "left out for Verilog");
    }
  }
  const digital::Sources sources = sources_of(loading.part);
  for (const std::string& file : sources.files) {
    if (is_vhdl(file) == vhdl) continue;
    throw base::Error("unsupported", "one part cannot mix Verilog and VHDL", sources.place)
        .help("make a part of each, and wire them");
  }
  rtl::Compiled compiled = compile(sources, vhdl_standard(options), loading.warn);
  const digital::Pins& pins = compiled.simulator->pins();
  digital::Harness harness = {.clock = clocking_of(loading, pins),
                              .reset = reset_of(loading, pins)};
  add_signals(loading, pins, harness);
  return complete(loading, std::move(compiled), std::move(harness), loading.part.source);
}

std::uint32_t find_pin(const std::vector<digital::Pin>& pins, const std::string& name, int width) {
  const auto pin = std::ranges::find(pins, name, &digital::Pin::name);
  if (pin != pins.end() && pin->width == width) return pin - pins.begin();
  throw base::Error("invalid-design",
                    fmt::format("the design has no port {} of {} bits", name, width))
      .help("its RTL and its description must come from one run of `looprig synth`");
}

digital::Signal signal_of(const Synthesised::Signal& signal,
                          const std::vector<digital::Pin>& pins) {
  using Kind = fixedpoint::Format::Kind;
  const fixedpoint::Format& format = signal.format;
  Coding coding;
  if (format.kind == Kind::floating) coding = {Coding::Kind::floating, format.width};
  if (format.kind == Kind::fixed) {
    const bool is_whole = signal.is_integer && format.fraction == 0;
    coding = {is_whole ? Coding::Kind::integer : Coding::Kind::scaled, format.width, true,
              std::ldexp(1, -format.fraction)};
  }
  return {.name = signal.name,
          .pin = find_pin(pins, signal.port, format.width),
          .coding = coding,
          .unit = signal.unit,
          .start = signal.start,
          .averaged = signal.averaged};
}

/// The clock runs only while a step does, with `start` tied high. An idle core holds still, so
/// that is the same as a free clock with a timer.
digital::Harness harness_of(const Loading& loading, const Synthesised& design,
                            const digital::Pins& pins) {
  const double busy = design.cycles_per_step / design.clock;
  digital::Harness harness = {.name = loading.part.name,
                              .ties = {{find_pin(pins.inputs, "start", 1), 1}},
                              .reset = {{find_pin(pins.inputs, "rst", 1)}},
                              .sample = design.step > 0 ? design.step : busy};
  harness.clock = {find_pin(pins.inputs, "clk", 1),
                   std::min(busy, harness.sample) / design.cycles_per_step, design.cycles_per_step};
  if (busy > harness.sample * (1 + 1e-9)) {
    loading.warn(
        {base::Severity::warning, "design-changed",
         fmt::format("{} takes {} for a step of {}, so the rig clocks it faster than designed",
                     design.name, base::format_seconds(busy), base::format_seconds(design.step))});
  }
  for (const Synthesised::Signal& signal : design.parameters) {
    const digital::Signal parameter = signal_of(signal, pins.inputs);
    const Coding& coding = parameter.coding;
    harness.ties.emplace_back(parameter.pin, coding.encode(coding.value_of(signal.start)).bits);
  }
  for (const Synthesised::Signal& signal : design.inputs) {
    harness.inputs.emplace_back(signal_of(signal, pins.inputs)).recorded =
        loading.records(signal.name);
  }
  for (const Synthesised::Signal& signal : design.outputs) {
    harness.outputs.emplace_back(signal_of(signal, pins.outputs)).recorded =
        loading.records(signal.name);
  }
  const bool is_taken =
      std::ranges::count(design.outputs, "overflow", &Synthesised::Signal::name) > 0;
  const std::string flag = is_taken ? "hardware.overflow" : "overflow";
  harness.outputs.push_back({.name = flag,
                             .pin = find_pin(pins.outputs, "overflow", 1),
                             .recorded = loading.records(flag, true),
                             .alarm = "a value has left the range that the design was sized for"});
  return harness;
}

void set_parameter(Synthesised& design, const Setting& setting) {
  const auto found = std::ranges::find(design.parameters, setting.name, &Synthesised::Signal::name);
  if (found == design.parameters.end()) {
    const std::vector<std::string> names = base::names_of(design.parameters);
    throw base::Error("not-a-parameter",
                      fmt::format("{} has no register {}", design.name, setting.name),
                      setting.name_place)
        .help(names.empty() ? "its parameters were fixed by `looprig synth`"
                            : "its registers are " + sim::list_names(names));
  }
  const Option value = {.name = setting.name,
                        .type = Option::Type::word,
                        .text = setting.value,
                        .value_place = setting.value_place};
  if (found->format.kind == fixedpoint::Format::Kind::boolean) {
    found->start = value.as_flag() ? 1 : 0;
    return;
  }
  found->start = found->unit.empty() ? value.as_number() : value.as_quantity(found->unit);
  if (holds(found->format, found->start)) return;
  throw base::Error(
      "out-of-range",
      fmt::format("{} does not fit its register, a {}", setting.name, to_text(found->format)),
      setting.value_place);
}

Loaded load_described(const Loading& loading) {
  const PartDescription& part = loading.part;
  part.options.allow_only({"kind", "language"});
  Synthesised design = rtl::read_synthesised(part.source);
  for (const Setting& setting : part.parameters) set_parameter(design, setting);
  const Option* language = part.options.find("language");
  const bool vhdl = language != nullptr && language->as_text() == "vhdl";
  if (language != nullptr && !vhdl && language->as_text() != "verilog") {
    throw language->invalid("verilog or vhdl");
  }
  const std::filesystem::path folder = std::filesystem::path(part.source).parent_path();
  return load_synthesised(loading, design, folder / (design.file + (vhdl ? ".vhd" : ".v")));
}

}  // namespace

Loaded load_synthesised(const Loading& loading, const Synthesised& design,
                        const std::string& file) {
  rtl::Compiled compiled =
      compile({.files = {file}, .top = design.module, .place = loading.part.source_place}, "08",
              loading.warn);
  digital::Harness harness = harness_of(loading, design, compiled.simulator->pins());
  const double step = harness.sample;
  Loaded loaded = complete(loading, std::move(compiled), std::move(harness), file);
  loaded.model = design.name;
  loaded.inputs_without_default.clear();
  loaded.facts.emplace_back(
      "step", fmt::format("{}, of {} cycles", base::format_seconds(step), design.cycles_per_step));
  return loaded;
}

Kind rtl_kind() {
  return {.name = "rtl",
          .extensions = {".v", ".sv", ".vhd", ".vhdl", ".json"},
          .keys = {"sources", "include", "define", "standard", "language", "clock", "clock_port",
                   "reset", "reset_active", "reset_cycles", "sample", "ports"},
          .load = [](const Loading& loading) {
            return extension_of(loading.part.source) == ".json" ? load_described(loading)
                                                                : load_users(loading);
          }};
}

}  // namespace looprig::rig
