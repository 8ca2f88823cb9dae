#include "parts/can/frame.hpp"

namespace looprig::can {
namespace {

class Stuffer {
 public:
  /// Appends the low `width` bits of `value`, the highest first.
  void put(std::uint32_t value, int width) {
    while (width-- > 0) put_bit((value >> width & 1) != 0);
  }

  StuffedBits finish() {
    put(crc_, 15);
    return bits_;
  }

 private:
  void put_bit(bool level) {
    constexpr std::uint32_t polynomial = 0x4599;
    const bool feeds_back = level != ((crc_ >> 14) != 0);
    crc_ = (crc_ << 1 & 0x7FFF) ^ (feeds_back ? polynomial : 0);
    emit(level);
    if (run_ == 5) emit(!level);
  }

  void emit(bool level) {
    run_ = bits_.count > 0 && bits_.levels[bits_.count - 1] == level ? run_ + 1 : 1;
    bits_.levels[bits_.count++] = level;
  }

  StuffedBits bits_;
  std::uint32_t crc_ = 0;
  int run_ = 0;
};

}  // namespace

StuffedBits stuffed_bits(const Frame& frame) {
  Stuffer stuffer;
  stuffer.put(0, 1);
  if (frame.extended) {
    stuffer.put(frame.rank(), 32);
  } else {
    stuffer.put(frame.rank() >> 20, 12);
  }
  stuffer.put(0, 2);
  stuffer.put(frame.length_code, 4);
  for (int i = 0; i < frame.size(); ++i) stuffer.put(frame.byte(i), 8);
  return stuffer.finish();
}

}  // namespace looprig::can
