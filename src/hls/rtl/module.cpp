#include "hls/rtl/module.hpp"

namespace looprig::hls::rtl {

std::string hexadecimal(Word value, int width) {
  const fixedpoint::UnsignedWord bits = fixedpoint::bits_of(value, width);
  std::string digits;
  for (int shift = (width - 1) / 4 * 4; shift >= 0; shift -= 4) {
    digits += "0123456789abcdef"[static_cast<int>(bits >> shift & 15)];
  }
  return digits;
}

std::string wrapped_list(const std::vector<std::string>& terms, std::string_view separator) {
  constexpr std::size_t longest = 72;
  std::string text;
  std::size_t line = 0;
  for (const std::string& term : terms) {
    if (!text.empty()) {
      text += separator;
      const bool breaks = line + term.size() > longest;
      text += breaks ? "\n      " : " ";
      line = breaks ? 0 : line + separator.size() + 1;
    }
    text += term;
    line += term.size();
  }
  return text;
}

}  // namespace looprig::hls::rtl
