#include "equations/algebra/describe.hpp"

#include <fmt/core.h>

namespace looprig::equations {
namespace {

constexpr int deepest = 4;

const char* symbol_of(Op op) {
  switch (op) {
    case Op::add: return "+";
    case Op::subtract: return "-";
    case Op::multiply: return "*";
    case Op::divide: return "/";
    case Op::power: return "^";
    case Op::less: return "<";
    case Op::less_equal: return "<=";
    case Op::equal: return "==";
    case Op::not_equal: return "<>";
    case Op::logical_and: return "and";
    case Op::logical_or: return "or";
    default: return nullptr;
  }
}

std::string text_of(const Model& model, Expr expr, int depth) {
  const Node node = model.pool[expr];
  const auto operand = [&](int position) {
    return text_of(model, node.first[position], depth + 1);
  };
  if (node.kind == Kind::variable) return model.variables[node.payload].name;
  if (node.kind == Kind::time) return "time";
  if (const auto number = model.pool.number(expr)) {
    if (node.type == Type::boolean) return *number != 0 ? "true" : "false";
    return fmt::format("{:g}", *number);
  }
  if (node.kind == Kind::event || node.is(Op::to_real)) return text_of(model, node.first[0], depth);
  if (node.kind == Kind::result) {
    return model.functions[static_cast<FunctionId>(model.pool[node.first[0]].payload)].name +
           "(...)";
  }
  if (node.kind != Kind::operation || depth >= deepest) return "...";
  if (node.op == Op::negate) return "-" + operand(0);
  if (node.op == Op::select)
    return fmt::format("(if {} then {} else {})", operand(0), operand(1), operand(2));
  if (const char* symbol = symbol_of(node.op)) {
    const std::string text = fmt::format("{} {} {}", operand(0), symbol, operand(1));
    return depth == 0 ? text : "(" + text + ")";
  }
  return fmt::format("{}({})", ir::name_of(node.op),
                     node.count == 1 ? operand(0) : operand(0) + ", " + operand(1));
}

}  // namespace

std::string describe(const Model& model, Expr expr) { return text_of(model, expr, 0); }

std::string list_names(const Model& model, std::span<const VariableId> variables) {
  const std::size_t shown = variables.size() > 6 ? 5 : variables.size();
  std::string text;
  for (std::size_t i = 0; i < shown; ++i) {
    if (i > 0) text += i + 1 == variables.size() ? " and " : ", ";
    text += model.variables[variables[i]].name;
  }
  return shown == variables.size() ? text
                                   : fmt::format("{} and {} more", text, variables.size() - shown);
}

}  // namespace looprig::equations
