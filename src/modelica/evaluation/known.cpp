#include "modelica/evaluation/known.hpp"

#include "modelica/evaluation/text.hpp"
#include "modelica/functions/functions.hpp"
#include "modelica/instances/variables.hpp"

namespace looprig::modelica {

std::uint8_t Known::dependence_of_node(Expr expr) {
  const equations::Node node = pool_[expr];
  unsigned bits = 0;
  for (const Expr operand : node.operands()) bits |= dependences_[operand];
  switch (node.kind) {
    case Kind::variable:
      switch (session_.model.variables[node.payload].variability) {
        case equations::Variability::continuous: return on_continuous;
        case equations::Variability::discrete: return on_discrete;
        default: return node.type == ir::Type::real ? on_real_parameter : on_other_parameter;
      }
    case Kind::time:
    case Kind::der:
    case Kind::delay: return bits | on_continuous;
    case Kind::local:
    case Kind::element: return on_local;
    case Kind::constant:
    case Kind::operation:
    case Kind::pick:
    case Kind::result:
    case Kind::homotopy: return bits;
    case Kind::call: return bits | on_other_parameter;
    default: return (bits & ~on_continuous) | on_discrete;
  }
}

unsigned Known::dependence(Expr expr) {
  return equations::fold(pool_, expr, dependences_, [&](Expr e) { return dependence_of_node(e); });
}

unsigned Known::dependence(const Value& value) {
  unsigned bits = 0;
  for_each_cell(value, [&](Expr cell) { bits |= dependence(cell); });
  return bits;
}

Expr Known::evaluate_parameter(equations::VariableId id, bool forced) {
  Member& owner = *session_.owners[id];
  if (owner.variability < Variability::parameter) return {};
  if (id >= in_progress_.size()) in_progress_.resize(session_.owners.size());
  if (in_progress_[id] || owner.bound == Progress::working) {
    if (!forced) return {};
    fail(owner.span(), "cyclic-binding", "the value of {} depends on itself",
         session_.model.variables[id].name);
  }
  const Nesting nesting(session_, owner.span());
  in_progress_[id] = true;
  Expr value;
  try {
    const Expr binding = parameter_value(session_, id);
    value = binding ? evaluate(binding, forced) : Expr{};
  } catch (const base::Error&) {
    in_progress_[id] = false;
    throw;
  }
  in_progress_[id] = false;
  if (value) session_.model.variables[id].structural = true;
  return value;
}

Expr Known::evaluate_result(const equations::Node& node, bool forced) {
  const Expr call = node.first[0];
  if (!results_.contains(call.id)) {
    const equations::Node called = pool_[call];
    const Expr guard = evaluate(called.first[0], forced);
    if (!guard) return {};
    if (pool_.is_zero(guard)) return pool_.constant(node.type, {});
    std::vector<Expr> inputs;
    for (const Expr input : called.operands().subspan(2)) {
      inputs.push_back(evaluate(input, forced));
      if (!inputs.back()) return {};
    }
    const auto id = static_cast<equations::FunctionId>(called.payload);
    auto outputs = session_.functions->run(id, inputs, forced);
    if (!outputs) return {};
    results_[call.id] = std::move(*outputs);
  }
  return results_[call.id][node.payload];
}

Expr Known::evaluate_node(Expr expr, bool forced) {
  const equations::Node node = pool_[expr];
  switch (node.kind) {
    case Kind::variable: return evaluate_parameter(node.payload, forced);
    case Kind::result: return evaluate_result(node, forced);
    case Kind::homotopy: return evaluate(node.first[0], forced);
    case Kind::operation:
    case Kind::pick:
    case Kind::event: break;
    default: return {};
  }
  std::vector<Expr> operands;
  for (const Expr operand : node.operands()) {
    const Expr value = evaluate(operand, forced);
    if (!value) return {};
    if (node.is(Op::select)) return evaluate(node.first[pool_.is_zero(value) ? 2 : 1], forced);
    if (node.is(pool_.is_zero(value) ? Op::logical_and : Op::logical_or)) return value;
    operands.push_back(value);
  }
  if (node.is(Op::format)) return format_number(pool_, operands[0], operands[1]);
  return pool_.rebuild(expr, operands);
}

Expr Known::evaluate(Expr expr, bool forced) {
  if (pool_.is_constant(expr)) return expr;
  if (values_.contains(expr)) return values_[expr];
  const Expr value = evaluate_node(expr, forced);
  if (value) values_.set(expr, value);
  return value;
}

Expr Known::attempt(Expr expr, bool forced) {
  if (pool_.is_constant(expr)) return expr;
  return varies(expr) ? Expr{} : evaluate(expr, forced);
}

bool Known::attempt(Value& value) {
  if (varies(value)) return false;
  Value result = value;
  bool known = true;
  for_each_cell(result, [&](Expr& cell) {
    if (known) cell = evaluate(cell, false);
    known = known && cell;
  });
  if (known) value = std::move(result);
  return known;
}

Expr Known::require(Expr expr, const Span& span, std::string_view what) {
  if (const Expr value = evaluate(expr, true)) return value;
  const char* cause = varies(expr) ? "varies" : "depends on a value that only the run can give";
  throw Unresolved("not-a-parameter",
                   fmt::format("{} must be known before the run, but {}", what, cause), span);
}

void Known::require(Value& value, const Span& span, std::string_view what) {
  for_each_cell(value, [&](Expr& cell) { cell = require(cell, span, what); });
}

}  // namespace looprig::modelica
