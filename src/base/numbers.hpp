#pragma once

#include <algorithm>
#include <charconv>
#include <concepts>
#include <optional>
#include <string>
#include <string_view>

/// Numbers in texts, whatever the locale.
namespace looprig::base {

/// Nothing unless all of `text` is one number that the type holds. A radix may follow for integers.
/// No `+` and no blank is taken, and a real may be `inf` or `nan`.
template <class Number, std::same_as<int>... Radix>
std::optional<Number> number_in(std::string_view text, Radix... radix) {
  Number number = 0;
  const char* last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, number, radix...);
  return error == std::errc{} && end == last ? std::optional(number) : std::nullopt;
}

constexpr std::string_view without_plus(std::string_view text) {
  return text.substr(text.starts_with('+') ? 1 : 0);
}

/// Such as "20 ms".
struct Amount {
  double number = 0;
  std::string unit;  ///< All that follows the number and its spaces, which need be no known unit.
};

/// Nothing unless `text` begins with a number.
inline std::optional<Amount> amount_in(std::string_view text) {
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc{}) return std::nullopt;
  const std::size_t unit = std::min(text.find_first_not_of(' ', end - text.data()), text.size());
  return Amount{number, std::string(text.substr(unit))};
}

}  // namespace looprig::base
