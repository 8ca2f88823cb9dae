#pragma once

#include "parts/digital/digital_part.hpp"
#include "parts/systemc/wrapper.hpp"

namespace looprig::systemc {

using Parameters = std::vector<std::pair<std::string, long double>>;

/// The model in a process of its own, which starts in `configure`. The part is a `sim::BusTarget`
/// too if the model has a target socket. `tests/digital/handshake.pml` models its protocol.
std::unique_ptr<digital::DigitalPart> make_part(Wrapped model, Parameters parameters,
                                                digital::Harness harness, base::Reporter warn);

}  // namespace looprig::systemc
