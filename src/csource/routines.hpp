#pragma once

#include <string>

#include "csource/layout.hpp"

namespace looprig::csource {

/// A routine is a C function of the model, its arguments and pointers to its results. It returns
/// false if it is abandoned.
std::string routine_heading(const Layout& layout, ir::RoutineId routine);
std::string routine_definition(const Layout& layout, ir::RoutineId routine);

/// The file's name and the line, as an addition to a message; or nothing.
std::string place_suffix(const base::Place& place);

}  // namespace looprig::csource
