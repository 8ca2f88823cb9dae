#pragma once

#include <string>
#include <string_view>
#include <vector>

/// The lowest level of a table of text: records and cells. All views point into the file's text.
namespace looprig::base::table {

using Record = std::vector<std::string_view>;

/// Takes one record off `rest`, and says whether it was a comment: a line that starts with `#`, `%`
/// or `//`. Cells lose their padding and outer quotes, and empty cells at the end are dropped. The
/// delimiter ' ' stands for any run of spaces.
bool take_line(std::string_view& rest, char delimiter, Record& record);

/// Takes the next record that is neither blank nor a comment; false at the end.
bool next_record(std::string_view& rest, char delimiter, Record& record);

/// Without blanks at its ends, be they no-break or invisible ones.
std::string_view unpadded(std::string_view cell);

/// The text of a cell, with doubled quotes made single.
std::string text_of(std::string_view cell);

}  // namespace looprig::base::table
