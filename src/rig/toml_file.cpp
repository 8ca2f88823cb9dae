#include "rig/toml_file.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <array>

#include "base/text_file.hpp"
#include "base/units.hpp"

namespace looprig::rig {
namespace {

constexpr std::array<std::string_view, 2> no_break_spaces = {"\u00A0", "\u202F"};

/// The length of the string or comment that `rest` starts with; else 1.
std::size_t length_of_token(std::string_view rest) {
  if (rest.starts_with('#')) return std::min(rest.find('\n'), rest.size());
  if (!rest.starts_with('"') && !rest.starts_with('\'')) return 1;
  const bool is_long = rest.size() > 2 && rest[1] == rest[0] && rest[2] == rest[0];
  const std::string_view quote = rest.substr(0, is_long ? 3 : 1);
  std::size_t at = quote.size();
  while (at < rest.size() && !rest.substr(at).starts_with(quote))
    at += rest[at] == '\\' && rest[0] == '"' ? 2 : 1;
  // A long string may end in quotes of its own.
  return std::min(is_long ? rest.find_first_not_of(rest[0], at) : at + 1, rest.size());
}

/// Whether a digit stands before `space`, and a unit after it.
bool joins_quantity(std::string_view text, std::size_t at, std::string_view space) {
  constexpr std::size_t longest_unit = 20;
  const std::string_view after = text.substr(at + space.size(), longest_unit);
  return at > 0 && text[at - 1] >= '0' && text[at - 1] <= '9' &&
         base::parse_unit(after.substr(0, after.find_first_of("\"' :,)\xC2\xE2", 1)));
}

/// Text from a web page has no-break spaces. They become plain ones between tokens, and between a
/// number and its unit.
std::string with_plain_spaces(std::string text) {
  const auto occurs = [&](std::string_view space) { return text.find(space) != std::string::npos; };
  if (std::ranges::none_of(no_break_spaces, occurs)) return text;
  std::string result;
  std::size_t token_end = 0;
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view rest = std::string_view(text).substr(at);
    const bool is_between = at >= token_end;
    if (is_between) token_end = at + length_of_token(rest);
    const auto* space =
        std::ranges::find_if(no_break_spaces, [&](auto each) { return rest.starts_with(each); });
    const bool is_replaced =
        space != no_break_spaces.end() && (is_between || joins_quantity(text, at, *space));
    result += is_replaced ? ' ' : text[at];
    at += is_replaced ? space->size() : 1;
  }
  return result;
}

class TomlReader {
 public:
  explicit TomlReader(const std::string& path)
      : file_(path, with_plain_spaces(base::read_text(path))),
        folder_(path.substr(0, path.rfind('/') + 1)) {
    const std::string& text = file_.text();
    for (auto at = text.find('\n'); at != std::string::npos; at = text.find('\n', at + 1))
      line_starts_.push_back(at + 1);
  }

  Option read(const std::string& name) const {
    refuse_deep_keys();
    try {
      return option_of(name, toml::parse(file_.text()), {});
    } catch (const toml::parse_error& error) {
      base::Diagnostic fault = {.code = "syntax",
                                .message = std::string(error.description()),
                                .place = place(error.source())};
      if (fault.message.find("escape") != std::string::npos ||
          fault.message.find("unicode scalar") != std::string::npos)
        fault.help = {"write a path with / between its folders, or between single quotes"};
      throw base::Error(std::move(fault));
    }
  }

 private:
  /// toml++ limits the nesting of values, but not that of dotted keys.
  void refuse_deep_keys() const {
    constexpr int deepest = 256;
    const std::string& text = file_.text();
    int dots = 0;
    char closer = 0;  // Of a string or a comment.
    for (std::uint32_t at = 0; at < text.size(); ++at) {
      const char letter = text[at];
      if (letter == '\n' || (closer == 0 && (letter == ',' || letter == '='))) {
        dots = 0;
        closer = 0;
      } else if (closer != 0) {
        at += closer == '"' && letter == '\\' ? 1 : 0;
        if (letter == closer) closer = 0;
      } else if (letter == '"' || letter == '\'' || letter == '#') {
        closer = letter == '#' ? '\n' : letter;
      } else if (letter == '.' && ++dots == deepest) {
        throw base::Error("limit", fmt::format("this key has more than {} parts", deepest),
                          file_.locate(at, at + 1));
      }
    }
  }

  /// toml++ counts columns in characters.
  std::uint32_t offset(toml::source_position position) const {
    const std::string& text = file_.text();
    if (position.line == 0) return 0;
    if (position.line > line_starts_.size()) return text.size();
    std::size_t at = line_starts_[position.line - 1];
    for (std::uint32_t column = 1; column < position.column && at < text.size(); ++column) {
      ++at;
      while (at < text.size() && (text[at] & 0xC0) == 0x80) ++at;
    }
    return at;
  }

  base::Place place(const toml::source_region& region) const {
    // A place copies its line, which would cost a long list the square of its length.
    constexpr std::size_t longest_shown = 2000;
    const std::size_t line = std::max<std::size_t>(region.begin.line, 1);
    const std::size_t end = line < line_starts_.size() ? line_starts_[line] : file_.text().size();
    if (line <= line_starts_.size() && end - line_starts_[line - 1] > longest_shown)
      return {file_.path(), static_cast<int>(line), static_cast<int>(region.begin.column), 0, {}};
    const std::uint32_t begin = offset(region.begin);
    const bool is_one_line = region.end.line == region.begin.line;
    return file_.locate(begin, is_one_line ? std::max(begin, offset(region.end)) : end);
  }

  /// In the order of the file, which is that of a result's columns.
  std::vector<Option> members_of(const toml::table& table) const {
    std::vector<Option> members;
    for (const auto& [key, node] : table)
      members.push_back(option_of(std::string(key.str()), node, place(key.source())));
    std::ranges::sort(members, {}, [](const Option& member) {
      return std::pair(member.name_place.line, member.name_place.column);
    });
    return members;
  }

  Option option_of(const std::string& name, const toml::node& node, const base::Place& key) const {
    Option option = {.name = name, .folder = folder_, .name_place = key};
    option.value_place = place(node.source());
    const auto holds = [&](Option::Type type, std::string text) {
      option.type = type;
      option.text = std::move(text);
    };
    if (const toml::table* table = node.as_table()) {
      option.members = members_of(*table);
    } else if (const toml::array* array = node.as_array()) {
      option.type = Option::Type::list;
      for (const toml::node& element : *array)
        option.members.push_back(option_of(name, element, place(element.source())));
    } else if (const auto* text = node.as_string()) {
      holds(Option::Type::text, text->get());
    } else if (const auto* flag = node.as_boolean()) {
      holds(Option::Type::boolean, flag->get() ? "true" : "false");
    } else if (const auto* integer = node.as_integer()) {
      holds(Option::Type::integer, fmt::format("{}", integer->get()));
    } else if (const auto* real = node.as_floating_point()) {
      holds(Option::Type::real, fmt::format("{}", real->get()));
    } else {
      throw option.invalid("a number, a Boolean, a string, a list or a table");
    }
    return option;
  }

  base::SourceFile file_;
  std::string folder_;
  std::vector<std::size_t> line_starts_ = {0};
};

}  // namespace

Option read_toml(const std::string& path, const std::string& name) {
  return TomlReader(path).read(name);
}

}  // namespace looprig::rig
