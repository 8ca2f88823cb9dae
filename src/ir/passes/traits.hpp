#pragma once

#include <vector>

#include "ir/program.hpp"

/// What several passes need to know of values and routines.
namespace looprig::ir::passes {

/// Roughly the cycles until an operation's value is ready.
int latency(Op op);

/// How often a value may change: 0 if it depends on parameters alone, 1 if with each run of the
/// routine, and one more for each loop with whose rounds it changes.
std::vector<std::uint16_t> variation(const Program& program, const Routine& routine);

/// For each routine, whether it runs only after `prepare`.
std::vector<bool> prepared_routines(const Program& program);

/// Makes `prepare`, which must exist, end by doing what `addition` does.
void extend_prepare(Program& program, Routine addition);

/// The prepared routines that only the integration of the states runs.
std::vector<RoutineId> relaxable_routines(const Program& program);

/// For each value, whether its last bit could decide something: it reaches a comparison, a
/// rounding, the edge of a function's domain, a guard, the time, a local or another routine.
std::vector<bool> decisive_values(const Program& program, const Routine& routine);

}  // namespace looprig::ir::passes
