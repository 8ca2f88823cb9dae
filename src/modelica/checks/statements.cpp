#include "modelica/checks/statements.hpp"

#include "modelica/errors.hpp"

namespace looprig::modelica {
namespace {

using syntax::Equation;
using syntax::Statement;

struct Surroundings {
  bool function = false;
  bool initial = false;
  bool when = false;
  bool loop = false;
};

void check_when(const Span& span, const Surroundings& around) {
  if (around.when) fail(span, "misplaced-when", "when-clauses cannot be nested");
  if (around.function) fail(span, "misplaced-when", "a function cannot have a when-statement");
  if (around.initial) fail(span, "misplaced-when", "an initial section cannot have a when-clause");
}

void check(const std::vector<Equation>& equations, const Surroundings& around) {
  for (const Equation& equation : equations) {
    Surroundings inside = around;
    if (equation.kind == Equation::Kind::when) {
      check_when(equation.span, around);
      inside.when = true;
    }
    if (equation.kind == Equation::Kind::connect && (around.when || around.initial)) {
      fail(equation.span, "misplaced-connect",
           "connect cannot stand in a when-clause or an initial section");
    }
    check(equation.body, inside);
    for (const auto& branch : equation.branches) check(branch.body, inside);
  }
}

void check(const std::vector<Statement>& statements, const Surroundings& around) {
  for (const Statement& statement : statements) {
    Surroundings inside = around;
    switch (statement.kind) {
      case Statement::Kind::when:
        check_when(statement.span, around);
        inside.when = true;
        break;
      case Statement::Kind::for_:
      case Statement::Kind::while_: inside.loop = true; break;
      case Statement::Kind::break_:
        if (!around.loop) fail(statement.span, "misplaced-statement", "break is outside any loop");
        break;
      case Statement::Kind::return_:
        if (!around.function) {
          fail(statement.span, "misplaced-statement", "return is outside any function");
        }
        break;
      default: break;
    }
    check(statement.body, inside);
    for (const auto& branch : statement.branches) check(branch.body, inside);
  }
}

}  // namespace

void check_statements(const syntax::Class& definition) {
  const bool function = definition.restriction == syntax::Restriction::function ||
                        definition.restriction == syntax::Restriction::operator_function;
  check(definition.equations, {});
  check(definition.initial_equations, {.initial = true});
  for (const syntax::Algorithm& algorithm : definition.algorithms) {
    check(algorithm.statements, {.function = function});
  }
  for (const syntax::Algorithm& algorithm : definition.initial_algorithms) {
    check(algorithm.statements, {.initial = true});
  }
}

}  // namespace looprig::modelica
