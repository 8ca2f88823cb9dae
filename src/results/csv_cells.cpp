#include "results/csv_cells.hpp"

#include <strings.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>

namespace looprig::results::csv {
namespace {

std::string_view trimmed(std::string_view cell) {
  if (cell.empty() ||
      (cell.front() > ' ' && cell.back() > ' ' && cell.front() < '\x7F' && cell.back() < '\x7F')) {
    return cell;
  }
  for (std::size_t size = 0; size != cell.size();) {
    size = cell.size();
    for (const std::string_view blank : {" ", "\t", "\u00A0", "\u200B", "\uFEFF"}) {
      if (cell.starts_with(blank)) cell.remove_prefix(blank.size());
      if (cell.ends_with(blank)) cell.remove_suffix(blank.size());
    }
  }
  return cell;
}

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
  const std::string_view cell = trimmed(rest.substr(0, end));
  rest.remove_prefix(end);
  return cell.size() == close + 1 ? trimmed(cell.substr(1, close - 1)) : cell;
}

/// A spreadsheet's `#N/A`, `#DIV/0!` or `####` in the first cell is a faulty value, not a comment.
bool at_comment(std::string_view rest, char delimiter) {
  if (!rest.starts_with('#')) return false;
  const std::size_t end = rest.find_first_not_of("#/0!?ABCDEFGHIJKLMNOPQRSTUVWXYZ");
  return delimiter == ' ' || end < 3 || end == std::string_view::npos || rest[end] != delimiter;
}

std::optional<double> plain_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (end != text.end() || error == std::errc::invalid_argument) return std::nullopt;
  return error == std::errc() ? value : std::strtod(std::string(text).c_str(), nullptr);
}

}  // namespace

bool next_record(std::string_view& rest, char delimiter, Record& record) {
  record.clear();
  while (record.empty() && !rest.empty()) {
    if (at_comment(rest, delimiter)) rest.remove_prefix(std::min(rest.find('\n'), rest.size()));
    for (bool more = true; more;) {
      record.push_back(take_cell(rest, delimiter));
      more = rest.starts_with(delimiter);
      if (!rest.empty()) rest.remove_prefix(1);
    }
    while (!record.empty() && record.back().empty()) record.pop_back();
  }
  return !record.empty();
}

std::string text_of(std::string_view cell) {
  std::string text(cell);
  for (auto at = text.find("\"\""); at != std::string::npos; at = text.find("\"\"", at + 1)) {
    text.erase(at, 1);
  }
  return text;
}

std::optional<Number> number_of(std::string_view cell) {
  const char point = cell.find('.') != std::string_view::npos ? '.' : '\0';
  if (const std::optional<double> value = plain_number(cell)) return Number{*value, point};
  if (same_ignoring_case(cell, "true")) return Number{1};
  if (same_ignoring_case(cell, "false")) return Number{0};
  std::string text(cell.substr(cell.starts_with('+') ? 1 : 0));
  if (text.starts_with("\u2212")) text.replace(0, 3, "-");
  const std::size_t comma = text.find(',');
  if (comma != std::string::npos) text[comma] = '.';
  const std::optional<double> value = plain_number(text);
  if (!value) return std::nullopt;
  return Number{*value, comma != std::string::npos ? ',' : point};
}

bool same_ignoring_case(std::string_view a, std::string_view b) {
  return a.size() == b.size() && strncasecmp(a.data(), b.data(), a.size()) == 0;
}

}  // namespace looprig::results::csv
