#include "base/table/cells.hpp"

#include <algorithm>

namespace looprig::base::table {
namespace {

/// The position of the quote that closes the one at the start; the size when there is none.
std::size_t closing_quote(std::string_view text) {
  std::size_t at = text.find('"', 1);
  while (at < text.size() - 1 && text[at + 1] == '"') at = text.find('"', at + 2);
  return std::min(at, text.size());
}

/// Leaves `rest` at the delimiter or line end after the cell.
std::string_view take_cell(std::string_view& rest, char delimiter) {
  while (rest.starts_with(' ')) rest.remove_prefix(1);
  const std::size_t close = rest.starts_with('"') ? closing_quote(rest) : rest.size();
  std::size_t end = close < rest.size() ? close : 0;
  while (end < rest.size() && rest[end] != delimiter && rest[end] != '\n') ++end;
  const std::string_view cell = unpadded(rest.substr(0, end));
  rest.remove_prefix(end);
  return cell.size() == close + 1 ? unpadded(cell.substr(1, close - 1)) : cell;
}

/// The length of the mark that starts a comment, or 0. A spreadsheet's `#N/A`, `#DIV/0!` or `####`
/// in the first cell is a faulty value, and `%` by itself is a unit.
std::size_t comment_mark(std::string_view rest, char delimiter) {
  if (rest.starts_with("//")) return 2;
  if (rest.starts_with("```")) return 3;
  if (rest.starts_with('%'))
    return delimiter == ' ' || !rest.substr(1).starts_with(delimiter) ? 1 : 0;
  if (!rest.starts_with('#')) return 0;
  const std::size_t end = rest.find_first_not_of("#/0!?ABCDEFGHIJKLMNOPQRSTUVWXYZ");
  const bool is_fault =
      delimiter != ' ' && end >= 3 && end != std::string_view::npos && rest[end] == delimiter;
  return is_fault ? 0 : std::min(rest.find_first_not_of('#'), rest.size());
}

void take_cells(std::string_view& rest, char delimiter, Record& record) {
  for (bool more = true; more;) {
    record.push_back(take_cell(rest, delimiter));
    more = rest.starts_with(delimiter);
    if (!rest.empty()) rest.remove_prefix(1);
  }
  while (!record.empty() && record.back().empty()) record.pop_back();
}

}  // namespace

bool take_line(std::string_view& rest, char delimiter, Record& record) {
  record.clear();
  while (rest.starts_with(' ')) rest.remove_prefix(1);
  const std::size_t mark = comment_mark(rest, delimiter);
  if (mark == 0) {
    take_cells(rest, delimiter, record);
    return false;
  }
  // A quote in a comment must not reach into the rows below.
  std::string_view line = rest.substr(0, rest.find('\n'));
  rest.remove_prefix(std::min(line.size() + 1, rest.size()));
  line.remove_prefix(mark);
  take_cells(line, delimiter, record);
  return true;
}

bool next_record(std::string_view& rest, char delimiter, Record& record) {
  while (!rest.empty()) {
    if (!take_line(rest, delimiter, record) && !record.empty()) return true;
  }
  return false;
}

std::string_view unpadded(std::string_view cell) {
  if (cell.empty() ||
      (cell.front() > ' ' && cell.back() > ' ' && cell.front() < '\x7F' && cell.back() < '\x7F')) {
    return cell;
  }
  for (std::size_t size = 0; size != cell.size();) {
    size = cell.size();
    for (const std::string_view blank : {" ", "\t", "\n", "\u00A0", "\u202F", "\u200B", "\uFEFF"}) {
      if (cell.starts_with(blank)) cell.remove_prefix(blank.size());
      if (cell.ends_with(blank)) cell.remove_suffix(blank.size());
    }
  }
  return cell;
}

std::string text_of(std::string_view cell) {
  std::string text(cell);
  for (auto at = text.find("\"\""); at != std::string::npos; at = text.find("\"\"", at + 1)) {
    text.erase(at, 1);
  }
  return text;
}

}  // namespace looprig::base::table
