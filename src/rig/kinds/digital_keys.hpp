#pragma once

#include "parts/digital/digital_part.hpp"
#include "parts/digital/workshop.hpp"
#include "rig/kinds/kind.hpp"

/// What the kinds of digital designs share: RTL, netlists and SystemC.
namespace looprig::rig {

/// From `source`, `model`, `parameters`, and the keys `sources`, `include` and `define`.
digital::Sources sources_of(const PartDescription& part);

/// Whether a wire or a column of an input file ends at this input.
bool is_driven(const Loading& loading, const std::string& input);

/// The period that the key `clock` gives, as a time or as a frequency; zero without the key.
double clock_period(const PartDescription& part);

/// The input of the key `clock_port`, or else the one with a usual name. Only with `clock`.
std::optional<digital::Harness::Clocking> clocking_of(const Loading& loading,
                                                      const digital::Pins& pins);

/// The input of the key `reset`, or else an undriven one with a usual name.
std::optional<digital::Harness::Reset> reset_of(const Loading& loading, const digital::Pins& pins);

/// Adds all other pins to a harness that has its clock and reset, by the keys `ports` and `sample`.
void add_signals(const Loading& loading, const digital::Pins& pins, digital::Harness& harness);

/// What a harness says of a loaded part, which `adopt` then completes.
Loaded loaded_digital(const Loading& loading, const digital::Pins& pins,
                      const digital::Harness& harness);
void adopt(Loaded& loaded, std::unique_ptr<digital::DigitalPart> part);

}  // namespace looprig::rig
