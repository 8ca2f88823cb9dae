#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// The level of CSV below tables: records, cells and numbers. All views point into the file's text.
namespace looprig::results::csv {

using Record = std::vector<std::string_view>;

/// Takes the next record that is neither blank nor a `#` comment off `rest`; false at the end.
/// Cells lose their padding and outer quotes, and empty cells at the end are dropped. The delimiter
/// ' ' stands for any run of spaces.
bool next_record(std::string_view& rest, char delimiter, Record& record);

/// The text of a cell, with doubled quotes made single.
std::string text_of(std::string_view cell);

struct Number {
  double value = 0;
  char decimal_mark = 0;  ///< The point or comma that it was written with, if any.
};

/// Also reads `true` and `false`, a leading plus, and a typographic minus.
std::optional<Number> number_of(std::string_view cell);

bool same_ignoring_case(std::string_view a, std::string_view b);

}  // namespace looprig::results::csv
