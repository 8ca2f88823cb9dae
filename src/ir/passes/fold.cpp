#include "ir/passes/fold.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace looprig::ir::passes {
namespace {

bool commutes(Op op) {
  return op == Op::add || op == Op::multiply || op == Op::equal || op == Op::not_equal ||
         op == Op::logical_and || op == Op::logical_or;
}

}  // namespace

void Folder::open_region() {
  path_.push_back(open_.size());
  open_.push_back(true);
}

void Folder::close_region() {
  open_[path_.back()] = false;
  path_.pop_back();
}

bool Folder::matches(Entry entry, const Instruction& wanted,
                     std::span<const Value> operands) const {
  const Instruction& held = out_.routine().body[entry.value];
  return held.op == wanted.op && held.type == wanted.type && held.immediate == wanted.immediate &&
         held.element == wanted.element &&
         std::ranges::equal(out_.routine().operands_of(held), operands);
}

Folder::Entry& Folder::entry_in_table(const Instruction& wanted, std::span<const Value> operands) {
  constexpr std::uint64_t mixer = 0x9e3779b97f4a7c15;
  std::uint64_t hash = (static_cast<std::uint64_t>(wanted.immediate) * mixer) ^ wanted.element;
  hash = (std::rotl(hash, 29) + static_cast<std::uint64_t>(wanted.op)) * mixer;
  for (const Value operand : operands) hash = (std::rotl(hash, 29) + operand) * mixer;
  for (std::size_t at = hash >> 32;; ++at) {
    Entry& entry = table_[at & (table_.size() - 1)];
    if (entry.value == absent || matches(entry, wanted, operands)) return entry;
  }
}

Folder::Entry& Folder::entry_for(const Instruction& wanted, std::span<const Value> operands) {
  if (!operands.empty()) {
    first_users_.resize(out_.routine().body.size());
    Entry& first = first_users_[std::ranges::max(operands)];
    if (first.value == absent || matches(first, wanted, operands)) return first;
  }
  if (2 * used_ >= table_.size()) {
    for (const Entry old : std::exchange(table_, std::vector<Entry>(4 * table_.size()))) {
      if (old.value == absent) continue;
      const Instruction& held = out_.routine().body[old.value];
      entry_in_table(held, out_.routine().operands_of(held)) = old;
    }
  }
  Entry& entry = entry_in_table(wanted, operands);
  if (entry.value == absent) ++used_;
  return entry;
}

Value Folder::share(const Instruction& wanted, std::span<const Value> operands) {
  Entry& entry = entry_for(wanted, operands);
  if (entry.value == absent || !open_[entry.region]) {
    entry = {out_.emit(wanted.op, wanted.type, operands, wanted.immediate, wanted.element),
             region()};
  }
  return entry.value;
}

Value Folder::constant(Type type, Cell value) {
  return share({.op = Op::constant, .type = type, .immediate = value.bits}, {});
}

Value Folder::fixed_load(const Instruction& load, Value index) {
  return share(load, {&index, index == absent ? 0U : 1U});
}

std::optional<Cell> Folder::known(Value value) const {
  const Instruction& instruction = out_.routine().body[value];
  if (instruction.op != Op::constant) return std::nullopt;
  return Cell{instruction.immediate};
}

Value Folder::operand_of(Value value, Op op, int number) const {
  const Instruction& instruction = out_.routine().body[value];
  return instruction.op == op ? out_.routine().operands[instruction.first + number] : absent;
}

bool Folder::equals(Value value, double number) const {
  const bool real = out_.type_of(value) == Type::real;
  return known(value) == (real ? Cell::of(number) : Cell{static_cast<std::int64_t>(number)});
}

Value Folder::fold_sum(Op op, Value a, Value b) {
  const bool plus = op == Op::add;
  // Only these zeros keep the sign of a zero.
  if (equals(b, plus ? -0.0 : 0.0)) return a;
  if (const Value negated = operand_of(b, Op::negate); negated != absent) {
    return apply(plus ? Op::subtract : Op::add, a, negated);
  }
  const Value negated = operand_of(a, Op::negate);
  return plus && negated != absent ? apply(Op::subtract, b, negated) : absent;
}

Value Folder::fold_product(Value a, Value b) {
  if (equals(b, 1)) return a;
  if (equals(b, -1)) return apply(Op::negate, a);
  if (out_.type_of(b) == Type::integer && equals(b, 0)) return b;
  const Value negated = operand_of(a, Op::negate);
  if (negated == absent || (!known(b) && operand_of(b, Op::negate) == absent)) return absent;
  return apply(Op::multiply, negated, apply(Op::negate, b));
}

Value Folder::fold_quotient(Value a, Value b) {
  if (equals(b, 1)) return a;
  const std::optional<Cell> divisor = known(b);
  if (!divisor || out_.type_of(b) != Type::real) return absent;
  int exponent = 0;
  const double inverse = 1 / divisor->real();
  if (std::abs(std::frexp(divisor->real(), &exponent)) != 0.5 || !std::isnormal(inverse)) {
    return absent;
  }
  return apply(Op::multiply, a, constant(Type::real, Cell::of(inverse)));
}

Value Folder::fold_logic(Op op, Value a, Value b) const {
  if (a == b) return a;
  if (!known(b)) return absent;
  return equals(b, op == Op::logical_and ? 1 : 0) ? a : b;
}

Value Folder::fold_select(Value condition, Value a, Value b) {
  if (known(condition)) return equals(condition, 0) ? b : a;
  if (a == b) return a;
  if (const Value opposite = operand_of(condition, Op::logical_not); opposite != absent) {
    return apply(Op::select, opposite, b, a);
  }
  if (operand_of(a, Op::select) == condition) {
    return apply(Op::select, condition, operand_of(a, Op::select, 1), b);
  }
  if (operand_of(b, Op::select) == condition) {
    return apply(Op::select, condition, a, operand_of(b, Op::select, 2));
  }
  if (out_.type_of(a) != Type::boolean) return absent;
  if (equals(a, 1)) return apply(Op::logical_or, condition, b);
  return equals(b, 0) ? apply(Op::logical_and, condition, a) : absent;
}

Value Folder::fold(Op op, Value a, Value b, Value c) {
  switch (op) {
    case Op::negate:
    case Op::logical_not: return operand_of(a, op);
    case Op::abs: {
      const Value negated = operand_of(a, Op::negate);
      return negated != absent ? apply(op, negated) : absent;
    }
    case Op::add:
    case Op::subtract: return fold_sum(op, a, b);
    case Op::multiply: return fold_product(a, b);
    case Op::divide: return fold_quotient(a, b);
    case Op::power: return equals(b, 1) ? a : absent;
    case Op::min:
    case Op::max: return a == b ? a : absent;
    case Op::logical_and:
    case Op::logical_or: return fold_logic(op, a, b);
    case Op::select: return fold_select(a, b, c);
    default: return absent;
  }
}

Value Folder::apply(Op op, Value a, Value b, Value c) {
  // Constants come last, so that `fold` looks for them in one place.
  if (commutes(op) && std::pair(known(a).has_value(), a) > std::pair(known(b).has_value(), b)) {
    std::swap(a, b);
  }
  const std::array all = {a, b, c};
  const std::span operands = std::span(all).first(arity(op));
  const Type type = out_.type_of(operands.back());
  if (std::ranges::all_of(operands, [&](Value operand) { return known(operand).has_value(); })) {
    const auto cell = [&](Value at) { return at == absent ? Cell{} : known(at).value_or(Cell{}); };
    return constant(result_type(op, type), evaluate(op, type, cell(a), cell(b), cell(c)));
  }
  const Value simpler = fold(op, a, b, c);
  return simpler != absent ? simpler : share({.op = op, .type = result_type(op, type)}, operands);
}

}  // namespace looprig::ir::passes
