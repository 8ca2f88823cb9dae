#include "parts/rtl/synthesised.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "base/diagnostic.hpp"
#include "base/text_file.hpp"
#include "fixedpoint/kernel.hpp"
#include "hls/synthesis.hpp"

namespace looprig::rtl {
namespace {

using fixedpoint::Format;
using Json = nlohmann::ordered_json;
using Signals = std::vector<Synthesised::Signal>;

constexpr std::array<std::string_view, 3> kind_names = {"fixed", "boolean", "floating"};

Signals signals_of(const std::vector<fixedpoint::Signal>& signals,
                   const std::vector<std::string>& ports) {
  Signals result;
  for (std::size_t i = 0; i < signals.size(); ++i) {
    const fixedpoint::Signal& signal = signals[i];
    result.push_back(
        {signal.name, ports[i], signal.unit, signal.format, decode(signal.format, signal.start)});
  }
  return result;
}

Json json_of(const Signals& signals) {
  Json list = Json::array();
  for (const Synthesised::Signal& signal : signals) {
    list.push_back({{"name", signal.name},
                    {"port", signal.port},
                    {"unit", signal.unit},
                    {"kind", kind_names[static_cast<int>(signal.format.kind)]},
                    {"width", signal.format.width},
                    {"fraction", signal.format.fraction},
                    {"start", signal.start},
                    {"integer", signal.is_integer},
                    {"averaged", signal.averaged}});
  }
  return list;
}

base::Error damaged(const std::string& path, std::string_view cause) {
  return base::Error("invalid-design",
                     fmt::format("{} does not describe a design: {}", path, cause))
      .help(fmt::format("the source is the file {} that `looprig synth` writes",
                        Synthesised::file_name));
}

int whole_in(const Json& entry, const char* key, const std::string& path) {
  const double number = entry.at(key);
  if (number == std::floor(number) && std::abs(number) < 0x1p31) return static_cast<int>(number);
  throw damaged(path, fmt::format("its {} must be a whole number of 32 bits", key));
}

Signals signals_in(const Json& list, const std::string& path) {
  Signals signals;
  for (const Json& entry : list) {
    const auto* kind = std::ranges::find(kind_names, entry.at("kind").get<std::string>());
    const Format format = {static_cast<Format::Kind>(kind - kind_names.begin()),
                           whole_in(entry, "width", path), whole_in(entry, "fraction", path)};
    const bool is_float = format.width == 32 || format.width == 64;
    if (kind == kind_names.end() || format.width < 1 || format.width > 64 ||
        (format.kind == Format::Kind::floating && !is_float)) {
      throw damaged(path, fmt::format("{} has no valid format", entry.at("name").dump()));
    }
    signals.push_back({entry.at("name"), entry.at("port"), entry.at("unit"), format,
                       entry.at("start"), entry.at("integer"), entry.at("averaged")});
  }
  return signals;
}

}  // namespace

Synthesised describe(const fixedpoint::Kernel& kernel, const fixedpoint::Netlist& netlist,
                     const hls::Design& design) {
  Synthesised result = {netlist.name,
                        design.top,
                        design.core,
                        netlist.step,
                        design.options.clock,
                        design.cycles_per_step,
                        signals_of(netlist.inputs, design.inputs),
                        signals_of(netlist.parameters, design.parameters),
                        signals_of(netlist.outputs, design.outputs)};
  for (Synthesised::Signal& signal : result.inputs) {
    const auto input = std::ranges::find(kernel.inputs, signal.name, &fixedpoint::Input::name);
    if (input == kernel.inputs.end()) continue;
    signal.is_integer = input->kind == fixedpoint::Kind::integer;
    signal.averaged = input->averaged;
  }
  for (Synthesised::Signal& signal : result.outputs) {
    const auto output = std::ranges::find(kernel.outputs, signal.name, &fixedpoint::Output::name);
    signal.is_integer = output != kernel.outputs.end() &&
                        kernel.nodes[output->node].kind == fixedpoint::Kind::integer;
  }
  return result;
}

std::string to_json(const Synthesised& design) {
  const Json json = {{"name", design.name},
                     {"file", design.file},
                     {"module", design.module},
                     {"step", design.step},
                     {"clock", design.clock},
                     {"cycles_per_step", design.cycles_per_step},
                     {"inputs", json_of(design.inputs)},
                     {"parameters", json_of(design.parameters)},
                     {"outputs", json_of(design.outputs)}};
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

Synthesised read_synthesised(const std::string& path) {
  try {
    const Json json = Json::parse(base::read_text(path));
    Synthesised design = {json.at("name"),
                          json.at("file"),
                          json.at("module"),
                          json.at("step"),
                          json.at("clock"),
                          whole_in(json, "cycles_per_step", path),
                          signals_in(json.at("inputs"), path),
                          signals_in(json.at("parameters"), path),
                          signals_in(json.at("outputs"), path)};
    if (design.step < 0 || design.clock <= 0 || design.cycles_per_step < 1) {
      throw damaged(path, "its step, clock and cycles must be positive");
    }
    return design;
  } catch (const Json::exception& error) {
    const std::string_view text = error.what();
    throw damaged(path, text.substr(text.find("] ") + 2));
  }
}

}  // namespace looprig::rtl
