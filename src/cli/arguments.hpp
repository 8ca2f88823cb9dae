#pragma once

#include "cli/commands.hpp"

namespace looprig::cli {

/// Throws base::Error on wrong usage.
Action parse_arguments(int count, const char* const* arguments);

}  // namespace looprig::cli
