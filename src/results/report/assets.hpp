#pragma once

#include <string_view>

namespace looprig::results {

/// Those of dygraphs, followed by the page's own.
std::string_view report_styles();
std::string_view report_scripts();

}  // namespace looprig::results
