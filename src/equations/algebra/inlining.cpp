#include "equations/algebra/inlining.hpp"

#include <algorithm>
#include <unordered_map>

namespace looprig::equations {
namespace {

constexpr int deepest_expression = 200;

/// Puts a call's inputs in place of the function's locals.
class Substitution {
 public:
  Substitution(Pool& pool, const Function& function, const Node& call)
      : pool_(pool), guard_(call.first[0]) {
    for (std::size_t i = 0; i < function.inputs.size(); ++i)
      images_[function.inputs[i].id] = call.first[i + 2];
  }

  /// Gives nothing if the expression reads other locals.
  Expr operator()(Expr expr, int depth = 0) {
    if (const auto known = images_.find(expr.id); known != images_.end()) return known->second;
    const Node node = pool_[expr];
    if (node.kind == Kind::local || node.kind == Kind::element || depth > deepest_expression)
      return {};
    std::vector<Expr> operands;
    for (const Expr operand : node.operands()) {
      operands.push_back((*this)(operand, depth + 1));
      if (!operands.back()) return {};
    }
    if (node.kind == Kind::call) operands[0] = pool_.logical_and(guard_, operands[0]);
    return images_[expr.id] = pool_.rebuild(expr, operands);
  }

 private:
  Pool& pool_;
  Expr guard_;
  std::unordered_map<std::uint32_t, Expr> images_;
};

}  // namespace

Expr inline_result(Model& model, Expr expr) {
  const Node result = model.pool[expr];
  if (result.kind != Kind::result) return expr;
  const Node call = model.pool[result.first[0]];
  const Function& function = model.functions[static_cast<FunctionId>(call.payload)];
  const bool has_serial = call.payload >> 32 != 0;
  if (function.impure || has_serial || function.body.size() != 1 ||
      function.body[0].kind != Statement::Kind::assign)
    return expr;
  const Statement& assignment = function.body[0];
  const auto target = std::ranges::find(assignment.targets, function.outputs[result.payload]);
  if (target == assignment.targets.end()) return expr;
  const Expr value = Substitution(model.pool, function,
                                  call)(assignment.values[target - assignment.targets.begin()]);
  if (!value) return expr;
  return result.type == Type::real ? model.pool.to_real(value) : value;
}

}  // namespace looprig::equations
