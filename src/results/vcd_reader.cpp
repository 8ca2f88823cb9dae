#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <unordered_map>
#include <unordered_set>

#include "base/diagnostic.hpp"
#include "base/time.hpp"
#include "results/table.hpp"
#include "results/vcd_format.hpp"

namespace looprig::results {
namespace {

constexpr std::size_t deepest_scope = 500;
constexpr std::size_t most_dumped_values = 1'000'000'000;

using Words = std::vector<std::string_view>;

template <typename Number>
std::optional<Number> number_in(std::string_view word) {
  Number number = 0;
  const auto read = std::from_chars(word.data(), word.data() + word.size(), number);
  return read.ec == std::errc{} && read.ptr == word.data() + word.size() ? std::optional(number)
                                                                         : std::nullopt;
}

class VcdReader {
 public:
  VcdReader(std::string text, const std::string& path)
      : file_(path, std::move(text)), rest_(file_.text()) {}

  Table read() && {
    for (std::string_view word = next(); !word.empty(); word = next()) {
      if (word[0] == '$') {
        command(word);
      } else if (word[0] == '#') {
        stamp(word);
      } else {
        change(word);
      }
    }
    if (!now_) throw base::Error("bad-table", file_.path() + " holds no time");
    end_row();
    return table();
  }

 private:
  struct Variable {
    int width = 1;
    bool is_signed = false;
    bool is_continuous = false;
    double value = NAN;
    std::vector<double> values = {};
  };
  struct Name {
    std::string top;
    std::string below;
    std::string_view code;
    std::string unit = {};
  };

  base::Error error(std::string message, std::string_view word) const {
    const auto begin = static_cast<std::uint32_t>(word.data() - file_.text().data());
    return {"bad-table", std::move(message),
            base::Span{&file_, begin, static_cast<std::uint32_t>(begin + word.size())}};
  }

  std::string_view next() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\n"), rest_.size()));
    const std::string_view word = rest_.substr(0, rest_.find_first_of(" \t\n"));
    rest_.remove_prefix(word.size());
    return word;
  }

  std::string text_of(std::string_view word) const {
    std::string text;
    for (std::size_t i = 0; i < word.size(); ++i) {
      unsigned byte = static_cast<unsigned char>(word[i]);
      if (is_ours_ && byte == '%' && i + 2 < word.size()) {
        std::from_chars(word.data() + i + 1, word.data() + i + 3, byte, 16);
        i += 2;
      }
      text += static_cast<char>(byte);
    }
    return text;
  }

  void command(std::string_view keyword) {
    if (keyword.starts_with("$dump") || keyword == "$end") return;
    Words words;
    for (std::string_view word = next(); word != "$end"; word = next()) {
      if (word.empty()) throw error(fmt::format("{} has no $end", keyword), keyword);
      words.push_back(word);
    }
    const std::size_t fewest = keyword == "$var"              ? 4
                               : keyword == "$scope"          ? 2
                               : keyword.starts_with("$time") ? 1
                                                              : 0;
    if (words.size() < fewest) throw error(fmt::format("{} is incomplete", keyword), keyword);
    if (keyword == "$version") is_ours_ = !words.empty() && words[0] == vcd::maker;
    if (keyword == "$timescale") timescale(words);
    if (keyword == "$timezero") origin_ = number_in<std::int64_t>(words[0]).value_or(0);
    if (keyword == "$scope") enter(words[1]);
    if (keyword == "$upscope" && !scope_.empty()) scope_.pop_back();
    if (keyword == "$var") declare(words);
    if (keyword == "$comment" && is_ours_ && words.size() >= 3 && words[0] == vcd::signal_comment &&
        !names_.empty()) {
      variable(words[1]).is_continuous = words[2] == vcd::continuous;
      if (words.size() > 3) names_.back().unit = text_of(words[3]);
    }
  }

  void enter(std::string_view scope) {
    if (scope_.size() == deepest_scope)
      throw error(fmt::format("scopes are nested more than {} deep", deepest_scope), scope);
    scope_.push_back(text_of(scope));
  }

  /// A dump holds only changes, so its table can be far larger than it is.
  void require_table_within_limit(std::string_view first_stamp) {
    const std::string_view rest = rest_;
    std::size_t stamps = 1;
    for (std::string_view word = next(); !word.empty(); word = next())
      stamps += word[0] == '#' && number_in<std::int64_t>(word.substr(1)) ? 1 : 0;
    rest_ = rest;
    if (stamps * std::max(names_.size(), variables_.size()) <= most_dumped_values) return;
    throw error(fmt::format("{} signals at {} times are more than the limit of {} values",
                            names_.size(), stamps, most_dumped_values),
                first_stamp);
  }

  void timescale(const Words& words) {
    const std::optional<double> unit =
        base::parse_seconds(fmt::format("{}{}", words[0], words.size() > 1 ? words[1] : ""));
    if (!unit || *unit < 1e-24 || *unit > 1e9)
      throw error("a time scale is a time from 1e-24 to 1e9 s, such as 1 ns", words[0]);
    units_per_second_ = *unit < 1 ? std::round(1 / *unit) : 1 / *unit;
  }

  void declare(const Words& words) {
    if (now_) throw error("a variable is declared after the first time", words[3]);
    const bool is_signed = words[0] == "integer" || words[0] == "int";
    variables_.try_emplace(words[2], Variable{number_in<int>(words[1]).value_or(1), is_signed});
    if (words[0] == "string" || words[0] == "event") return;
    std::string name;
    for (std::size_t i = 1; i < scope_.size(); ++i) name += scope_[i] + ".";
    name += text_of(words[3]);
    if (words.size() > 4) name += words[4];
    // A vector's range is no part of its name.
    const std::size_t bracket = name.rfind('[');
    if (!is_ours_ && bracket != std::string::npos && name.find(':', bracket) != std::string::npos)
      name.resize(bracket);
    names_.push_back({scope_.empty() ? "" : scope_.front(), name, words[2]});
  }

  Variable& variable(std::string_view code) {
    const auto found = variables_.find(code);
    if (found == variables_.end())
      throw error(fmt::format("no variable has the code `{}`", code), code);
    return found->second;
  }

  void stamp(std::string_view word) {
    const std::optional<std::int64_t> time = number_in<std::int64_t>(word.substr(1));
    if (!time || *time < now_.value_or(0))
      throw error("a time is a whole number, and never goes back", word);
    if (now_) {
      end_row();
    } else {
      require_table_within_limit(word);
    }
    now_ = time;
  }

  /// Bits that are neither 0 nor 1 make the value NaN.
  void change(std::string_view word) {
    const char mark = static_cast<char>(std::tolower(static_cast<unsigned char>(word[0])));
    const bool is_scalar = mark != 'b' && mark != 'r' && mark != 's';
    Variable& target = variable(is_scalar ? word.substr(1) : next());
    if (mark == 's') return;
    if (mark == 'r') {
      const std::optional<double> value = number_in<double>(word.substr(1));
      if (!value) throw error("this is no number", word);
      target.value = *value;
      return;
    }
    const std::string_view digits = is_scalar ? word.substr(0, 1) : word.substr(1);
    const bool is_negative =
        target.is_signed && std::ssize(digits) == target.width && digits.starts_with('1');
    long double value = is_negative ? -1 : 0;
    for (const char digit : digits)
      value = digit == '0' || digit == '1' ? 2 * value + (digit - '0') : NAN;
    target.value = static_cast<double>(value);
  }

  /// A held value that changes after some time takes two rows.
  void end_row() {
    const double time =
        (static_cast<double>(now_.value_or(0)) + static_cast<double>(origin_)) / units_per_second_;
    const bool jumps = !times_.empty() && times_.back() < time &&
                       std::ranges::any_of(variables_, [](const auto& entry) {
                         const Variable& held = entry.second;
                         return !held.is_continuous && held.value != held.values.back() &&
                                !(std::isnan(held.value) && std::isnan(held.values.back()));
                       });
    times_.insert(times_.end(), jumps ? 2 : 1, time);
    for (auto& [code, each] : variables_) {
      if (jumps) each.values.push_back(each.is_continuous ? each.value : each.values.back());
      each.values.push_back(each.value);
    }
  }

  /// The outermost scope is part of a name only if there are several.
  Table table() {
    const bool shares_top = std::ranges::all_of(
        names_, [&](const Name& name) { return name.top == names_.front().top; });
    Table result = {file_.path(), std::move(times_), {}};
    std::unordered_set<std::string> taken;
    for (const Name& name : names_) {
      const std::string full =
          shares_top || name.top.empty() ? name.below : name.top + "." + name.below;
      if (taken.insert(full).second)
        result.signals.push_back({full, name.unit, variables_[name.code].values});
    }
    return result;
  }

  base::SourceFile file_;
  std::string_view rest_;
  bool is_ours_ = false;
  double units_per_second_ = 1;
  std::int64_t origin_ = 0;
  std::vector<std::string> scope_;
  std::unordered_map<std::string_view, Variable> variables_;
  std::vector<Name> names_;
  std::optional<std::int64_t> now_;
  std::vector<double> times_;
};

}  // namespace

Table parse_vcd(std::string text, const std::string& path) {
  return VcdReader(std::move(text), path).read();
}

}  // namespace looprig::results
