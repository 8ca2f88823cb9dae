#include "equations/clocks/helpers.hpp"

#include <fmt/core.h>

#include "base/diagnostic.hpp"
#include "equations/algebra/describe.hpp"

namespace looprig::equations::clocks {
namespace {

Expr fold_parameters(Dae& dae, Expr expr, ExprMap<Expr>& folded) {
  return rewrite(dae.pool, expr, folded, [&](Expr part) {
    const VariableId id = dae.pool.variable_of(part);
    if (id == absent) return part;
    Variable& variable = dae.variables[id];
    const bool is_known = variable.variability == Variability::constant ||
                          (variable.variability == Variability::parameter && variable.fixed);
    if (!is_known) return part;
    variable.structural = true;
    folded.set(part, part);  // Ends a cycle of bindings.
    return fold_parameters(dae, variable.binding ? variable.binding : dae.start_of(id), folded);
  });
}

}  // namespace

Expr add_hidden(Dae& dae, std::string name, Type type, const base::Span& place) {
  const Level level = type == Type::real ? Level::continuous : Level::discrete;
  const VariableId id =
      dae.create(fmt::format("${}.{}", dae.count(), name), type, Role::unknown, level, place);
  dae.variables[id].hidden = true;
  if (type != Type::real) dae.variables[id].variability = Variability::discrete;
  return dae.reference(id);
}

void make_held(Dae& dae, VariableId id) {
  Variable& variable = dae.variables[id];
  variable.variability = Variability::discrete;
  variable.state_select = StateSelect::neutral;
  variable.fixed = true;
}

Expr value_at_translation(Dae& dae, Expr expr, const base::Span& place) {
  if (dae.pool.is_constant(expr)) return expr;
  ExprMap<Expr> folded;
  const Expr value = fold_parameters(dae, expr, folded);
  if (dae.pool.is_constant(value)) return value;
  throw base::Error("clock-argument",
                    fmt::format("clocks depend on {}, which is not known during translation",
                                describe(dae, expr)),
                    place);
}

std::int64_t integer_at_translation(Dae& dae, Expr expr, std::int64_t least, std::string_view role,
                                    const base::Span& place) {
  const std::int64_t value = dae.pool[value_at_translation(dae, expr, place)].payload;
  if (value >= least) return value;
  throw base::Error("clock-argument",
                    fmt::format("the {} is {}, but must be at least {}", role, value, least),
                    place);
}

}  // namespace looprig::equations::clocks
