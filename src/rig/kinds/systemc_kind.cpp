#include <fmt/core.h>

#include <algorithm>

#include "base/suggest.hpp"
#include "parts/systemc/systemc_part.hpp"
#include "rig/kinds/digital_keys.hpp"

namespace looprig::rig {
namespace {

bool claims(const PartDescription& part) {
  std::string text = foreign::contents_of(part.source);
  std::erase(text, '\0');
  const auto mentions = [&](const char* word) { return text.find(word) != std::string::npos; };
  return mentions("systemc") || mentions("sc_core") || mentions("SC_") || mentions("<tlm");
}

long double value_of(const Setting& setting, const systemc::Wrapped& model) {
  const auto member = model.parameters.find(setting.name);
  if (member == model.parameters.end()) {
    std::vector<std::string> names;
    names.reserve(model.parameters.size());
    for (const auto& [name, type] : model.parameters) names.push_back(name);
    throw base::with_suggestion(
        {"not-a-parameter",
         fmt::format("{} has no public number or time {}", model.top, setting.name),
         setting.name_place},
        setting.name, names);
  }
  const Option value = {.name = setting.name,
                        .type = Option::Type::word,
                        .text = setting.value,
                        .value_place = setting.value_place};
  if (member->second == "time") return value.as_seconds();
  if (member->second == "flag") return value.as_flag() ? 1 : 0;
  if (member->second == "whole") return value.as_integer();
  return value.as_number();
}

Loaded load(const Loading& loading) {
  const PartDescription& part = loading.part;
  std::vector<std::string> arguments;
  if (const Option* list = part.options.find("arguments")) {
    for (const Option& argument : list->as_list()) {
      if (argument.text.empty()) throw argument.invalid("a list of numbers and C++ expressions");
      arguments.push_back(argument.text);
    }
  }
  systemc::Wrapped model = systemc::wrap(sources_of(part), arguments);
  systemc::Parameters parameters;
  for (const Setting& setting : part.parameters)
    parameters.emplace_back(setting.name, value_of(setting, model));

  digital::Harness harness = {.clock = clocking_of(loading, model.pins),
                              .reset = reset_of(loading, model.pins)};
  add_signals(loading, model.pins, harness);
  Loaded loaded = loaded_digital(loading, model.pins, harness);
  loaded.model = model.top;
  loaded.facts.insert(loaded.facts.begin(),
                      {"simulator", model.is_target ? "SystemC, as a TLM-2.0 target" : "SystemC"});
  adopt(loaded, systemc::make_part(std::move(model), std::move(parameters), std::move(harness),
                                   loading.warn));
  return loaded;
}

}  // namespace

Kind systemc_kind() {
  return {.name = "systemc",
          .extensions = {".cpp", ".cc", ".cxx", ".h", ".hpp"},
          .keys = {"sources", "include", "define", "arguments", "clock", "clock_port", "reset",
                   "reset_active", "reset_cycles", "sample", "ports"},
          .claims = claims,
          .load = load};
}

}  // namespace looprig::rig
