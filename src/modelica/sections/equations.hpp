#pragma once

#include "modelica/session.hpp"

namespace looprig::modelica {

/// Passes the connect-equations of an instance, and what it says of the connection graph, to
/// `Session::connections`.
void read_connections(Session& session, Instance& instance);

/// Adds all other equations of an instance to the model, the initial ones too.
void add_equations(Session& session, Instance& instance);

}  // namespace looprig::modelica
