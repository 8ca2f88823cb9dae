#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

/// What the words above a column say.
namespace looprig::base::table {

struct Heading {
  std::string name;
  std::string unit = {};  ///< As `parse_unit` spells it, if it is known. Empty for none.
};

/// Reads `speed [rpm]` and `speed (rpm)`. `speed/rpm`, `speed in rpm` and `'speed'` might be names,
/// so they are taken apart only if the heading of the time, `model`, is written in that way too.
Heading heading_of(std::string_view cell, std::string_view model = {});

/// The unit in a cell of a row of units, with or without brackets.
std::string unit_in(std::string_view cell);
/// Whether such a cell holds a known unit, or says that there is none.
bool is_unit(std::string_view cell);

/// The symbol for `ms`, `MS`, `[msec]`, `milliseconds` and the like.
std::optional<std::string> time_unit_of(std::string_view cell);

/// The unit that the heading of the time gives in any way, as in `t_ms`, `timeMs` or `Seconds`. It
/// need not be one of time.
std::string unit_of_time_heading(std::string_view cell);

enum class TimeLikeness : std::uint8_t {
  none,
  unit,   ///< `Seconds`, `t_ms`
  word,   ///< `t`, `Zeit [s]`, `elapsed_ms`
  named,  ///< `Time (s)`
  exact,  ///< `time`, with or without a unit in brackets
};
TimeLikeness time_likeness(std::string_view cell);

/// As `index`, `Sample` and `No.` do.
bool counts_rows(std::string_view cell);

}  // namespace looprig::base::table
