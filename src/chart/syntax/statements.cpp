#include <fmt/core.h>

#include "chart/syntax/parser.hpp"

namespace looprig::chart::syntax {
namespace {

using Kind = Node::Kind;

bool ends_matlab_block(const Parser& parser) {
  return parser.sees("end") || parser.sees("else") || parser.sees("elseif") ||
         parser.sees("case") || parser.sees("otherwise");
}

}  // namespace

Node Parser::statements(bool (*stops)(const Parser&)) {
  const Nesting nesting(*this, Context::line);
  Node list = {Kind::list, peek().span};
  for (;;) {
    while (sees(";") || sees(",") || peek().kind == Token::Kind::line_break) take();
    if (at_end() || sees("}") || (stops != nullptr && stops(*this))) return list;
    list.children.push_back(statement());
  }
}

Node Parser::statement() {
  const Nesting nesting(*this);
  if (sees("break") || sees("continue") || sees("return")) {
    const Token word = take();
    return {Kind::jump, word.span, word.text};
  }
  if (is_matlab() && accept("if")) return matlab_if();
  if (is_matlab() && accept("switch")) return matlab_switch();
  if (is_matlab() && (sees("for") || sees("while"))) return matlab_loop();
  if (is_script() && sees("{")) return script_block();
  if (is_script() && (sees("if") || sees("while"))) return script_control();
  if (is_script() && (accept("var") || accept("let") || accept("const")))
    return script_declarations();
  for (const char* word : {"if", "for", "while", "do", "switch", "try", "throw", "persistent",
                           "global", "function", "class"}) {
    const bool is_data = sees("=", 1) || sees("[", 1);
    if (sees(word) && !is_data) throw unsupported(fmt::format("`{}`", word), peek().span);
  }
  Node simple = expression();
  const bool is_closed = at_end() || sees(";") || sees(",") || sees("}") ||
                         peek().kind == Token::Kind::line_break || ends_matlab_block(*this);
  if (!is_closed) throw unexpected("the end of the statement");
  return simple;
}

Node Parser::matlab_block() { return statements(ends_matlab_block); }

Node Parser::matlab_if() {
  const Nesting nesting(*this);
  Node node = {Kind::if_statement, peek().span};
  node.children.push_back(binary(1));
  node.children.push_back(matlab_block());
  if (accept("elseif")) {
    node.children.push_back({Kind::list, peek().span, "", {matlab_if()}});
    return node;
  }
  node.children.push_back(accept("else") ? matlab_block() : Node{});
  expect("end");
  return node;
}

/// `otherwise` is a case without values.
Node Parser::matlab_switch() {
  Node node = {Kind::switch_cases, peek().span};
  node.children.push_back(binary(1));
  if (!matlab_block().children.empty()) throw unexpected("`case`");
  while (sees("case") || sees("otherwise")) {
    Node values = {Kind::list, peek().span};
    if (take().text == "case") {
      const bool is_set = accept("{");
      do {
        values.children.push_back(binary(1));
      } while (is_set && (accept(",") || !accept("}")));
    }
    node.children.push_back(std::move(values));
    node.children.push_back(matlab_block());
  }
  expect("end");
  return node;
}

Node Parser::matlab_loop() {
  const Token word = take();
  Node node = {word.text == "for" ? Kind::for_loop : Kind::while_loop, word.span};
  const bool is_enclosed = node.kind == Kind::for_loop && accept("(");
  if (node.kind == Kind::for_loop) {
    node.children.push_back(name());
    expect("=");
  }
  node.children.push_back(is_enclosed ? enclosed(")") : binary(1));
  node.children.push_back(matlab_block());
  expect("end");
  return node;
}

Node Parser::script_block() {
  skip_line_breaks();
  if (!accept("{")) return {Kind::list, peek().span, "", {statement()}};
  Node list = statements();
  expect("}");
  return list;
}

Node Parser::script_control() {
  const Token word = take();
  Node node = {word.text == "if" ? Kind::if_statement : Kind::while_loop, word.span};
  expect("(");
  node.children.push_back(enclosed(")"));
  node.children.push_back(script_block());
  if (node.kind == Kind::while_loop) return node;
  accept(";");
  skip_line_breaks();
  node.children.push_back(accept("else") ? script_block() : Node{});
  return node;
}

Node Parser::script_declarations() {
  Node list = {Kind::list, peek().span};
  do {
    skip_line_breaks();
    Node declaration = {Kind::declaration, peek().span, "", {name()}};
    if (accept("=")) declaration.children.push_back(expression());
    list.children.push_back(std::move(declaration));
  } while (accept(","));
  return list;
}

}  // namespace looprig::chart::syntax
