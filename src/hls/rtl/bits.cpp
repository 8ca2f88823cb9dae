#include "hls/rtl/bits.hpp"

#include <algorithm>
#include <bit>

namespace looprig::hls::rtl {

Bits constant(Word value, int width) {
  Bits bits(width);
  for (int at = 0; at < width; ++at) {
    bits[at].index = static_cast<int>(value >> std::min(at, fixedpoint::widest - 1) & 1);
  }
  return bits;
}

Bits slice(const Bits& bits, int first, int width) {
  Bits part(width, low);
  for (int at = std::max(0, -first); at < width; ++at) {
    part[at] = bits[std::min(first + at, width_of(bits) - 1)];
  }
  return part;
}

Bits joined(const Bits& upper, const Bits& lower) {
  Bits bits = lower;
  bits.insert(bits.end(), upper.begin(), upper.end());
  return bits;
}

Bits trimmed(Bits bits) {
  while (bits.size() > 1 && bits.back() == bits[bits.size() - 2]) bits.pop_back();
  return bits;
}

std::vector<Run> runs_of(const Bits& bits) {
  std::vector<Run> runs;
  for (int at = 0; at < width_of(bits);) {
    Run run{Run::Kind::range, bits[at]};
    const auto grow = [&](auto continues) {
      while (at + run.width < width_of(bits) && continues(bits[at + run.width])) ++run.width;
    };
    if (run.lowest.is_constant()) {
      run.kind = Run::Kind::constant;
      grow([&](Bit next) { return next.is_constant() && run.width < fixedpoint::widest; });
      fixedpoint::UnsignedWord value = 0;
      for (int bit = run.width; bit-- > 0;) value = value << 1 | bits[at + bit].index;
      run.value = static_cast<Word>(value);
    } else {
      grow([&](Bit next) { return next == run.lowest; });
      if (run.width > 1) {
        run.kind = Run::Kind::repeat;
      } else {
        grow([&](Bit next) { return next == Bit{run.lowest.net, run.lowest.index + run.width}; });
      }
    }
    runs.push_back(run);
    at += run.width;
  }
  std::reverse(runs.begin(), runs.end());
  return runs;
}

int bits_for(int count) {
  return count <= 1 ? 0 : static_cast<int>(std::bit_width(static_cast<unsigned>(count - 1)));
}

}  // namespace looprig::hls::rtl
