#include <fmt/core.h>

#include "base/diagnostic.hpp"
#include "equations/algebra/describe.hpp"
#include "equations/clocks/helpers.hpp"
#include "equations/clocks/system.hpp"

namespace looprig::equations::clocks {
namespace {

class OperandNamer {
 public:
  explicit OperandNamer(Dae& dae) : dae_(dae), pool_(dae.pool) {}

  void run() {
    for (Equation& equation : dae_.equations) visit(equation);
    for (Equation& equation : dae_.initial_equations) visit(equation);
    for (Action& action : dae_.actions) visit(action);
    dae_.equations.insert(dae_.equations.end(), added_.begin(), added_.end());
  }

 private:
  template <class Item>
  void visit(Item& item) {
    origin_ = item.origin;
    const auto change = [&](Expr expr) {
      return rewrite(pool_, expr, done_, [&](Expr part) { return normalise(part); });
    };
    transform(item, change);
    if (item.clock) item.clock = change(item.clock);
  }

  Expr normalise(Expr expr) {
    const Node node = pool_[expr];
    if (node.type == Type::none && (node.is(Op::select) || node.kind == Kind::pick)) {
      return with_first(expr, value_at_translation(dae_, node.first[0], origin_.span));
    }
    const bool converts = converts_sub_clock(node.kind) && node.type != Type::none;
    const bool reads_start = node.kind == Kind::hold || node.kind == Kind::previous;
    if (!converts && !reads_start && node.kind != Kind::clocked_sample) return expr;

    const Expr operand = node.first[0];
    const VariableId id = pool_.variable_of(operand);
    if (id != absent && dae_.facts[id].role == Role::unknown) return expr;
    const bool is_fixed = is_parameter_expression(operand);
    if (is_fixed && reads_start) return operand;
    if (node.kind == Kind::clocked_sample &&
        (is_fixed || id != absent || operand == pool_.time())) {
      return expr;
    }
    if (id == absent && !is_fixed && (reads_start || node.kind == Kind::back_sample)) {
      throw base::Error("clock-argument",
                        fmt::format("`hold`, `previous` and `backSample` need a variable, not {}",
                                    describe(dae_, operand)),
                        origin_.span)
          .help("before the first tick they give its start value");
    }
    const Expr named = add_hidden(dae_, "operand", node.type, origin_.span);
    if (id != absent) dae_.variables.back().start = dae_.variables[id].start;
    added_.push_back({named, operand, false, origin_});
    return with_first(expr, named);
  }

  bool is_parameter_expression(Expr expr) {
    const bool has_clock = fold(pool_, expr, has_clock_, [&](Expr part) {
      const Node node = pool_[part];
      bool found = is_clock_kind(node.kind);
      for (const Expr operand : node.operands()) found = found || has_clock_[operand];
      return found;
    });
    return !has_clock && dae_.level_of(expr) == Level::parameter;
  }

  Expr with_first(Expr expr, Expr operand) {
    const std::span<const Expr> old = pool_[expr].operands();
    std::vector<Expr> operands(old.begin(), old.end());
    operands[0] = operand;
    return pool_.rebuild(expr, operands);
  }

  Dae& dae_;
  Pool& pool_;
  Origin origin_;
  ExprMap<Expr> done_;
  ExprMap<bool> has_clock_;
  std::vector<Equation> added_;
};

}  // namespace

void name_operands(Dae& dae) { OperandNamer(dae).run(); }

}  // namespace looprig::equations::clocks
