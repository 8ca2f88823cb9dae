#include "fixedpoint/format.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>

namespace looprig::fixedpoint {

int width_of(Word value) {
  const auto magnitude = static_cast<UnsignedWord>(value < 0 ? ~value : value);
  const auto high = static_cast<std::uint64_t>(magnitude >> 64);
  const auto low = static_cast<std::uint64_t>(magnitude);
  return 1 + static_cast<int>(high != 0 ? 64 + std::bit_width(high) : std::bit_width(low));
}

std::string to_text(Word value) { return fmt::format("{}", value); }

Word encode(const Format& format, double value) {
  if (format.kind == Format::Kind::boolean) return value != 0 ? -1 : 0;
  if (format.kind == Format::Kind::floating) {
    return format.width == 32 ? Word{std::bit_cast<std::int32_t>(static_cast<float>(value))}
                              : Word{std::bit_cast<std::int64_t>(value)};
  }
  if (std::isnan(value)) return 0;
  const double scaled = std::round(std::ldexp(value, format.fraction));
  const double beyond = std::ldexp(1, format.width - 1);
  if (scaled >= beyond) return largest_of(format.width);
  return static_cast<Word>(std::max(scaled, -beyond));
}

double decode(const Format& format, Word word) {
  if (format.kind == Format::Kind::boolean) return word != 0 ? 1 : 0;
  if (format.kind == Format::Kind::floating) {
    return format.width == 32 ? std::bit_cast<float>(static_cast<std::int32_t>(word))
                              : std::bit_cast<double>(static_cast<std::int64_t>(word));
  }
  return std::ldexp(static_cast<double>(word), -format.fraction);
}

bool holds(const Format& format, double value) {
  if (format.kind == Format::Kind::boolean) return true;
  if (format.kind == Format::Kind::floating) {
    return std::isfinite(decode(format, encode(format, value)));
  }
  const double scaled = std::round(std::ldexp(value, format.fraction));
  const double beyond = std::ldexp(1, format.width - 1);
  return scaled >= -beyond && scaled < beyond;
}

std::string to_text(const Format& format) {
  if (format.kind == Format::Kind::boolean) return "bit";
  if (format.kind == Format::Kind::floating) return fmt::format("float{}", format.width);
  return fmt::format("Q{}.{}", format.width - format.fraction, format.fraction);
}

}  // namespace looprig::fixedpoint
