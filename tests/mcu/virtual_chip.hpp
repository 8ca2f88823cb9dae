#pragma once

#include <fmt/core.h>

#include "mcu/firmware/scenarios.h"
#include "rig/workspace.hpp"

namespace looprig::support {

using Words = std::vector<std::uint32_t>;

constexpr double cycle = 1 / 16e6;  ///< Of the clock after a reset.
inline const std::string image = LOOPRIG_IMAGES "/scenarios.elf";

/// The part `name`, which runs a scenario of the test firmware. More keys may follow.
inline std::string chip(Scenario scenario, std::uint32_t argument = 0, const char* name = "mcu") {
  return fmt::format(
      "\n[parts.{}]\nsource = '{}'\nparameters = {{ scenario = {}, argument = {} }}\n", name, image,
      static_cast<int>(scenario), argument);
}

class VirtualChip : public Workspace {
 protected:
  /// Records what the chip `mcu` has noted, and the signals given.
  const Trace& run(const std::string& parts, double stop, std::vector<std::string> signals = {}) {
    options_.stop = stop;
    options_.record = std::move(signals);
    options_.record.emplace_back("mcu.seen*");
    return run_rig(parts);
  }
  base::Diagnostic error(const std::string& parts, double stop = 0.01) {
    return error_of([&] { run(parts, stop); });
  }

  /// The part `source`, a Modelica model.
  std::string source(const std::string& body) {
    write("source.mo", "model Source\n" + body + "\nend Source;\n");
    return "\n[parts.source]\nsource = 'source.mo'\n";
  }

  Words seen(const std::string& part = "mcu") const {
    Words words;
    for (int i = 1; i <= trace_.last(part + ".seen_count"); ++i)
      words.push_back(static_cast<std::uint32_t>(trace_.last(fmt::format("{}.seen[{}]", part, i))));
    return words;
  }
  Words seen_in(Scenario scenario, std::uint32_t argument = 0) {
    run(chip(scenario, argument), 0.01);
    return seen();
  }
};

}  // namespace looprig::support
