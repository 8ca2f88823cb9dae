#include <algorithm>
#include <array>

#include "modelica/syntax/grammar.hpp"

namespace looprig::modelica::syntax::grammar {
namespace {

/// Annotations that only an editor reads. They are most of a library's text.
constexpr auto presentation = std::to_array<std::string_view>(
    {"Placement", "Line", "Dialog", "Documentation", "Icon", "Diagram", "Text", "IconMap",
     "DiagramMap", "choices", "Window", "Coordsys"});

void inheritance_modification(Tokens& tokens, Argument& result) {
  if (tokens.at("connect")) {
    Equation connection = connect_equation(tokens);
    result.kind = Argument::Kind::break_connection;
    result.connection.push_back(std::move(connection.left));
    result.connection.push_back(std::move(connection.right));
  } else {
    result.kind = Argument::Kind::break_element;
    result.name.span = tokens.span();
    result.name.parts.push_back(tokens.identifier());
  }
}

void element_modification(Tokens& tokens, Argument& result) {
  const bool redeclare = tokens.accept("redeclare");
  result.each = tokens.accept("each");
  result.final = tokens.accept("final");
  if (redeclare || tokens.at("replaceable")) {
    result.kind = Argument::Kind::redeclaration;
    result.element = std::make_unique<Element>();
    result.element->redeclare = redeclare;
    result.element->final = result.final;
    redeclared_element(tokens, *result.element);
    result.name = {{result.element->name}, false, result.element->span};
    return;
  }
  if (tokens.at(".")) throw tokens.expected("a name");
  result.name = name(tokens);
  if (tokens.at("[")) {
    throw tokens.error("a modifier cannot have subscripts").help("modify the whole array");
  }
  result.modification = modification(tokens);
  result.description = description_string(tokens);
}

Argument argument(Tokens& tokens, Context context) {
  const std::uint32_t begin = tokens.current().begin;
  Argument result;
  if (context == Context::extends_clause && tokens.accept("break")) {
    inheritance_modification(tokens, result);
  } else {
    element_modification(tokens, result);
  }
  result.span = tokens.span_from(begin);
  return result;
}

void annotation_argument(Tokens& tokens, Modification& annotation) {
  const Token first = tokens.current();
  if (std::find(presentation.begin(), presentation.end(), first.text) != presentation.end()) {
    tokens.skip_argument_from(first.end);
    return;
  }
  try {
    annotation.arguments.push_back(argument(tokens, Context::annotation));
  } catch (const base::Error&) {
    // Other tools write annotations of their own that stray from the grammar.
    if (!first.text.starts_with("__")) throw;
    tokens.skip_argument_from(first.end);
  }
}

}  // namespace

Modification class_modification(Tokens& tokens, Context context) {
  const std::uint32_t begin = tokens.current().begin;
  Modification result;
  if (!tokens.accept("(")) return result;
  const Tokens::Nesting nesting(tokens);
  if (!tokens.at(")")) {
    do {
      if (context == Context::annotation) {
        annotation_argument(tokens, result);
      } else {
        result.arguments.push_back(argument(tokens, context));
      }
    } while (tokens.accept(","));
  }
  tokens.close_list(")");
  result.span = tokens.span_from(begin);
  return result;
}

Modification modification(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  Modification result = class_modification(tokens);
  if (tokens.accept("=") || tokens.accept(":=")) {
    result.break_value = tokens.accept("break");
    if (!result.break_value) result.value = expression(tokens);
    result.span = tokens.span_from(begin);
  }
  return result;
}

std::string description_string(Tokens& tokens) {
  if (!tokens.at(Token::Kind::string)) return {};
  std::string text = tokens.string();
  while (tokens.accept("+")) text += tokens.string();
  return text;
}

Modification annotation(Tokens& tokens) {
  if (!tokens.accept("annotation")) return {};
  if (!tokens.at("(")) throw tokens.expected("'('");
  return class_modification(tokens, Context::annotation);
}

}  // namespace looprig::modelica::syntax::grammar
