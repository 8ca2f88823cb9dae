#include "base/table/numbers.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <string>

#include "base/letter_case.hpp"
#include "base/words.hpp"

namespace looprig::base::table {
namespace {

constexpr std::size_t none = std::string_view::npos;
constexpr std::size_t longest_spelt_number = 400;

std::size_t count_digits(std::string_view text) {
  return std::ranges::find_if_not(text, is_digit) - text.begin();
}

std::optional<double> plain_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (end != text.end() || error == std::errc::invalid_argument) return std::nullopt;
  return error == std::errc() ? value : std::strtod(std::string(text).c_str(), nullptr);
}

std::optional<double> truth_of(std::string_view cell) {
  constexpr std::array<std::string_view, 12> words = {"false", "true", "falsch", "wahr",
                                                      "faux",  "vrai", "falso",  "verdadero",
                                                      "falso", "vero", "onwaar", "waar"};
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (same_ignoring_case(cell, words[i])) return static_cast<double>(i % 2);
  }
  return std::nullopt;
}

/// Whether `whole` is one to three digits, and then groups of three, each after `mark`.
bool is_grouped(std::string_view whole, char mark) {
  if (whole.starts_with('-')) whole.remove_prefix(1);
  const std::size_t lead = count_digits(whole);
  if (lead == 0 || lead > 3 || lead == whole.size() || whole.front() == '0') return false;
  for (whole.remove_prefix(lead); !whole.empty(); whole.remove_prefix(4)) {
    if (whole.front() != mark || count_digits(whole.substr(1)) != 3) return false;
  }
  return true;
}

/// In ASCII, with a space for whatever else than a point or a comma stands between thousands.
std::string simplified(std::string_view cell) {
  constexpr std::array<std::pair<std::string_view, char>, 9> stand_ins = {{{"\u2212", '-'},
                                                                           {"\u2013", '-'},
                                                                           {"\u00A0", ' '},
                                                                           {"\u202F", ' '},
                                                                           {"\u2009", ' '},
                                                                           {"\u2019", ' '},
                                                                           {"'", ' '},
                                                                           {"D", 'e'},
                                                                           {"d", 'e'}}};
  std::string text(cell.substr(cell.starts_with('+') && !cell.starts_with("+-") ? 1 : 0));
  if (text.find_first_not_of("0123456789,.-+eE") == none) return text;
  for (const auto& [written, meant] : stand_ins) {
    for (std::size_t at = text.find(written); at != none; at = text.find(written, at))
      text.replace(at, written.size(), 1, meant);
  }
  return text;
}

std::optional<Number> spelt_number(std::string text) {
  Number number;
  const std::size_t last = text.find_last_of(".,");
  if (last != none && text.find(text[last]) == last) number.decimal_mark = text[last];
  const std::string whole = number.decimal_mark != 0 ? text.substr(0, last) : text;
  number.is_doubtful = number.decimal_mark != 0 && is_grouped(text, number.decimal_mark);
  if (const std::size_t gap = whole.find_first_of("., "); gap != none) {
    if (!is_grouped(whole, whole[gap])) return std::nullopt;
    if (whole[gap] != ' ') number.grouping_mark = whole[gap];
    std::erase(text, whole[gap]);
  }
  if (text.ends_with(',')) return std::nullopt;
  std::ranges::replace(text, ',', '.');
  const std::optional<double> value = plain_number(text);
  if (!value) return std::nullopt;
  number.value = *value;
  return number;
}

}  // namespace

std::optional<Number> number_of(std::string_view cell) {
  if (const std::optional<double> value = plain_number(cell)) {
    const std::size_t point = cell.find('.');
    if (point == none) return Number{*value};
    return Number{*value, '.', 0, point + 4 == cell.size() && is_grouped(cell, '.')};
  }
  if (const std::optional<double> truth = truth_of(cell)) return Number{*truth};
  return cell.size() <= longest_spelt_number ? spelt_number(simplified(cell)) : std::nullopt;
}

std::optional<double> clock_seconds(std::string_view cell) {
  const std::size_t hours = count_digits(cell);
  const std::string_view rest = cell.substr(hours);
  const auto is_field = [&](std::size_t at) {
    return rest[at] == ':' && count_digits(rest.substr(at + 1)) == 2 && rest[at + 1] < '6';
  };
  if (hours == 0 || hours > 6 || rest.size() < 6 || !is_field(0) || !is_field(3))
    return std::nullopt;
  const auto field = [](std::string_view text) { return std::stoll(std::string(text)); };
  const long long whole = 3600 * field(cell.substr(0, hours)) + 60 * field(rest.substr(1, 2)) +
                          field(rest.substr(4, 2));
  if (rest.size() == 6) return static_cast<double>(whole);
  if ((rest[6] != '.' && rest[6] != ',') || count_digits(rest.substr(7)) != rest.size() - 7)
    return std::nullopt;
  // Read as one decimal, so that it is the double that the same time in seconds gives.
  return plain_number(std::to_string(whole) + "." + std::string(rest.substr(7)));
}

bool is_date_or_clock(std::string_view cell) {
  const std::size_t lead = count_digits(cell);
  if (lead == 0 || lead > 4 || lead == cell.size()) return false;
  const char mark = cell[lead];
  cell.remove_prefix(lead + 1);
  const std::size_t second = count_digits(cell);
  if (mark == ':') return second == 2;
  return std::string_view("-./").find(mark) != none && second > 0 && second <= 2 &&
         cell.substr(second).starts_with(mark);
}

bool starts_as_number(std::string_view cell) {
  for (const std::string_view mark : {"+", "-", "\u2212", "\u2013", ".", ","}) {
    if (cell.starts_with(mark)) cell.remove_prefix(mark.size());
  }
  return count_digits(cell) > 0;
}

}  // namespace looprig::base::table
