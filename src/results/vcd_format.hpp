#pragma once

#include <string_view>

/// What our value change dumps say beyond IEEE 1364, in comments that other readers pass over.
namespace looprig::results::vcd {

/// The first word of the version. In such a file `%` and two hexadecimal digits stand for a byte
/// that a word cannot hold.
constexpr std::string_view maker = "Looprig";
/// `$comment signal CODE continuous|held UNIT $end` follows a variable, unless it is held and has
/// no unit. A continuous one runs in straight lines from each time to the next.
constexpr std::string_view signal_comment = "signal";
constexpr std::string_view continuous = "continuous";

}  // namespace looprig::results::vcd
