#include "jit/function_text.hpp"

namespace looprig::jit {

using ir::Op;
using ir::Type;

std::string_view value_type(Type type) { return type == Type::boolean ? "i1" : cell_type(type); }

std::string_view cell_type(Type type) { return type == Type::real ? "double" : "i64"; }

std::string cell_literal(Type type, ir::Cell value) {
  if (type != Type::real) return std::to_string(value.bits);
  return fmt::format("0x{:016X}", static_cast<std::uint64_t>(value.bits));
}

void FunctionText::go_on_if(std::string_view condition, bool wanted, std::string_view elsewhere) {
  const std::string name = fresh_name();
  const std::string_view next = name;
  line("br i1 {}, label {}, label {}", condition, wanted ? next : elsewhere,
       wanted ? elsewhere : next);
  label(next);
}

std::string FunctionText::load(Type type, std::string_view pointer) {
  const std::string cell = value("load {0}, {0}* {1}, align 8", cell_type(type), pointer);
  return type == Type::boolean ? value("icmp ne i64 {}, 0", cell) : cell;
}

void FunctionText::store(Type type, std::string_view stored, std::string_view pointer) {
  line("store {0} {1}, {0}* {2}, align 8", cell_type(type),
       type == Type::boolean ? value("zext i1 {} to i64", stored) : std::string(stored), pointer);
}

std::string FunctionText::choose(std::string_view condition, std::string_view type,
                                 std::string_view a, std::string_view b) {
  return value("select i1 {0}, {1} {2}, {1} {3}", condition, type, a, b);
}

std::string FunctionText::on_reals(Op op, const std::array<std::string, 3>& operands) {
  const auto& [a, b, c] = operands;
  switch (op) {
    case Op::negate: return value("fneg double {}", a);
    case Op::add: return value("fadd double {}, {}", a, b);
    case Op::subtract: return value("fsub double {}, {}", a, b);
    case Op::multiply: return value("fmul double {}, {}", a, b);
    case Op::divide: return value("fdiv double {}, {}", a, b);
    case Op::abs: return value("call double @llvm.fabs.f64(double {})", a);
    case Op::min: return choose(value("fcmp olt double {}, {}", a, b), "double", a, b);
    case Op::max: return choose(value("fcmp ogt double {}, {}", a, b), "double", a, b);
    case Op::multiply_add:
      return value("call double @llvm.fma.f64(double {}, double {}, double {})", a, b, c);
    case Op::sqrt:
    case Op::floor:
    case Op::ceil: return value("call double @llvm.{}.f64(double {})", name_of(op), a);
    case Op::power:
    case Op::atan2:
      return value("call double @looprig.{}(double {}, double {})", name_of(op), a, b);
    case Op::less: return value("fcmp olt double {}, {}", a, b);
    case Op::less_equal: return value("fcmp ole double {}, {}", a, b);
    case Op::equal: return value("fcmp oeq double {}, {}", a, b);
    case Op::not_equal: return value("fcmp une double {}, {}", a, b);
    case Op::to_integer: {
      const std::string below = on_reals(Op::floor, operands);
      const std::string whole = value("call i64 @llvm.fptosi.sat.i64.f64(double {})", below);
      const std::string rest = value("fsub double {}, {}", a, below);
      const std::string up = value("fcmp oge double {}, 0.5", rest);
      return value("add i64 {}, {}", whole, value("zext i1 {} to i64", up));
    }
    default: return value("call double @looprig.{}(double {})", name_of(op), a);
  }
}

std::string FunctionText::on_integers(Op op, Type type, const std::string& a,
                                      const std::string& b) {
  const std::string_view width = value_type(type);
  const char sign = type == Type::boolean ? 'u' : 's';
  switch (op) {
    case Op::negate: return value("sub i64 0, {}", a);
    case Op::add: return value("add i64 {}, {}", a, b);
    case Op::subtract: return value("sub i64 {}, {}", a, b);
    case Op::multiply: return value("mul i64 {}, {}", a, b);
    case Op::divide: {
      // By 0 and by -1, which could trap, the quotient is the product.
      const std::string traps = value("icmp ule i64 {}, 1", value("add i64 {}, 1", b));
      const std::string quotient = value("sdiv i64 {}, {}", a, choose(traps, "i64", "1", b));
      return choose(traps, "i64", value("mul i64 {}, {}", a, b), quotient);
    }
    case Op::abs: return value("call i64 @llvm.abs.i64(i64 {}, i1 false)", a);
    case Op::min: return choose(value("icmp slt i64 {}, {}", a, b), "i64", a, b);
    case Op::max: return choose(value("icmp sgt i64 {}, {}", a, b), "i64", a, b);
    case Op::less: return value("icmp {}lt {} {}, {}", sign, width, a, b);
    case Op::less_equal: return value("icmp {}le {} {}, {}", sign, width, a, b);
    case Op::equal: return value("icmp eq {} {}, {}", width, a, b);
    case Op::not_equal: return value("icmp ne {} {}, {}", width, a, b);
    case Op::logical_not: return value("xor i1 {}, true", a);
    case Op::logical_and: return value("and i1 {}, {}", a, b);
    case Op::logical_or: return value("or i1 {}, {}", a, b);
    case Op::to_real: return value("{}itofp {} {} to double", sign, width, a);
    default: return value("zext i1 {} to i64", a);
  }
}

std::string FunctionText::apply(Op op, Type type, const std::array<std::string, 3>& operands) {
  if (op == Op::select) return choose(operands[0], value_type(type), operands[1], operands[2]);
  return type == Type::real ? on_reals(op, operands)
                            : on_integers(op, type, operands[0], operands[1]);
}

}  // namespace looprig::jit
