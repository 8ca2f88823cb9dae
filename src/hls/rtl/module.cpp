#include "hls/rtl/module.hpp"

#include <map>

namespace looprig::hls::rtl {

std::vector<Bank> banks_of(const Module& module) {
  std::vector<Bank> banks;
  std::map<Bit, std::size_t> places;
  for (std::size_t id = 0; id < module.nets.size(); ++id) {
    const Net& net = module.nets[id];
    if (net.operation != Operation::flip_flops) continue;
    const Bit enable = net.operands.at(0).front();
    const auto [place, is_new] = places.try_emplace(enable, banks.size());
    if (is_new) banks.push_back({enable, {}});
    banks[place->second].nets.push_back(static_cast<NetId>(id));
  }
  return banks;
}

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
