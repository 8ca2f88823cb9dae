#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>

#include "foreign/image.hpp"

namespace looprig::foreign {
namespace {

int width_of(const Scalar& scalar) { return scalar.bits != 0 ? scalar.bits : 8 * scalar.size; }

std::uint64_t mask_of(const Scalar& scalar) { return ~std::uint64_t{0} >> (64 - width_of(scalar)); }

std::uint64_t word_at(const void* bytes, std::size_t size) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes, size);
  return word;
}

void store_bits(const Scalar& scalar, void* bytes, std::uint64_t value) {
  const std::uint64_t mask = mask_of(scalar) << scalar.first_bit;
  const std::uint64_t word =
      (word_at(bytes, scalar.size) & ~mask) | (value << scalar.first_bit & mask);
  std::memcpy(bytes, &word, scalar.size);
}

}  // namespace

std::int64_t Scalar::load_integer(const void* bytes) const {
  const std::uint64_t value = word_at(bytes, size) >> first_bit & mask_of(*this);
  if (type == Type::boolean) return value != 0 ? 1 : 0;
  const int spare = type == Type::signed_integer ? 64 - width_of(*this) : 0;
  return static_cast<std::int64_t>(value << spare) >> spare;
}

double Scalar::load_number(const void* bytes) const {
  if (type == Type::real) {
    if (size == 8) return std::bit_cast<double>(word_at(bytes, 8));
    return std::bit_cast<float>(static_cast<std::uint32_t>(word_at(bytes, 4)));
  }
  const std::int64_t value = load_integer(bytes);
  return type == Type::unsigned_integer ? static_cast<double>(static_cast<std::uint64_t>(value))
                                        : static_cast<double>(value);
}

bool Scalar::store_integer(void* bytes, std::int64_t value) const {
  if (type == Type::real) return store_number(bytes, static_cast<double>(value));
  const bool fills_sign = type == Type::signed_integer || width_of(*this) == 64;
  const auto highest =
      static_cast<std::int64_t>(type == Type::boolean ? 1 : mask_of(*this) >> (fills_sign ? 1 : 0));
  const std::int64_t kept =
      std::clamp(value, type == Type::signed_integer ? -highest - 1 : 0, highest);
  store_bits(*this, bytes, static_cast<std::uint64_t>(kept));
  return kept == value;
}

bool Scalar::store_number(void* bytes, double value) const {
  if (type == Type::real && size == 8) {
    std::memcpy(bytes, &value, 8);
    return true;
  }
  if (type == Type::real) {
    constexpr double highest = std::numeric_limits<float>::max();
    const bool fits = !std::isfinite(value) || std::abs(value) <= highest;
    const auto narrow = static_cast<float>(fits ? value : std::copysign(highest, value));
    std::memcpy(bytes, &narrow, 4);
    return fits;
  }
  if (std::abs(value) < 0x1p63) return store_integer(bytes, std::llrint(value));
  if (type == Type::unsigned_integer && width_of(*this) == 64 && value > 0) {
    const bool fits = value < 0x1p64;
    store_bits(*this, bytes, fits ? static_cast<std::uint64_t>(value) : ~std::uint64_t{0});
    return fits;
  }
  constexpr std::int64_t most = std::numeric_limits<std::int64_t>::max();
  store_integer(bytes, std::isnan(value) ? 0 : value < 0 ? -most - 1 : most);
  return false;
}

}  // namespace looprig::foreign
