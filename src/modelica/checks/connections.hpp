#pragma once

#include "modelica/connections/endpoints.hpp"

namespace looprig::modelica {

/// Both sides are connectors, and their sizes agree.
void check_connect(const syntax::Equation& equation, const Side& a, const Side& b);
void check_connected_variables(const Member& a, const Member& b, const Span& span);
/// An operator record that flows has the operators that a sum of flows needs.
void check_connected_records(Classes& classes, const Member& member, const Span& span);

/// Whether a variable of a connector determines the value of its connection set.
bool is_signal_source(const Member& member, bool outside);

/// The rules on the variables of a connector, whose components have been expanded.
void check_connector(const Instance& connector);

}  // namespace looprig::modelica
