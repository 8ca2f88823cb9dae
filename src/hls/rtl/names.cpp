#include "hls/rtl/names.hpp"

#include <fmt/core.h>

#include "base/words.hpp"

namespace looprig::hls::rtl {
namespace {

using base::is_digit;
bool is_upper(char c) { return c >= 'A' && c <= 'Z'; }
bool is_lower(char c) { return c >= 'a' && c <= 'z'; }

}  // namespace

std::string identifier(std::string_view text, std::string_view fallback) {
  // Verilator replaces long names by hashes. The end of a dotted name says the most.
  constexpr std::size_t longest = 48;
  if (text.size() > longest) text.remove_prefix(text.size() - longest);
  std::string name;
  bool gap = false;
  for (const char c : text) {
    if (!is_digit(c) && !is_upper(c) && !is_lower(c)) {
      gap = !name.empty();
      continue;
    }
    if (gap) name += '_';
    gap = false;
    name += c;
  }
  if (name.empty()) return std::string(fallback);
  return is_digit(name.front()) ? fmt::format("{}_{}", fallback, name) : name;
}

std::string quoted(std::string_view text) {
  constexpr std::size_t longest = 200;
  constexpr std::string_view active = "\\`*?\"";
  std::string safe = "\"";
  for (const char c : text.substr(0, longest)) {
    const bool is_plain = c >= ' ' && c <= '~' && active.find(c) == std::string_view::npos;
    safe += is_plain ? c : '_';
  }
  return safe + '"';
}

std::string Names::claim(const std::string& wanted) {
  const std::string key = base::lower_case(wanted);
  std::string name = wanted;
  while (!last_number_.try_emplace(base::lower_case(name), 1).second) {
    name = fmt::format("{}_{}", wanted, ++last_number_[key]);
  }
  return name;
}

}  // namespace looprig::hls::rtl
