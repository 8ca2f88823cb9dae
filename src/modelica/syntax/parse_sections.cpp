#include <fmt/core.h>

#include "modelica/syntax/grammar.hpp"

namespace looprig::modelica::syntax::grammar {
namespace {

template <typename Item>
using Body = std::vector<Item> (*)(Tokens&);

bool at_end_of_body(const Tokens& tokens) {
  if (!tokens.at(Token::Kind::symbol)) return tokens.at(Token::Kind::end_of_file);
  for (const std::string_view word : {"end", "else", "elseif", "elsewhen", "equation", "algorithm",
                                      "public", "protected", "external", "annotation"}) {
    if (tokens.at(word)) return true;
  }
  return tokens.at("initial") && tokens.following().text != "(";
}

/// Consumes the `end if`, or the like, of the construct that began with `opening`.
void close(Tokens& tokens, std::string_view keyword, const base::Span& opening) {
  if (tokens.accept("end") && tokens.accept(keyword)) return;
  base::Error error = tokens.expected(fmt::format("'end {}'", keyword));
  throw std::move(error).help(
      keyword == "when" && tokens.at("else")
          ? "a when has no else; its variables keep their values between events"
          : fmt::format("the '{}' on line {} is still open", keyword, opening.place().line));
}

template <typename Item>
void branches(Tokens& tokens, Item& item, Body<Item> body) {
  const bool is_if = tokens.at("if");
  item.kind = is_if ? Item::Kind::if_ : Item::Kind::when;
  tokens.advance();
  constexpr std::size_t most_branches = 5000;
  do {
    if (item.branches.size() == most_branches) {
      throw base::Error("limit", fmt::format("this has more than {} branches", most_branches),
                        item.span);
    }
    Expression condition = expression(tokens);
    tokens.expect("then");
    item.branches.push_back({std::move(condition), body(tokens)});
  } while (tokens.accept(is_if ? "elseif" : "elsewhen"));
  if (is_if && tokens.accept("else")) item.branches.push_back({std::nullopt, body(tokens)});
  close(tokens, is_if ? "if" : "when", item.span);
}

/// Reads an `if`, a `when` or a `for`, which equations and statements have in common.
template <typename Item>
bool accept_structure(Tokens& tokens, Item& item, Body<Item> body) {
  if (tokens.at("if") || tokens.at("when")) {
    branches(tokens, item, body);
    return true;
  }
  if (!tokens.accept("for")) return false;
  item.kind = Item::Kind::for_;
  item.indices = for_indices(tokens);
  tokens.expect("loop");
  item.body = body(tokens);
  close(tokens, "for", item.span);
  return true;
}

void equation(Tokens& tokens, Equation& result) {
  if (accept_structure(tokens, result, equations)) return;
  if (tokens.at("connect")) {
    result = connect_equation(tokens);
    return;
  }
  for (const std::string_view word : {"while", "break", "return"}) {
    if (tokens.at(word))
      throw tokens.error(fmt::format("'{}' belongs in an algorithm section", word));
  }
  result.left = simple_expression(tokens);
  if (tokens.accept("=")) {
    result.right = expression(tokens);
  } else if (tokens.at(":=")) {
    throw tokens.error("an equation is written with '='")
        .help("':=' belongs in an algorithm section");
  } else if (result.left.kind == Expression::Kind::call) {
    result.kind = Equation::Kind::call;
  } else if (result.left.kind == Expression::Kind::reference &&
             tokens.at(Token::Kind::identifier)) {
    throw tokens.expected("'='").help("a declaration belongs before the 'equation' keyword");
  } else {
    throw tokens.expected("'='");
  }
}

void assignment_or_call(Tokens& tokens, Statement& result) {
  result.left = simple_expression(tokens);
  const Expression::Kind target = result.left.kind;
  if (tokens.at("=")) {
    throw tokens.error("an assignment is written with ':='")
        .help("'=' belongs in an equation section");
  }
  if (target == Expression::Kind::call && !tokens.at(":=")) {
    result.kind = Statement::Kind::call;
    return;
  }
  tokens.expect(":=");
  if (target != Expression::Kind::reference && target != Expression::Kind::tuple) {
    throw base::Error("syntax", "only a variable can be assigned to", result.left.span);
  }
  result.right = expression(tokens);
  if (target == Expression::Kind::tuple && result.right.kind != Expression::Kind::call) {
    throw base::Error("syntax", "several variables can only be assigned by a function call",
                      result.right.span);
  }
}

void statement(Tokens& tokens, Statement& result) {
  if (accept_structure(tokens, result, statements)) return;
  if (tokens.accept("break")) {
    result.kind = Statement::Kind::break_;
  } else if (tokens.accept("return")) {
    result.kind = Statement::Kind::return_;
  } else if (tokens.accept("while")) {
    result.kind = Statement::Kind::while_;
    result.left = expression(tokens);
    tokens.expect("loop");
    result.body = statements(tokens);
    close(tokens, "while", result.span);
  } else if (tokens.at("connect")) {
    throw tokens.error("'connect' belongs in an equation section");
  } else {
    assignment_or_call(tokens, result);
  }
}

template <typename Item>
std::vector<Item> items(Tokens& tokens, void (*read)(Tokens&, Item&)) {
  const Tokens::Nesting nesting(tokens);
  std::vector<Item> result;
  while (!at_end_of_body(tokens)) {
    Item& item = result.emplace_back();
    item.span = tokens.span();
    read(tokens, item);
    item.span = tokens.span_from(item.span.begin);
    description_string(tokens);
    annotation(tokens);
    tokens.expect(";");
  }
  return result;
}

}  // namespace

Equation connect_equation(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  Equation result;
  result.kind = Equation::Kind::connect;
  tokens.expect("connect");
  tokens.expect("(");
  result.left = component_reference(tokens);
  tokens.expect(",");
  result.right = component_reference(tokens);
  tokens.expect(")");
  result.span = tokens.span_from(begin);
  return result;
}

std::vector<Equation> equations(Tokens& tokens) { return items(tokens, equation); }

std::vector<Statement> statements(Tokens& tokens) { return items(tokens, statement); }

}  // namespace looprig::modelica::syntax::grammar
