#include "equations/structure/aliases.hpp"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "equations/algebra/incidence.hpp"
#include "equations/structure/parameters.hpp"

namespace looprig::equations {
namespace {

/// Each round costs a pass over the model. What is left after the last is merely not removed.
constexpr int most_rounds = 12;
constexpr std::size_t longest_sum = 16;

struct Signed {
  VariableId variable = absent;
  bool negated = false;
};

class AliasRemover {
 public:
  explicit AliasRemover(Dae& dae)
      : dae_(dae), pool_(dae.pool), incidence_(dae), parents_(dae.count()) {}

  /// Returns whether it removed anything.
  bool run_round() {
    forget();
    if (std::erase_if(dae_.equations, [&](const Equation& equation) { return absorb(equation); }) ==
        0)
      return false;
    forget();
    dae_.transform_equations([&](Expr expr) { return substitute(expr); });
    return true;
  }

  void finish() {
    for (VariableId id = 0; id < dae_.count(); ++id) {
      if (dae_.facts[id].role == Role::alias) dae_.facts[id].replacement = expression_for(find(id));
    }
    dae_.forget_levels();
  }

 private:
  void forget() {
    dae_.forget_levels();
    images_.clear();
  }

  Signed find(VariableId id) {
    Signed root{id};
    while (parents_[root.variable].variable != absent) {
      root = {parents_[root.variable].variable, root.negated != parents_[root.variable].negated};
    }
    for (Signed at{id, root.negated}; at.variable != root.variable;) {
      const Signed next = std::exchange(parents_[at.variable], {root.variable, at.negated});
      at = {next.variable, at.negated != next.negated};
    }
    return root;
  }

  Expr expression_for(Signed value) {
    const Expr plain = dae_.reference(value.variable);
    return value.negated ? pool_.negate(plain) : plain;
  }

  Expr substitute(Expr expr) {
    return rewrite(pool_, expr, images_, [&](Expr part) {
      if (pool_[part].kind == Kind::der && dae_.level_of(part) == Level::parameter)
        return pool_.real(0);
      const VariableId id = pool_.variable_of(part);
      if (id == absent) return part;
      const Signed root = find(id);
      const Variable& variable = dae_.variables[root.variable];
      if (dae_.facts[root.variable].role == Role::parameter && variable.structural &&
          pool_.is_constant(variable.binding)) {
        return root.negated ? pool_.negate(variable.binding) : variable.binding;
      }
      return expression_for(root);
    });
  }

  /// Adds `expr` to the sum of `terms_` and `known_`; false if it is no such sum.
  bool gather(Expr expr, bool negated, std::size_t depth = 0) {
    const Node node = pool_[expr];
    if (depth > longest_sum || terms_.size() > longest_sum) return false;
    if (node.kind == Kind::variable) {
      Signed root = find(static_cast<VariableId>(node.payload));
      root.negated = root.negated != negated;
      if (dae_.facts[root.variable].level != Level::parameter) {
        terms_.push_back(root);
      } else {
        known_.push_back(substitute(expression_for(root)));
      }
      return true;
    }
    if (dae_.level_of(expr) == Level::parameter) {
      known_.push_back(substitute(negated ? pool_.negate(expr) : expr));
      return true;
    }
    if (node.is(Op::negate)) return gather(node.first[0], !negated, depth + 1);
    return (node.is(Op::add) || node.is(Op::subtract)) &&
           gather(node.first[0], negated, depth + 1) &&
           gather(node.first[1], negated != node.is(Op::subtract), depth + 1);
  }

  bool absorb(const Equation& equation) {
    if (equation.assignment) return false;
    terms_.clear();
    known_.clear();
    const Type type = dae_.is_real(equation) ? Type::real : pool_.type_of(equation.left);
    if (type != Type::real) return absorb_discrete(equation);
    if (!gather(equation.left, false) || !gather(equation.right, true) || terms_.size() > 2)
      return false;
    if (std::ranges::any_of(
            terms_, [&](Signed term) { return dae_.variables[term.variable].type != type; }))
      return false;
    Expr known = pool_.real(0);
    for (const Expr part : known_) known = pool_.add(known, part);
    if (terms_.size() == 1)
      return fix(terms_[0].variable, terms_[0].negated ? known : pool_.negate(known), equation);
    return terms_.size() == 2 && pool_.is_zero(known) &&
           merge(terms_[0].variable, terms_[1].variable, terms_[0].negated == terms_[1].negated);
  }

  bool absorb_discrete(const Equation& equation) {
    const auto varying_root = [&](Expr side) {
      const VariableId id = pool_.variable_of(side);
      return id != absent && dae_.facts[find(id).variable].level != Level::parameter
                 ? find(id).variable
                 : absent;
    };
    const VariableId left = varying_root(equation.left);
    const VariableId right = varying_root(equation.right);
    if (left != absent && right != absent) return merge(left, right, false);
    const Expr other = left != absent ? equation.right : equation.left;
    return left != right && dae_.level_of(other) == Level::parameter &&
           fix(std::min(left, right), other, equation);
  }

  bool is_pinned(VariableId id) const {
    const Facts& facts = dae_.facts[id];
    return facts.role != Role::unknown || facts.assigned || facts.previous != absent ||
           dae_.variables[id].causality != Causality::local;
  }

  bool fix(VariableId id, Expr value, const Equation& equation) {
    if (is_pinned(id)) return false;
    const std::vector<VariableId> reads = incidence_.reads(std::array{value});
    make_parameter(dae_, id, value);
    dae_.variables[id].span = equation.origin.span;
    if (std::ranges::any_of(
            reads, [&](VariableId read) { return dae_.facts[read].role != Role::parameter; })) {
      dae_.facts[id].role = Role::free_parameter;
    }
    return true;
  }

  /// The variable whose name the user would most expect to see.
  auto claim_of(VariableId id) const {
    const Variable& variable = dae_.variables[id];
    return std::tuple(is_pinned(id), variable.state_select, dae_.facts[id].differentiated,
                      variable.fixed, -std::ranges::count(variable.name, '.'), ~id);
  }

  bool merge(VariableId kept, VariableId dropped, bool negated) {
    if (kept == dropped) return false;
    if (claim_of(kept) < claim_of(dropped)) std::swap(kept, dropped);
    if (is_pinned(dropped)) return false;
    parents_[dropped] = {kept, negated};
    dae_.facts[dropped].role = Role::alias;
    dae_.facts[kept].differentiated =
        dae_.facts[kept].differentiated || dae_.facts[dropped].differentiated;
    if (dae_.facts[kept].role != Role::input)
      inherit(dae_.variables[kept], dae_.variables[dropped], negated);
    return true;
  }

  void inherit(Variable& kept, const Variable& dropped, bool negated) {
    const auto oriented = [&](Expr value) {
      return value && negated ? pool_.negate(value) : value;
    };
    const auto weight = [](const Variable& variable) {
      return std::tuple(static_cast<bool>(variable.start), variable.fixed, -variable.start_depth);
    };
    if (weight(dropped) > weight(kept)) {
      kept.start = oriented(dropped.start);
      kept.start_depth = dropped.start_depth;
    }
    kept.fixed = kept.fixed || dropped.fixed;
    kept.state_select = std::max(kept.state_select, dropped.state_select);
    if (!kept.nominal) kept.nominal = dropped.nominal;
    if (!kept.min) kept.min = oriented(negated ? dropped.max : dropped.min);
    if (!kept.max) kept.max = oriented(negated ? dropped.min : dropped.max);
  }

  Dae& dae_;
  Pool& pool_;
  Incidence incidence_;
  std::vector<Signed> parents_;
  ExprMap<Expr> images_;
  std::vector<Signed> terms_;
  std::vector<Expr> known_;
};

}  // namespace

void remove_aliases(Dae& dae) {
  AliasRemover remover(dae);
  for (int round = 0; round < most_rounds && remover.run_round();) ++round;
  remover.finish();
}

}  // namespace looprig::equations
