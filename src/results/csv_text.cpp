#include "results/csv_text.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>

namespace looprig::results {
namespace {

/// Such as `-3` or `+20 m/s`.
bool is_signed_quantity(std::string_view text) {
  if (!text.starts_with('-') && !text.starts_with('+')) return false;
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin() + 1, text.end(), value);
  if (error == std::errc::invalid_argument) return false;
  return end == text.end() || (*end == ' ' && std::all_of(end + 1, text.end(), [](unsigned char c) {
           return std::isalnum(c) != 0 || c == '/' || c == '.' || c == '%' || c >= 0x80;
         }));
}

bool looks_like_formula(std::string_view text) {
  return text.substr(0, 1).find_first_of("=+-@\t\r") == 0 && !is_signed_quantity(text);
}

}  // namespace

std::string csv_cell(std::string_view text) {
  std::string plain = std::string(looks_like_formula(text) ? "'" : "").append(text);
  if (text.find_first_of(",;\"\r\n\t") == std::string_view::npos && !text.starts_with('#'))
    return plain;
  std::string cell = "\"";
  for (const char letter : plain) cell.append(letter == '"' ? 2 : 1, letter);
  return cell + '"';
}

std::string_view without_formula_guard(std::string_view heading) {
  const bool is_guarded = heading.rfind('\'') == 0 && looks_like_formula(heading.substr(1));
  return heading.substr(is_guarded ? 1 : 0);
}

}  // namespace looprig::results
