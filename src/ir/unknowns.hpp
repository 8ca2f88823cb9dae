#pragma once

#include "ir/program.hpp"

namespace looprig::ir {

/// For messages: the first `most_names` of a system's unknowns, and how many more it has.
std::string list_unknowns(const System& system, std::size_t most_names);

}  // namespace looprig::ir
