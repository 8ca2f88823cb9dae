#pragma once

#include <optional>
#include <string_view>

namespace looprig::base::table {

struct Number {
  double value = 0;
  char decimal_mark = 0;   ///< The point or comma that it was written with, if any.
  char grouping_mark = 0;  ///< A point or comma that can only stand between thousands.
  /// As in `1,234`: `value` takes the mark for a decimal one, but it may stand between thousands.
  bool is_doubtful = false;
};

/// Reads a decimal point or comma, thousands set apart by the other mark, spaces or apostrophes, a
/// plus or a typographic minus, Fortran's `1D3`, and a spreadsheet's words for true and false.
std::optional<Number> number_of(std::string_view cell);

/// The seconds of `h:mm:ss`, with or without a fraction.
std::optional<double> clock_seconds(std::string_view cell);

/// Whether it starts as `10:30`, `2024-01-31`, `31.01.2024` or `1/31/24` do.
bool is_date_or_clock(std::string_view cell);

/// Whether it starts with a digit, after any sign and decimal mark.
bool starts_as_number(std::string_view cell);

}  // namespace looprig::base::table
