#include "fixedpoint/operators/circuit.hpp"

#include <algorithm>
#include <stdexcept>

#include "fixedpoint/interpreter.hpp"

namespace looprig::fixedpoint {
namespace {

void demand_room(int width) {
  if (width > widest) throw std::logic_error("a wire would be wider than 128 bits");
}

Word shifted(Word value, int amount) {
  if (value == 0) return 0;
  if (amount < 0) return value >> std::min(-amount, widest - 1);
  demand_room(width_of(value) + amount);
  return value << amount;
}

}  // namespace

void Circuit::name(Wire wire, const std::string& text) {
  if (cells_[wire].name.empty() && !is_constant(wire)) cells_[wire].name = text;
}

std::optional<Word> Circuit::folded(const Cell& cell) const {
  if (cell.operands.empty() || cell.primitive >= Primitive::rom) return std::nullopt;
  std::vector<Word> values;
  std::vector<int> widths;
  for (const Wire operand : cell.operands) {
    if (!is_constant(operand)) return std::nullopt;
    values.push_back(low(operand));
    widths.push_back(width(operand));
  }
  return evaluate(cell, values, widths);
}

Wire Circuit::make(Cell cell, Span span) {
  if (cell.width == 0) cell.width = std::max(width_of(span.low), width_of(span.high));
  demand_room(cell.width);
  if (const std::optional<Word> value = folded(cell)) span = {*value, *value};
  if (span.low == span.high) {
    cell = {Primitive::constant, cell.width, {}, 0, span.low};
    span.is_plain_shift = false;
  }
  const auto [entry, is_new] = known_.try_emplace(
      {cell.primitive, cell.width, cell.operands, cell.index, span.low, span.high}, cells_.size());
  if (is_new) {
    cells_.push_back(std::move(cell));
    spans_.push_back(span);
  }
  return entry->second;
}

Wire Circuit::constant(Word value) { return make({Primitive::constant, 0}, {value, value}); }

Wire Circuit::source(Primitive primitive, std::size_t index, int width) {
  return make({primitive, width, {}, static_cast<int>(index)}, all_of(width));
}

Wire Circuit::add(Wire a, Wire b) {
  if (is_constant(a) && low(a) == 0) return b;
  if (is_constant(b) && low(b) == 0) return a;
  demand_room(std::max(width(a), width(b)) + 1);
  return make({Primitive::add, 0, {a, b}}, {low(a) + low(b), high(a) + high(b)});
}

Wire Circuit::subtract(Wire a, Wire b) {
  if (is_constant(b) && low(b) == 0) return a;
  demand_room(std::max(width(a), width(b)) + 1);
  return make({Primitive::subtract, 0, {a, b}}, {low(a) - high(b), high(a) - low(b)});
}

Wire Circuit::absolute(Wire a) {
  if (low(a) >= 0) return a;
  const Wire negated = negate(a);
  return assume(select(is_negative(a), negated, a), 0, std::max(high(negated), high(a)));
}

Wire Circuit::multiply(Wire a, Wire b) {
  if (is_constant(a)) std::swap(a, b);
  if (is_constant(b) && low(b) > 0 && (low(b) & (low(b) - 1)) == 0) {
    return shift(a, width_of(low(b)) - 2);
  }
  demand_room(width(a) + width(b));
  const auto [least, greatest] =
      std::minmax({low(a) * low(b), low(a) * high(b), high(a) * low(b), high(a) * high(b)});
  return make({Primitive::multiply, 0, {a, b}},
              {a == b ? std::max<Word>(least, 0) : least, greatest});
}

Wire Circuit::shift(Wire a, int amount) {
  if (amount == 0) return a;
  if (spans_[a].is_plain_shift && (cells_[a].index >= 0 || amount < 0)) {
    return shift(cells_[a].operands[0], cells_[a].index + amount);
  }
  return make({Primitive::shift, 0, {a}, amount},
              {shifted(low(a), amount), shifted(high(a), amount), true});
}

Wire Circuit::slice(Wire a, int first, int count) {
  if (first == 0 && count == width(a)) return a;
  const Span span = {shifted(low(a), -first), shifted(high(a), -first), true};
  const bool fits = width_of(span.low) <= count && width_of(span.high) <= count;
  return make({Primitive::shift, count, {a}, -first}, fits ? span : all_of(count));
}

Wire Circuit::field(Wire a, int first, int count) {
  if (count == 0) return constant(0);
  if (low(a) >= 0 && width_of(high(a)) <= first + count + 1) return shift(a, -first);
  return concatenate(constant(0), slice(a, first, count), count);
}

Wire Circuit::concatenate(Wire a, Wire b, int count) {
  if (count == 0) return a;
  const auto ones = static_cast<Word>(bits_of(-1, count));
  return make({Primitive::concatenate, 0, {a, resize(b, count)}},
              {shifted(low(a), count), shifted(high(a), count) | ones});
}

Wire Circuit::assume(Wire a, Word least, Word greatest) {
  if (is_constant(a) || (low(a) >= least && high(a) <= greatest)) return a;
  return make({Primitive::shift, 0, {a}},
              {std::clamp(low(a), least, greatest), std::clamp(high(a), least, greatest)});
}

Wire Circuit::as_amount(Wire amount) {
  if (low(amount) < 0 || high(amount) > 255) throw std::logic_error("a shift is out of range");
  return resize(amount, width_of(high(amount)) - 1);
}

Wire Circuit::shift_left(Wire a, Wire amount, int width) {
  if (is_constant(amount)) {
    const int by = static_cast<int>(low(amount));
    return make({Primitive::shift, width, {a}, by}, all_of(width));
  }
  return make({Primitive::shift_left, width, {a, as_amount(amount)}}, all_of(width));
}

Wire Circuit::shift_right(Wire a, Wire amount) {
  const int fewest = static_cast<int>(low(amount));
  if (is_constant(amount)) return shift(a, -fewest);
  return make(
      {Primitive::shift_right, 0, {a, as_amount(amount)}},
      {std::min<Word>(shifted(low(a), -fewest), 0), std::max<Word>(shifted(high(a), -fewest), -1)});
}

Wire Circuit::saturate(Wire a, int width) {
  const Span all = all_of(width);
  if (low(a) >= all.low && high(a) <= all.high) return a;
  return make({Primitive::saturate, width, {a}},
              {std::clamp(low(a), all.low, all.high), std::clamp(high(a), all.low, all.high)});
}

Wire Circuit::exceeds(Wire a, int width) {
  if (low(a) >= smallest_of(width) && high(a) <= largest_of(width)) return truth(false);
  return make({Primitive::exceeds, 1, {a}, width}, all_of(1));
}

Wire Circuit::minimum(Wire a, Wire b) {
  return assume(select(less(b, a), b, a), std::min(low(a), low(b)), std::min(high(a), high(b)));
}

Wire Circuit::maximum(Wire a, Wire b) {
  return assume(select(less(a, b), b, a), std::max(low(a), low(b)), std::max(high(a), high(b)));
}

Wire Circuit::clamp(Wire a, Word least, Word greatest) {
  const Wire raised = select(less(a, constant(least)), constant(least), a);
  return assume(select(less(constant(greatest), a), constant(greatest), raised), least, greatest);
}

Wire Circuit::less(Wire a, Wire b) {
  if (high(a) < low(b) || low(a) >= high(b)) return truth(high(a) < low(b));
  if (is_constant(b) && low(b) == 0) return is_negative(a);
  return make({Primitive::less, 1, {a, b}}, all_of(1));
}

Wire Circuit::equal(Wire a, Wire b) {
  if (high(a) < low(b) || high(b) < low(a)) return truth(false);
  return make({Primitive::equal, 1, {a, b}}, all_of(1));
}

Wire Circuit::select(Wire condition, Wire a, Wire b) {
  if (a == b) return a;
  if (is_constant(condition)) return low(condition) != 0 ? a : b;
  return make({Primitive::select, 0, {resize(condition, 1), a, b}},
              {std::min(low(a), low(b)), std::max(high(a), high(b))});
}

Wire Circuit::bitwise(Primitive primitive, Wire a, Wire b) {
  Span span = all_of(std::max(width(a), width(b)));
  if (low(a) >= 0 && low(b) >= 0) span.low = 0;
  return make({primitive, 0, {a, b}}, span);
}

Wire Circuit::bit_and(Wire a, Wire b) {
  if (is_constant(a)) std::swap(a, b);
  if (is_constant(b) && (low(b) == 0 || low(b) == -1)) return low(b) == 0 ? b : a;
  return bitwise(Primitive::bit_and, a, b);
}

Wire Circuit::bit_or(Wire a, Wire b) {
  if (is_constant(a)) std::swap(a, b);
  if (is_constant(b) && (low(b) == 0 || low(b) == -1)) return low(b) == 0 ? a : b;
  return bitwise(Primitive::bit_or, a, b);
}

Wire Circuit::bit_xor(Wire a, Wire b) {
  if (is_constant(a)) std::swap(a, b);
  if (is_constant(b) && low(b) == 0) return a;
  return bitwise(Primitive::bit_xor, a, b);
}

Wire Circuit::bit_not(Wire a) {
  if (cells_[a].primitive == Primitive::bit_not) return cells_[a].operands[0];
  return make({Primitive::bit_not, 0, {a}}, {~high(a), ~low(a)});
}

Wire Circuit::leading_zeros(Wire a) {
  return make({Primitive::leading_zeros, 0, {a}}, {0, width(a)});
}

Wire Circuit::look_up(const std::string& name, std::vector<Word> words, Wire index) {
  const auto last = static_cast<Word>(words.size()) - 1;
  if (is_constant(index)) {
    return constant(words[static_cast<std::size_t>(std::clamp<Word>(low(index), 0, last))]);
  }
  const auto [least, greatest] = std::ranges::minmax(words);
  if (least == greatest) return constant(least);
  const int address_bits = width_of(last) - 1;
  const Word padding = words.back();
  words.resize(std::size_t{1} << address_bits, padding);
  auto rom = std::ranges::find(*roms_, words, &Rom::words);
  if (rom == roms_->end()) {
    rom = roms_->insert(rom, {name, std::max(width_of(least), width_of(greatest)), words});
  }
  const int number = static_cast<int>(rom - roms_->begin());
  return make({Primitive::rom, 0, {resize(index, address_bits)}, number}, {least, greatest});
}

Wire Circuit::call(std::size_t number, const Unit& unit, std::vector<Wire> operands) {
  for (std::size_t at = 0; at < operands.size(); ++at) {
    operands[at] = resize(operands[at], unit.operand_widths[at]);
  }
  const int bits = unit.cells[unit.result].width;
  return make({Primitive::call, bits, std::move(operands), static_cast<int>(number)}, all_of(bits));
}

}  // namespace looprig::fixedpoint
