#pragma once

#include <string>
#include <string_view>

#include "ir/program.hpp"

/// The text form of a step program. `docs/step-program.md` has the whole grammar.
///
///     states "x", "v"                     # `state_names`; likewise `guards`
///     protocol                            # adds what ir/protocol.hpp asks for and is missing
///     slot k: parameter real = 2.0
///     slot table: parameter real[3] = 1.0, 2.0, 4.0
///     slot y: output real
///     signal "y": real output continuous at=y unit="m"
///     signal "x": real local continuous at=$states[0]
///     message error "assertion"           # message 0
///     external "cbrt"(real) -> real       # external 0
///     system nonlinear size=1 unknowns=u values=r nominal=n evaluate=residual pattern=[0, 0]
///
///     routine square(%x: real) -> (real) { leave %x * %x }
///     routine derivatives {
///       local i: integer                  # starts as zero
///       %x = $states[0]
///       $rates[0] = $states[1]; $rates[1] = -k * sin(%x) + square(%x)
///       if %x > 1.0 { report 0, "too far" } else { solve 0 }
///       loop { break_if i >= 3; y = y + table[i]; i = i + 1 }
///       y = select(and(%x < 0.0, true), call_external 0(%x), to_real(i))
///     }
namespace looprig::ir {

/// One instruction a line. `parse` gives the same program back.
std::string print(const Program& program);

/// Parses and verifies. Throws `base::Error`.
Program parse(std::string_view text, std::string path = "<program>");

}  // namespace looprig::ir
