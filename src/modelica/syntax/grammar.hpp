#pragma once

#include "modelica/syntax/ast.hpp"
#include "modelica/syntax/tokens.hpp"

/// The productions that the parser's files share. Each consumes what its name says.
namespace looprig::modelica::syntax::grammar {

Name name(Tokens& tokens);
Expression expression(Tokens& tokens);
Expression simple_expression(Tokens& tokens);
Expression component_reference(Tokens& tokens);
/// Empty when no bracket follows.
std::vector<Expression> array_subscripts(Tokens& tokens);
std::vector<ForIndex> for_indices(Tokens& tokens);

Equation connect_equation(Tokens& tokens);
/// Up to the next keyword that cannot start one.
std::vector<Equation> equations(Tokens& tokens);
std::vector<Statement> statements(Tokens& tokens);

/// Where a modification stands, which decides what it may hold.
enum class Context { declaration, extends_clause, annotation };

/// Empty when no parenthesis follows.
Modification class_modification(Tokens& tokens, Context context = Context::declaration);
Modification modification(Tokens& tokens);
std::string description_string(Tokens& tokens);
/// Empty when no `annotation` follows.
Modification annotation(Tokens& tokens);

/// The class or component after `redeclare` or `replaceable` in a modification.
void redeclared_element(Tokens& tokens, Element& element);

}  // namespace looprig::modelica::syntax::grammar
