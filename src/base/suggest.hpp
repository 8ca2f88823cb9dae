#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/diagnostic.hpp"

namespace looprig::base {

/// The candidate that `name` is most likely a slip for; empty when none is near.
std::optional<std::string> closest(std::string_view name,
                                   const std::vector<std::string>& candidates);

/// `error`, with "did you mean ...?" as advice when a candidate is near `name`.
Error with_suggestion(Error error, std::string_view name,
                      const std::vector<std::string>& candidates);

}  // namespace looprig::base
