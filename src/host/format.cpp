#include "host/format.hpp"

#include <algorithm>
#include <array>
#include <cstdio>

namespace looprig::host {
namespace {

constexpr std::size_t longest_conversion = 20;
constexpr std::size_t most_digits = 4;

/// Removes the characters among `allowed` from the front, and returns their number.
std::size_t skip(std::string_view& text, std::string_view allowed) {
  const std::size_t count = std::min(text.find_first_not_of(allowed), text.size());
  text.remove_prefix(count);
  return count;
}

bool is_valid(std::string_view conversion) {
  constexpr std::string_view digits = "0123456789";
  if (conversion.size() > longest_conversion) return false;
  skip(conversion, "#0- +");
  if (skip(conversion, digits) > most_digits) return false;
  if (skip(conversion, ".") > 1 || skip(conversion, digits) > most_digits) return false;
  return skip(conversion, "diouxXceEfFgG") == 1 && conversion.empty();
}

template <class Number>
void print(std::string_view conversion, std::string_view modifier, Number number,
           std::string& text) {
  std::array<char, longest_conversion + 4> format = {'%'};
  char* end = std::copy(conversion.begin(), conversion.end() - 1, &format[1]);
  *std::copy(modifier.begin(), modifier.end(), end) = conversion.back();
  text.resize(std::max(std::snprintf(nullptr, 0, format.data(), number), 0));
  std::snprintf(text.data(), text.size() + 1, format.data(), number);
}

}  // namespace

bool format_number(ir::Type type, ir::Cell value, std::string_view conversion, std::string& text) {
  if (!is_valid(conversion)) return false;
  const bool is_real = type == ir::Type::real;
  if (std::string_view("eEfFgG").find(conversion.back()) != std::string_view::npos) {
    print(conversion, "", is_real ? value.real() : static_cast<double>(value.bits), text);
    return true;
  }
  const long long whole = is_real ? ir::evaluate(ir::Op::to_integer, type, value).bits : value.bits;
  if (conversion.back() == 'c') {
    print(conversion, "", static_cast<int>(whole), text);
  } else {
    print(conversion, "ll", whole, text);
  }
  return true;
}

}  // namespace looprig::host
