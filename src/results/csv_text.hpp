#pragma once

#include <string>
#include <string_view>

namespace looprig::results {

/// A text as one cell. What a spreadsheet would run as a formula gets an apostrophe in front.
std::string csv_cell(std::string_view text);

/// A heading without that apostrophe. A quoted Modelica name keeps its own.
std::string_view without_formula_guard(std::string_view heading);

}  // namespace looprig::results
