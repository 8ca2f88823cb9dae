#include "hls/circuit/primitives.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace looprig::hls {
namespace {

using fixedpoint::Cell;
using fixedpoint::Primitive;
using rtl::Bit;
using rtl::Bits;
using rtl::Operation;
using rtl::resized;
using rtl::slice;
using rtl::trimmed;
using rtl::width_of;

/// `bits` are not all zero, and their number is a power of two.
Bits count_zeros(rtl::Builder& builder, const std::string& name, const Bits& bits) {
  const int half = width_of(bits) / 2;
  if (half == 1) return {builder.invert(bits[1])};
  const Bits upper = slice(bits, half, half);
  const Bits above = count_zeros(builder, name, upper);
  if (std::find(upper.begin(), upper.end(), rtl::high) != upper.end()) {
    return rtl::joined({rtl::low}, above);
  }
  const Bits below = count_zeros(builder, name, slice(bits, 0, half));
  const Bit is_empty = builder.named(name + "_empty", builder.equal(upper, 0));
  return rtl::joined({is_empty}, builder.select(name, is_empty, below, above));
}

Operation operation_of(Primitive primitive) {
  switch (primitive) {
    case Primitive::add: return Operation::add;
    case Primitive::subtract: return Operation::subtract;
    case Primitive::less: return Operation::less;
    case Primitive::equal: return Operation::equal;
    case Primitive::bit_and: return Operation::all;
    case Primitive::bit_or: return Operation::any;
    case Primitive::bit_xor: return Operation::differ;
    case Primitive::shift_left: return Operation::shift_left;
    default: return Operation::shift_right;
  }
}

}  // namespace

std::string net_name(const Cell& cell, fixedpoint::Wire wire) {
  return fmt::format("{}_{}", rtl::identifier(cell.name, name_of(cell.primitive)), wire);
}

Bits product(rtl::Builder& builder, const std::string& name, const Bits& a, const Bits& b) {
  const Bits left = trimmed(a);
  const Bits right = trimmed(b);
  return builder.net(Operation::multiply, name, width_of(left) + width_of(right), {left, right});
}

Bits leading_zeros(rtl::Builder& builder, const std::string& name, const Bits& value) {
  const int padded = 1 << rtl::bits_for(width_of(value) + 1);
  return count_zeros(builder, name, rtl::joined(value, Bits(padded - width_of(value), rtl::high)));
}

Bit Primitives::fits(const Bits& value, int width) {
  const int extra = width_of(value) - width;
  return builder_.net(Operation::equal, {}, 1,
                      {slice(value, width - 1, extra), Bits(extra, value.back())})[0];
}

Bits Primitives::saturated(const std::string& name, const Bits& value, int width) {
  const Bit is_positive = builder_.named(name + "_positive", builder_.invert(value.back()));
  const Bits limit = rtl::joined({value.back()}, Bits(width - 1, is_positive));
  return builder_.select(name, fits(value, width), resized(value, width), limit);
}

Bits Primitives::read(int rom, bool in_block_ram, const std::string& name, const Bits& address) {
  const auto [known, is_new] = tables_.try_emplace(rom);
  if (is_new) {
    const std::string table_name = "rom_" + rtl::identifier(roms_[rom].name, "table");
    known->second = builder_.table({table_name, roms_[rom].width, roms_[rom].words, in_block_ram});
  }
  return builder_.look_up(name, known->second, address);
}

Bits Primitives::logic(const Cell& cell, const std::string& name,
                       const std::vector<Bits>& operands) {
  const int width = cell.width;
  if (cell.primitive == Primitive::constant) return rtl::constant(cell.value, width);
  const Bits& a = operands.front();
  const Bits& b = operands.back();
  const Operation operation = operation_of(cell.primitive);
  switch (cell.primitive) {
    case Primitive::shift: return slice(a, -cell.index, width);
    case Primitive::concatenate: return resized(rtl::joined(a, b), width);
    case Primitive::add:
    case Primitive::subtract: return builder_.sum(operation, name, width, a, b);
    case Primitive::multiply: return resized(product(builder_, name, a, b), width);
    case Primitive::shift_left:
    case Primitive::shift_right: {
      const int bits = std::max({2, width, operation == Operation::shift_right ? width_of(a) : 0});
      return resized(builder_.net(operation, name, bits, {resized(a, bits), b}), width);
    }
    case Primitive::saturate: return saturated(name, a, width);
    case Primitive::exceeds: return {builder_.named(name, builder_.invert(fits(a, cell.index)))};
    case Primitive::less:
    case Primitive::equal: {
      const int bits = std::max(width_of(trimmed(a)), width_of(trimmed(b)));
      if (operation == Operation::less && trimmed(b) == Bits{rtl::low}) return {a.back()};
      return builder_.net(operation, name, 1, {resized(a, bits), resized(b, bits)});
    }
    case Primitive::select:
      return builder_.select(name, a.front(), resized(operands[1], width), resized(b, width));
    case Primitive::bit_not:
      return builder_.net(Operation::invert, name, width, {resized(a, width)});
    case Primitive::leading_zeros:
      return resized(rtl::joined({rtl::low}, leading_zeros(builder_, name, a)), width);
    case Primitive::rom: return read(cell.index, false, name, a);
    default: return builder_.net(operation, name, width, {resized(a, width), resized(b, width)});
  }
}

Area logic_area(std::span<const Cell> cells, std::span<const fixedpoint::Rom> roms,
                const Device& device) {
  rtl::Builder builder({}, {}, {});
  Primitives primitives(builder, roms);
  std::vector<Bits> values;
  for (const Cell& cell : cells) {
    std::vector<Bits> operands;
    operands.reserve(cell.operands.size());
    for (const fixedpoint::Wire operand : cell.operands) operands.push_back(values[operand]);
    if (cell.primitive == Primitive::rom) {
      const bool is_block = wants_block_ram(roms[cell.index].words.size());
      values.push_back(primitives.read(cell.index, is_block, "word", operands[0]));
    } else if (operands.empty() && cell.primitive != Primitive::constant) {
      values.push_back(builder.input("source", cell.width));
    } else {
      values.push_back(primitives.logic(cell, "value", operands));
    }
  }
  return area_of({{std::move(builder).finish()}}, device);
}

}  // namespace looprig::hls
