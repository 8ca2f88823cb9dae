#include "base/table/headings.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "base/letter_case.hpp"
#include "base/table/cells.hpp"
#include "base/units.hpp"
#include "base/words.hpp"

namespace looprig::base::table {
namespace {

constexpr std::size_t longest_time_heading = 80;

/// A symbol, and the other ways to write it: in lower case, each between bars.
struct Spelling {
  std::string_view symbol;
  std::string_view others;
};

constexpr auto time_spellings = std::to_array<Spelling>({
    {"s", "|s|sec|secs|second|seconds|sek|sekunden|secondes|"},
    {"ms", "|ms|msec|msecs|millis|millisec|millisecond|milliseconds|millisekunden|"},
    {"us", "|us|\u00B5s|\u03BCs|\u039Cs|usec|\u00B5sec|\u03BCsec|micros|microsecond|microseconds|"},
    {"ns", "|ns|nsec|nanos|nanosecond|nanoseconds|"},
    {"ps", "|ps|psec|picosecond|picoseconds|"},
    {"fs", "|fs|"},
    {"min", "|min|mins|minute|minutes|minuten|"},
    {"h", "|h|hr|hrs|hour|hours|stunden|"},
    {"d", "|d|day|days|"},
});

constexpr auto other_spellings = std::to_array<Spelling>({
    {"", "|-|--|\u2013|\u2014|none|bool|boolean|"},
    {"V", "|v|volt|volts|"},
    {"mV", "|mv|millivolt|millivolts|"},
    {"A", "|a|amp|amps|ampere|amperes|"},
    {"W", "|w|watt|watts|"},
    {"Hz", "|hz|hertz|"},
    {"Ohm", "|ohm|ohms|"},
    {"rpm", "|rpm|r/min|u/min|tr/min|"},
    {"rad", "|rad|radian|radians|"},
    {"rad/s", "|rad/s|"},
    {"deg", "|deg|degree|degrees|"},
    {"degC", "|degc|deg c|°c|° c|ºc|\u2103|celsius|"},
    {"degF", "|degf|deg f|°f|° f|ºf|\u2109|fahrenheit|"},
    {"K", "|kelvin|"},
    {"km/h", "|km/h|kph|"},
    {"bar", "|bar|"},
    {"%", "|percent|"},
});

bool is_listed(std::string_view word, std::string_view list) {
  return word.find('|') == std::string_view::npos &&
         list.find("|" + lower_case(word) + "|") != std::string_view::npos;
}

template <std::size_t count>
std::optional<std::string> symbol_for(std::string_view word,
                                      const std::array<Spelling, count>& spellings) {
  for (const Spelling& spelling : spellings) {
    if (is_listed(word, spelling.others)) return std::string(spelling.symbol);
  }
  return std::nullopt;
}

std::string spelt_unit(std::string_view text) {
  if (text.empty() || parse_unit(text)) return std::string(text);
  return symbol_for(text, other_spellings)
      .value_or(symbol_for(text, time_spellings).value_or(std::string(text)));
}

char opener_for(std::string_view text) {
  return text.ends_with(']') ? '[' : text.ends_with(')') ? '(' : text.ends_with('}') ? '{' : '\0';
}

std::string_view unbracketed(std::string_view cell) {
  const bool has_brackets = opener_for(cell) != 0 && cell.front() == opener_for(cell);
  return has_brackets ? unpadded(cell.substr(1, cell.size() - 2)) : cell;
}

/// Where the bracket opens that ends `text`; `npos` if there is none.
std::size_t last_bracket(std::string_view text) {
  const char opener = opener_for(text);
  int depth = 0;
  for (std::size_t at = opener != 0 ? text.size() : 0; at-- > 0;) {
    depth += static_cast<int>(text[at] == text.back()) - static_cast<int>(text[at] == opener);
    if (depth == 0) return at;
  }
  return std::string_view::npos;
}

/// The unit is as it was written.
Heading split_at_bracket(std::string_view text) {
  const std::size_t open = last_bracket(text);
  if (open == std::string_view::npos) return {std::string(text)};
  const std::string_view name = unpadded(text.substr(0, open));
  const std::string_view inside = unbracketed(text.substr(open));
  // Without a space, `x[1]` and `der(s)` are names, but `time[ms]` has a unit.
  const bool is_name = open > 0 && name.size() == open &&
                       (inside == "1" || name == "der" || !is_unit(inside) || inside.empty());
  return is_name ? Heading{std::string(text)} : Heading{std::string(name), std::string(inside)};
}

/// In lower case. A word ends at a mark, and before a capital that follows a small letter.
std::vector<std::string> words_in(std::string_view text) {
  std::vector<std::string> words(1);
  char before = 0;
  for (const char letter : text) {
    const bool is_capital = letter >= 'A' && letter <= 'Z';
    const bool is_mark =
        std::string_view(" \n\t_-.,:/'\"()[]{}<>").find(letter) != std::string::npos;
    if (is_mark || (is_capital && before >= 'a' && before <= 'z')) words.emplace_back();
    if (!is_mark) words.back() += letter;
    before = letter;
  }
  std::erase(words, "");
  for (std::string& word : words) word = lower_case(word);
  return words;
}

/// Without typographic quotes around it.
std::string tidied(std::string_view cell) {
  constexpr std::string_view opening = "\u201C";
  constexpr std::string_view closing = "\u201D";
  if (cell.starts_with(opening) && cell.ends_with(closing))
    cell = cell.substr(opening.size(), cell.size() - opening.size() - closing.size());
  return text_of(cell);
}

/// The words of a name of the time, where `ms` may also be written `mS` or `mSec`.
std::vector<std::string> time_words_in(std::string name) {
  constexpr std::string_view no_break_space = "\u00A0";
  for (auto at = name.find(no_break_space); at != std::string::npos; at = name.find(no_break_space))
    name.replace(at, no_break_space.size(), " ");
  std::vector<std::string> words;
  for (const std::string& word : words_in(name)) {
    if (!words.empty() && time_unit_of(words.back() + word) && time_unit_of(word)) {
      words.back() += word;
    } else {
      words.push_back(word);
    }
  }
  return words;
}

}  // namespace

Heading heading_of(std::string_view cell, std::string_view model) {
  std::string text = tidied(cell);
  const auto is_quoted = [](std::string_view name) {
    return name.size() > 2 && name.front() == '\'' && name.back() == '\'';
  };
  if (is_quoted(model) && is_quoted(text)) text = text.substr(1, text.size() - 2);
  for (const std::string_view joint : {" in ", "/", ","}) {
    const std::size_t at = text.find(joint);
    if (at == std::string::npos || model.find(joint) == std::string_view::npos) continue;
    const std::string_view unit = unpadded(std::string_view(text).substr(at + joint.size()));
    if (is_unit(unit))
      return {std::string(unpadded(std::string_view(text).substr(0, at))), unit_in(unit)};
  }
  Heading heading = split_at_bracket(text);
  heading.unit = spelt_unit(heading.unit);
  return heading;
}

std::string unit_in(std::string_view cell) { return spelt_unit(unbracketed(cell)); }

bool is_unit(std::string_view cell) {
  const std::string unit = unit_in(cell);
  return unit.empty() || parse_unit(unit);
}

std::optional<std::string> time_unit_of(std::string_view cell) {
  return symbol_for(unbracketed(cell), time_spellings);
}

std::string unit_of_time_heading(std::string_view cell) {
  const std::string text = tidied(cell);
  if (const std::size_t open = last_bracket(text); open != std::string::npos) {
    const std::string_view inside = unbracketed(std::string_view(text).substr(open));
    const bool is_subscript = inside.size() == 1 && inside.front() >= '0' && inside.front() <= '9';
    if (!is_subscript && !unit_in(inside).empty())
      return time_unit_of(inside).value_or(std::string(inside));
  }
  if (text.size() > longest_time_heading) return {};
  const std::vector<std::string> words = time_words_in(text);
  for (std::size_t i = words.size(); i-- > 0;) {
    const std::string& word = words[i];
    const std::size_t count = std::min(word.find_first_not_of("0123456789"), word.size());
    const std::optional<std::string> unit = time_unit_of(word.substr(count));
    // By themselves, `h` and `d` are names.
    if (!unit || (i == 0 && (word == "h" || word == "d"))) continue;
    // In `time_10ms` and `time in 0.1 s`, the unit is a multiple, which no symbol stands for.
    const bool follows_number =
        i > 0 && words[i - 1].find_first_not_of("0123456789") == std::string::npos;
    return count > 0 || follows_number ? text : *unit;
  }
  return {};
}

TimeLikeness time_likeness(std::string_view cell) {
  constexpr std::string_view nouns =
      "|time|times|timestamp|t|tout|elapsed|zeit|zeitstempel|temps|tiempo|tempo|tijd|tid|x|";
  constexpr std::string_view fillers = "|in|stamp|rel|relative|abs|absolute|sim|simulation|";
  if (cell.size() > longest_time_heading) return TimeLikeness::none;
  const Heading heading = split_at_bracket(tidied(cell));
  if (heading.name == "time") return TimeLikeness::exact;
  if (same_ignoring_case(heading.name, "time")) return TimeLikeness::named;
  if (is_listed(heading.name, "|x-axis|x_value|")) return TimeLikeness::word;
  const std::vector<std::string> words = time_words_in(heading.name);
  const bool has_unit = time_unit_of(unit_of_time_heading(cell)).has_value();
  // As likely as not, `T` is a temperature and `x` a position.
  if ((heading.name == "T" || same_ignoring_case(heading.name, "x")) && !has_unit)
    return TimeLikeness::none;
  if (!heading.unit.empty() && !has_unit) return TimeLikeness::none;
  const TimeLikeness otherwise = has_unit ? TimeLikeness::unit : TimeLikeness::none;
  bool has_noun = false;
  for (const std::string& word : words) {
    const bool is_noun = is_listed(word, nouns);
    if (!is_noun && !is_listed(word, fillers) && !time_unit_of(word)) return otherwise;
    // `T_s` and `x_d` may well be signals.
    has_noun = has_noun || (is_noun && (word.size() > 1 || words.size() == 1));
  }
  return has_noun ? TimeLikeness::word : otherwise;
}

bool counts_rows(std::string_view cell) {
  return is_listed(cell,
                   "|index|idx|sample|samples|sample no.|sample number|sequence|scan|record|"
                   "row|no|no.|nr|nr.|#|unnamed: 0|");
}

}  // namespace looprig::base::table
