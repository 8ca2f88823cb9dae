#include "base/xml_text.hpp"

#include <array>
#include <bit>

namespace looprig::base {
namespace {

/// The length of the character that `text` begins with, or zero if XML has no such character.
std::size_t length_in_xml(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return lead >= ' ' || lead == '\t' || lead == '\n' || lead == '\r' ? 1 : 0;
  const std::size_t length = std::countl_one(lead);
  if (length < 2 || length > 4 || length > text.size()) return 0;
  char32_t code = lead & (0x7FU >> length);
  for (const unsigned char byte : text.substr(1, length - 1)) {
    if ((byte & 0xC0U) != 0x80U) return 0;
    code = code << 6U | (byte & 0x3FU);
  }
  constexpr std::array<char32_t, 3> least = {0x80, 0x800, 0x10000};
  const bool is_excluded = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF;
  return code < least.at(length - 2) || code > 0x10FFFF || is_excluded ? 0 : length;
}

}  // namespace

std::string xml_text(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = length_in_xml(text);
    result += length > 0 ? text.substr(0, length) : " ";
    text.remove_prefix(length > 0 ? length : 1);
  }
  return result;
}

}  // namespace looprig::base
