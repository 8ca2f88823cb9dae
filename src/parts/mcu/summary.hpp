#pragma once

#include <set>

#include "parts/mcu/firmware.hpp"
#include "parts/mcu/system/system.hpp"
#include "sim/findings.hpp"

/// What the user is told about a chip.
namespace looprig::mcu {

/// The chip, and how much of its memory the firmware takes.
std::vector<std::pair<std::string, std::string>> describe(const Firmware& firmware,
                                                          const ChipTable& chip);

/// The pins and analog outputs that the firmware has driven so far.
std::set<std::string> driven_outputs(const System& system);

/// The clock, the pins and the serial output.
sim::Findings summarise(const System& system);

}  // namespace looprig::mcu
