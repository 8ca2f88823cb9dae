#include "csource/fmi_names.hpp"

#include <algorithm>
#include "base/words.hpp"

namespace looprig::csource {
namespace {

using base::is_digit;
bool is_in_word(char c) {
  return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}
bool is_quotable(char c) {
  return c >= ' ' && c <= '~' && c != '\'' && c != '"' && c != '\\' && c != '`';
}

// Each of these takes something from the front of the text, and says whether it was there.

bool take(std::string_view& text, char c) {
  if (!text.starts_with(c)) return false;
  text.remove_prefix(1);
  return true;
}

bool take_some(std::string_view& text, bool (*fits)(char)) {
  const auto count = std::ranges::find_if_not(text, fits) - text.begin();
  text.remove_prefix(count);
  return count > 0;
}

bool take_part(std::string_view& text) {
  if (take(text, '\'')) {
    if (!take_some(text, is_quotable) || !take(text, '\'')) return false;
  } else if (take_some(text, is_digit) || !take_some(text, is_in_word)) {
    return false;
  }
  if (!take(text, '[')) return true;
  do {
    if (!take_some(text, is_digit)) return false;
  } while (take(text, ','));
  return take(text, ']');
}

}  // namespace

bool is_structured_name(std::string_view name) {
  if (name.starts_with("der(") && name.ends_with(')')) name = name.substr(4, name.size() - 5);
  do {
    if (!take_part(name)) return false;
  } while (take(name, '.'));
  return name.empty();
}

}  // namespace looprig::csource
