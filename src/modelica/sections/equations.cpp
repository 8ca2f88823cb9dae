#include "modelica/sections/equations.hpp"

#include <algorithm>

#include "modelica/connections/connections.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/evaluation/loops.hpp"
#include "modelica/functions/calls.hpp"
#include "modelica/functions/executor.hpp"
#include "modelica/sections/branches.hpp"

namespace looprig::modelica {
namespace {

using syntax::Equation;
using syntax::Expression;
using Branches = std::span<const syntax::Branch<Equation>>;

bool is_graph_statement(const Equation& equation) {
  const auto& parts = equation.left.reference.parts;
  return equation.kind == Equation::Kind::call && parts.size() == 2 &&
         parts[0].name == "Connections" &&
         (parts[1].name == "branch" || parts[1].name == "root" || parts[1].name == "potentialRoot");
}

bool is_connection(const Equation& equation) {
  return equation.kind == Equation::Kind::connect || is_graph_statement(equation);
}

/// Whether the equation, or any within it, is a connection (or, if not `wanted`, anything else).
bool holds_connection(const Equation& equation, bool wanted = true) {
  const auto holds = [&](const std::vector<Equation>& body) {
    return std::ranges::any_of(body,
                               [&](const Equation& e) { return holds_connection(e, wanted); });
  };
  if (equation.kind == Equation::Kind::for_) return holds(equation.body);
  if (equation.kind != Equation::Kind::if_) return is_connection(equation) == wanted;
  return std::ranges::any_of(equation.branches,
                             [&](const auto& branch) { return holds(branch.body); });
}

/// Whether an extends clause on the way here has `break connect(...)` for this equation.
bool is_deselected(const Scope& scope, const Equation& connect) {
  for (const Scope* at = &scope; at->derived != nullptr; at = at->derived) {
    if (at->clause == nullptr) continue;
    for (const syntax::Argument& argument : at->clause->modification.arguments) {
      if (argument.connection.size() != 2) continue;
      const std::string a = compact_text(argument.connection[0].span);
      const std::string b = compact_text(argument.connection[1].span);
      const std::string left = compact_text(connect.left.span);
      const std::string right = compact_text(connect.right.span);
      if ((a == left && b == right) || (a == right && b == left)) return true;
    }
  }
  return false;
}

void read_connections(const Context& context, const std::vector<Equation>& equations) {
  Session& session = context.session;
  for (const Equation& equation : equations) {
    if (!holds_connection(equation)) continue;
    if (equation.kind == Equation::Kind::connect) {
      if (!is_deselected(*context.scope, equation)) session.connections->connect(context, equation);
    } else if (equation.kind == Equation::Kind::call) {
      session.connections->add_to_graph(context, equation.left);
    } else if (equation.kind == Equation::Kind::for_) {
      for_each_iteration(context, equation.indices, body_of(equation.body),
                         [&](const Context& inner) { read_connections(inner, equation.body); });
    }
    for (const auto& [condition, body] : equation.branches) {
      if (condition &&
          session.known->require_integer(evaluate_scalar(context, *condition, Base::boolean),
                                         condition->span, "a condition around connections") == 0) {
        continue;
      }
      read_connections(context, body);
      break;
    }
  }
}

class Flattener {
 public:
  explicit Flattener(Equations& result) : result_(result) {}

  void add(const Context& context, const std::vector<Equation>& equations) {
    for (const Equation& equation : equations) add(context, equation);
  }

 private:
  void add(const Context& context, const Equation& equation) {
    if (!context.in_when && !context.initial && holds_connection(equation) &&
        !holds_connection(equation, false)) {
      return;
    }
    switch (equation.kind) {
      case Equation::Kind::equality: add_equality(context, equation); break;
      case Equation::Kind::call: execute_call(context, equation.left); break;
      case Equation::Kind::if_: add_if(context, equation.branches, equation.span); break;
      case Equation::Kind::when: add_when(context, equation); break;
      case Equation::Kind::for_: add_for(context, equation); break;
      case Equation::Kind::connect: break;
    }
  }

  void add_for(const Context& context, const Equation& equation) {
    for_each_iteration(context, equation.indices, body_of(equation.body),
                       [&](const Context& inner) {
                         if (context.session.known->varies(inner.iterators->value)) {
                           fail(equation.indices.back().span, "not-a-parameter",
                                "the range of a for-equation must not vary");
                         }
                         add(inner, equation.body);
                       });
  }

  void equate(const Context& context, Value left, Value right, const Span& span) {
    Pool& pool = context.pool();
    if (context.in_when && !clocked_) convert(pool, right, left.type, span);
    unify(pool, left, right, span);
    if (!same_shape(left, right)) {
      fail(span, "size-mismatch", "the sides of this equation differ in size: {} and {}",
           describe(left), describe(right));
    }
    if (left.type.is(Base::function)) fail(span, "type-mismatch", "functions cannot be equated");
    const std::vector<Expr> values = cells_of(right);
    Known& known = *context.session.known;
    std::size_t next = 0;
    for_each_cell(left, [&](Expr cell) {
      const Expr value = values[next++];
      // The constants and parameters of a record have their values already.
      if (left.type.is(Base::record) && !context.initial && !known.varies(cell) &&
          !known.varies(value)) {
        return;
      }
      result_.push_back({cell, value, false, context.origin(span)});
    });
  }

  void add_equality(const Context& context, const Equation& equation) {
    if (equation.left.kind != Expression::Kind::tuple) {
      Value left = evaluate(context, equation.left);
      equate(context, std::move(left), evaluate(context, equation.right), equation.span);
      return;
    }
    const std::vector<Expression>& targets = equation.left.operands;
    if (equation.right.kind != Expression::Kind::call) {
      fail(equation.right.span, "invalid-call", "several values can come only from a call");
    }
    std::vector<Value> results = evaluate_call(context, equation.right);
    if (targets.size() > results.size()) {
      fail(equation.span, "invalid-call", "{} has only {} outputs", equation.right.reference.text(),
           results.size());
    }
    for (std::size_t i = 0; i < targets.size(); ++i) {
      if (targets[i].kind == Expression::Kind::omitted) continue;
      equate(context, evaluate(context, targets[i]), std::move(results[i]), equation.span);
    }
  }

  Equations flatten(const Context& context, const std::vector<Equation>& body, bool clocked) {
    Equations equations;
    Flattener inner(equations);
    inner.clocked_ = clocked;
    inner.add(context, body);
    return equations;
  }

  void add_if(const Context& context, Branches branches, const Span& span) {
    if (branches.empty()) return;
    Pool& pool = context.pool();
    const auto& [test, body] = branches.front();
    Expr condition = test ? evaluate_scalar(context, *test, Base::boolean) : pool.boolean(true);
    if (const Expr known = context.session.known->attempt(condition)) condition = known;
    if (pool.is_zero(condition)) {
      add_if(context, branches.subspan(1), span);
    } else if (pool.is_constant(condition)) {
      add(context, body);
    } else {
      const Equations then = flatten(context.under(condition), body, clocked_);
      Equations otherwise;
      Flattener rest(otherwise);
      rest.clocked_ = clocked_;
      rest.add_if(context.under(pool.logical_not(condition)), branches.subspan(1), span);
      merge_branches(context, condition, then, otherwise, span, result_);
    }
  }

  void add_clocked(const Context& body_context, const Equation& equation, Expr clock) {
    if (equation.branches.size() > 1) {
      fail(equation.span, "misplaced-when", "a clocked when-clause cannot have elsewhen");
    }
    std::vector<equations::Action>& actions = body_context.effects->actions;
    const std::size_t first = actions.size();
    for (equations::Equation& own : flatten(body_context, equation.branches.front().body, true)) {
      own.clock = clock;
      result_.push_back(own);
    }
    for (std::size_t i = first; i < actions.size(); ++i) actions[i].clock = clock;
  }

  void add_when(const Context& context, const Equation& equation) {
    Pool& pool = context.pool();
    Context inside = context;
    inside.in_when = true;
    inside.events = false;
    std::vector<WhenBranch> branches;
    Expr none_before = pool.boolean(true);
    for (const auto& [condition, body] : equation.branches) {
      const Value active = evaluate_activation(context, *condition);
      if (active.type.is(Base::clock)) {
        add_clocked(inside, equation, active.cell());
        return;
      }
      const Context own = inside.under(pool.logical_and(none_before, active.cell()));
      branches.push_back({active.cell(), flatten(own, body, false)});
      none_before = pool.logical_and(none_before, pool.logical_not(active.cell()));
    }
    merge_when(context, branches, equation.span, result_);
  }

  Equations& result_;
  bool clocked_ = false;
};

}  // namespace

void read_connections(Session& session, Instance& instance) {
  for_each_scope(*instance.root, [&](Scope& scope) {
    read_connections(Context::of(session, &scope), scope.definition->equations);
  });
}

void add_equations(Session& session, Instance& instance) {
  for_each_scope(*instance.root, [&](Scope& scope) {
    Effects effects;
    Context context = Context::of(session, &scope);
    context.effects = &effects;
    Flattener(session.model.equations).add(context, scope.definition->equations);
    context.initial = true;
    context.events = false;
    Flattener(session.model.initial_equations).add(context, scope.definition->initial_equations);
    std::ranges::copy(effects.actions, std::back_inserter(session.model.actions));
  });
}

}  // namespace looprig::modelica
