#include "parts/digital/coding.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace looprig::digital {
namespace {

__extension__ using Whole = __int128;

std::pair<Whole, Whole> range_of(const Coding& coding) {
  if (coding.range) return {coding.range->first, coding.range->second};
  const Whole most = mask_of(coding.width) >> (coding.is_signed ? 1 : 0);
  return {coding.is_signed ? -most - 1 : 0, most};
}

bool needs_all_bits(const Coding& coding) {
  return coding.kind == Coding::Kind::integer && coding.width == 64 && !coding.is_signed;
}

Coding::Encoded clamped(const Coding& coding, Whole number) {
  const auto [least, most] = range_of(coding);
  const Whole kept = std::clamp(number, least, most);
  return {static_cast<Bits>(kept) & mask_of(coding.width), kept == number};
}

}  // namespace

Coding Coding::of(const Pin& pin) {
  if (pin.type == Pin::Type::real) return {Kind::floating, 64};
  const bool is_signed = pin.type == Pin::Type::integer;
  if (pin.fraction) return {Kind::scaled, pin.width, is_signed, std::ldexp(1, -*pin.fraction)};
  if (pin.width == 1 && !is_signed) return {};
  return {.kind = Kind::integer, .width = pin.width, .is_signed = is_signed, .range = pin.range};
}

sim::ValueType Coding::type() const {
  if (kind == Kind::boolean) return sim::ValueType::boolean;
  return kind == Kind::integer ? sim::ValueType::integer : sim::ValueType::real;
}

Coding::Encoded Coding::encode(sim::Value value) const {
  switch (kind) {
    case Kind::boolean: return {value.bits != 0 ? 1U : 0U};
    case Kind::integer:
      return needs_all_bits(*this) ? Encoded{static_cast<Bits>(value.bits)}
                                   : clamped(*this, value.bits);
    case Kind::scaled: {
      const double steps = std::round((value.real() - offset) / scale);
      if (std::isnan(steps)) return {0, false};
      if (std::abs(steps) < 0x1p62) return clamped(*this, static_cast<std::int64_t>(steps));
      return clamped(*this, static_cast<Whole>(std::clamp(steps, -0x1p65, 0x1p65)));
    }
    case Kind::floating: break;
  }
  if (width == 64) return {static_cast<Bits>(value.bits)};
  return {std::bit_cast<std::uint32_t>(static_cast<float>(value.real()))};
}

sim::Value Coding::decode(Bits bits) const {
  const int spare = is_signed ? 64 - width : 0;
  const std::int64_t whole = static_cast<std::int64_t>(bits << spare) >> spare;
  if (kind == Kind::scaled) {
    const double steps = is_signed ? static_cast<double>(whole) : static_cast<double>(bits);
    return sim::Value::of(offset + scale * steps);
  }
  if (kind == Kind::floating && width == 32) {
    return sim::Value::of(std::bit_cast<float>(static_cast<std::uint32_t>(bits)));
  }
  return {whole};
}

sim::Value Coding::value_of(double number) const {
  if (type() == sim::ValueType::real) return sim::Value::of(number);
  return {kind == Kind::boolean ? (number != 0 ? 1 : 0) : std::llrint(number)};
}

double Coding::number_of(sim::Value value) const {
  if (type() == sim::ValueType::real) return value.real();
  if (kind == Kind::boolean) return value.bits != 0 ? 1 : 0;
  return needs_all_bits(*this) ? static_cast<double>(static_cast<Bits>(value.bits))
                               : static_cast<double>(value.bits);
}

std::string Coding::limits() const {
  const auto [least, most] = range_of(*this);
  if (kind != Kind::scaled) return fmt::format("{} to {}", least, most);
  const double first = offset + scale * static_cast<double>(least);
  const double last = offset + scale * static_cast<double>(most);
  return fmt::format("{:.9g} to {:.9g}", std::min(first, last), std::max(first, last));
}

}  // namespace looprig::digital
