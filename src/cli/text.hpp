#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/diagnostic.hpp"

namespace looprig::cli {

/// To standard error, over the progress bar if there is one.
void print_diagnostic(const base::Diagnostic& diagnostic);

/// "1 step", "12,345 steps".
std::string counted(std::uint64_t count, std::string_view noun);

/// Three digits and a fitting unit, such as "41.2 ms".
std::string duration(double seconds);

/// "a, b, c and 7 more".
std::string listed(const std::vector<std::string>& names);

/// Indented lines with the cells in columns. Control characters become spaces.
std::string tabulated(const std::vector<std::vector<std::string>>& rows);

}  // namespace looprig::cli
