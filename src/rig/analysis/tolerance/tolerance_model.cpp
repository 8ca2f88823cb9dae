#include "rig/analysis/tolerance/tolerance_model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "equations/traverse.hpp"

namespace looprig::rig {
namespace {

using equations::Expr;
using NodeKind = equations::Kind;
using equations::Variability;

/// A difference has no offset, so that `+-2 K` suits a temperature in degC.
double amount(const Setting& setting, const std::string& text, const std::string& unit,
              bool is_difference) {
  const auto read = [&](const std::string& number) {
    const Option option = {"the tolerance of " + setting.name,
                           Option::Type::word,
                           number,
                           {},
                           {},
                           setting.name_place,
                           setting.value_place};
    return unit.empty() ? option.as_number() : option.as_quantity(unit);
  };
  const std::size_t symbol = text.find_last_of("0123456789", text.find(' '));
  const bool has_unit = text.find(' ') != std::string::npos && symbol != std::string::npos;
  return read(text) - (is_difference && has_unit ? read("0" + text.substr(symbol + 1)) : 0);
}

}  // namespace

Carrier add_tolerance(equations::Model& model, equations::VariableId id, const Setting& setting) {
  const equations::Variable parameter = model.variables[id];
  std::string text = setting.value;
  bool has_sign = false;
  for (const std::string_view sign : {"+-", "+/-", "±"}) {
    if (text.starts_with(sign)) text.erase(0, text.find_first_not_of(' ', sign.size()));
    has_sign = has_sign || setting.value.starts_with(sign);
  }
  const std::size_t colon = text.find(':');
  const bool is_relative = text.ends_with('%') && colon == std::string::npos;
  double value = is_relative ? 1 : 0;
  Carrier carrier = {parameter.name, "tolerance of " + parameter.name, setting.value, -1};
  if (is_relative) {
    carrier.deviation =
        amount(setting, text.substr(0, text.find_last_not_of("% ") + 1), "", false) / 100;
  } else if (has_sign) {
    carrier.deviation = amount(setting, text, parameter.unit, true);
  } else if (colon != std::string::npos) {
    const double least = amount(setting, text.substr(0, colon), parameter.unit, false);
    value = std::midpoint(least, amount(setting, text.substr(colon + 1), parameter.unit, false));
    carrier.deviation = value - least;
  }
  if (!(carrier.deviation >= 0)) {
    throw base::Error("usage", setting.value + " is no tolerance", setting.value_place)
        .help("write 5% of the value, +-0.1 about it, or a range from the least to the most, 9:11");
  }
  equations::Pool& pool = model.pool;
  const Expr own = model.add({.name = carrier.name,
                              .variability = Variability::parameter,
                              .fixed = true,
                              .hidden = true,
                              .binding = pool.real(value),
                              .span = parameter.span});
  model.variables[id].binding = is_relative ? pool.multiply(parameter.binding, own)
                                : has_sign  ? pool.add(parameter.binding, own)
                                            : own;
  return carrier;
}

void drop_events(equations::Model& model, const std::vector<Carrier>& carriers) {
  equations::Pool& pool = model.pool;
  equations::ExprMap<bool> known;
  const std::function<bool(Expr)> is_moved = [&](Expr root) {
    return fold(pool, root, known, [&](Expr expr) {
      const equations::Node node = pool[expr];
      if (node.kind != NodeKind::variable)
        return std::ranges::any_of(node.operands(), [&](Expr x) { return known[x]; });
      const equations::Variable& variable = model.variables[node.payload];
      if (variable.variability > Variability::parameter)
        return variable.variability == Variability::continuous;
      return std::ranges::count(carriers, variable.name, &Carrier::name) > 0 ||
             (variable.binding && is_moved(variable.binding));
    });
  };
  equations::ExprMap<Expr> images;
  const auto enters = [&](Expr expr) {
    return pool[expr].kind != NodeKind::trigger && pool[expr].kind != NodeKind::pre;
  };
  const auto drop = [&](Expr expr) {
    if (!enters(expr)) return expr;
    const Expr image = rebuild_from(pool, expr, images);
    return pool[image].kind == NodeKind::event && is_moved(expr) ? pool[image].first[0] : image;
  };
  for (equations::Equation& equation : model.equations) {
    if (equation.assignment || equation.clock || pool.type_of(equation.left) != ir::Type::real)
      continue;
    equation.left = fold(pool, equation.left, images, enters, drop);
    equation.right = fold(pool, equation.right, images, enters, drop);
  }
}

bool acts_on_events(const equations::Model& model) {
  const equations::Pool& pool = model.pool;
  equations::ExprMap<bool> known;
  const auto acts = [&](Expr root) {
    return root && fold(pool, root, known, [&](Expr expr) {
             const equations::Node node = pool[expr];
             const bool is_clause = node.kind == NodeKind::trigger &&
                                    pool[node.first[0]].kind != NodeKind::sample &&
                                    pool[node.first[0]].kind != NodeKind::initial;
             const bool counts = node.kind == NodeKind::event && node.type != ir::Type::boolean;
             return is_clause || counts || node.kind == NodeKind::event_clock ||
                    std::ranges::any_of(node.operands(),
                                        [&](Expr operand) { return known[operand]; });
           });
  };
  return std::ranges::any_of(model.equations,
                             [&](const equations::Equation& equation) {
                               return acts(equation.left) || acts(equation.right) ||
                                      acts(equation.clock);
                             }) ||
         std::ranges::any_of(model.actions, [&](const equations::Action& action) {
           return action.kind > equations::Action::Kind::warning && acts(action.condition);
         });
}

}  // namespace looprig::rig
