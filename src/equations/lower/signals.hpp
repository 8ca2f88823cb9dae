#pragma once

#include "equations/lower/context.hpp"

namespace looprig::equations {

/// Lists the user's variables and their derivatives as the program's signals. Returns the position
/// of each variable's signal, or `absent`. `instant` tells which inputs each output depends on.
std::vector<std::uint32_t> add_signals(Context& context, const Schedule& instant);

}  // namespace looprig::equations
