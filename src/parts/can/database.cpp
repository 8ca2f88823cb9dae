#include "parts/can/database.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace looprig::can {
namespace {

/// Motorola's order runs from the top of each byte to its bottom. This maps between the two
/// numberings, either way.
int mirrored(int bit) { return bit ^ 7; }

/// Where the signal's bit of weight `2^index` lies.
int position(const Signal& signal, int index) {
  if (!signal.big_endian) return signal.start + index;
  return mirrored(mirrored(signal.start) + signal.length - 1 - index);
}

}  // namespace

bool Signal::is_selected_by(std::uint64_t bits) const {
  return std::ranges::any_of(
      selected_by, [&](const auto& range) { return range.first <= bits && bits <= range.second; });
}

std::size_t Signal::extent() const { return position(*this, big_endian ? 0 : length - 1) / 8 + 1; }

std::uint64_t Signal::read(std::span<const std::uint8_t> data) const {
  std::uint64_t bits = 0;
  for (int index = 0; index < length; ++index) {
    const int at = position(*this, index);
    bits |= static_cast<std::uint64_t>(data[at / 8] >> at % 8 & 1) << index;
  }
  return bits;
}

void Signal::write(std::span<std::uint8_t> data, std::uint64_t bits) const {
  for (int index = 0; index < length; ++index) {
    const int at = position(*this, index);
    data[at / 8] = (data[at / 8] & ~(1U << at % 8)) | (bits >> index & 1) << at % 8;
  }
}

std::int64_t Signal::integer(std::uint64_t bits) const {
  const int spare = is_signed ? 64 - length : 0;
  return static_cast<std::int64_t>(bits << spare) >> spare;
}

double Signal::value(std::uint64_t bits) const {
  double raw = is_signed ? static_cast<double>(integer(bits)) : static_cast<double>(bits);
  if (is_float && length == 32) raw = std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  if (is_float && length == 64) raw = std::bit_cast<double>(bits);
  return raw * factor + offset;
}

std::pair<std::uint64_t, bool> Signal::bits_of(double value) const {
  const double raw = factor == 0 ? 0 : (value - offset) / factor;
  if (is_float && length == 64) return {std::bit_cast<std::uint64_t>(raw), true};
  if (is_float) {
    constexpr double highest = std::numeric_limits<float>::max();
    const double kept = std::clamp(raw, -highest, highest);
    return {std::bit_cast<std::uint32_t>(static_cast<float>(kept)), kept == raw};
  }
  const std::uint64_t mask = ~std::uint64_t{0} >> (64 - length);
  const double whole = std::nearbyint(raw);
  const double beyond = std::ldexp(1, is_signed ? length - 1 : length);
  if (whole >= beyond) return {is_signed ? mask >> 1 : mask, false};
  if (!(whole >= (is_signed ? -beyond : 0))) return {is_signed ? (mask >> 1) + 1 : 0, false};
  if (whole >= 0) return {static_cast<std::uint64_t>(whole), true};
  return {static_cast<std::uint64_t>(static_cast<std::int64_t>(whole)) & mask, true};
}

bool Message::holds(const Signal& signal, std::span<const std::uint8_t> data) const {
  if (signal.extent() > data.size()) return false;
  if (!signal.selector) return true;
  const Signal& selector = signals[*signal.selector];
  return holds(selector, data) && signal.is_selected_by(selector.read(data));
}

const Message* Database::find(std::uint32_t id, bool extended) const {
  const auto found = std::find_if(messages.rbegin(), messages.rend(), [&](const Message& message) {
    return message.id == id && message.extended == extended;
  });
  return found != messages.rend() ? &*found : nullptr;
}

}  // namespace looprig::can
