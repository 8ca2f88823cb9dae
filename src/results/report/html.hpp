#pragma once

#include <string>
#include <string_view>

#include "sim/findings.hpp"

namespace looprig::results {

/// Stays text within an element or a quoted attribute.
std::string escaped(std::string_view text);

/// A section of the report. The page's script draws its timelines.
std::string html_of(const sim::Findings& findings);

}  // namespace looprig::results
