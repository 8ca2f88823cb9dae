#include "chart/syntax/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

namespace looprig::chart::syntax {
namespace {

using Kind = Node::Kind;

constexpr int deepest_tree = 1000;
constexpr int power_precedence = 13;

struct Level {
  std::string_view symbol;
  int in_c;
  int in_matlab;
};
constexpr std::array<Level, 29> levels = {{
    {"||", 1, 1},
    {"&&", 2, 2},
    {"|", 3, 3},
    {"^", 4, 0},
    {"&", 5, 5},
    {"==", 6, 7},
    {"!=", 6, 7},
    {"===", 6, 0},
    {"!==", 6, 0},
    {"<", 7, 7},
    {"<=", 7, 7},
    {">", 7, 7},
    {">=", 7, 7},
    {"in", 7, 0},
    {"instanceof", 7, 0},
    {":", 0, 8},
    {"<<", 9, 0},
    {">>", 9, 0},
    {">>>", 9, 0},
    {"+", 10, 10},
    {"-", 10, 10},
    {"*", 11, 11},
    {"/", 11, 11},
    {"%", 11, 0},
    {".*", 0, 11},
    {"./", 0, 11},
    {"\\", 0, 11},
    {"**", power_precedence, power_precedence},
    {".^", 0, power_precedence},
}};

template <typename... Children>
Node make(Kind kind, const base::Span& span, std::string text, Children... children) {
  Node node = {kind, span, std::move(text)};
  (node.children.push_back(std::move(children)), ...);
  return node;
}

bool is_compound_assignment(const Token& token) {
  const std::string& text = token.text;
  return token.kind == Token::Kind::symbol && text.size() > 1 && text.back() == '=' &&
         (std::string_view("+-*/%&|^").find(text[0]) != std::string_view::npos ||
          (text.size() > 2 && text[0] == text[1] && text[0] != '='));
}

}  // namespace

Parser::Nesting::Nesting(Parser& parser, Context context)
    : parser_(&parser),
      outer_context_(std::exchange(parser.context_, context)),
      outer_depth_(parser.depth_) {
  deepen();
}

Parser::Nesting::~Nesting() {
  parser_->context_ = outer_context_;
  parser_->depth_ = outer_depth_;
}

void Parser::Nesting::deepen() {
  if (++parser_->depth_ <= deepest_tree) return;
  throw base::Error("chart-syntax", "this is nested too deeply", parser_->peek().span);
}

Parser::Parser(const tree::Property& source, Language language)
    : language_(language), tokens_(tokenise(source, language)) {}

const Token& Parser::peek(std::size_t ahead) const {
  return tokens_[std::min(at_ + ahead, tokens_.size() - 1)];
}

bool Parser::sees(std::string_view text, std::size_t ahead) const {
  const Token& token = peek(ahead);
  return (token.kind == Token::Kind::symbol || token.kind == Token::Kind::name) &&
         token.text == text;
}

Token Parser::take() { return at_end() ? peek() : tokens_[at_++]; }

bool Parser::accept(std::string_view text) {
  if (!sees(text)) return false;
  ++at_;
  return true;
}

base::Error Parser::unexpected(std::string_view wanted) const {
  const Token& token = peek();
  const std::string found = at_end()                                ? "the end"
                            : token.kind == Token::Kind::line_break ? "a line break"
                                                                    : "`" + token.text + "`";
  return {"chart-syntax", fmt::format("expected {}, but found {}", wanted, found), token.span};
}

void Parser::expect(std::string_view text) {
  if (!accept(text)) throw unexpected(fmt::format("`{}`", text));
}

void Parser::skip_line_breaks() {
  while (peek().kind == Token::Kind::line_break) ++at_;
}

void Parser::expect_end() {
  skip_line_breaks();
  if (!at_end()) throw unexpected("the end");
}

Node Parser::name() {
  if (peek().kind != Token::Kind::name) throw unexpected("a name");
  const Token token = take();
  return {Kind::name, token.span, token.text};
}

/// Extends a node's span over the tokens taken so far.
Node Parser::spanning(Node node) const {
  node.span.end = std::max(node.span.end, tokens_[at_ - 1].span.end);
  return node;
}

Node Parser::enclosed(std::string_view closer) {
  const Nesting nesting(*this, Context::brackets);
  Node inner = expression();
  skip_line_breaks();
  expect(closer);
  return inner;
}

Node Parser::expression() {
  const Nesting nesting(*this);
  Node left = binary(1);
  const base::Span span = left.span;
  if (accept("?")) {
    Node if_true = enclosed(":");
    return spanning(
        make(Kind::conditional, span, "", std::move(left), std::move(if_true), expression()));
  }
  std::string symbol;
  if (is_compound_assignment(peek())) {
    symbol = take().text;
    symbol.pop_back();
  } else if (!accept("=")) {
    return left;
  }
  return spanning(make(Kind::assignment, span, symbol, std::move(left), expression()));
}

/// The binary operator at this place in the spelling of C, or whatever else is there.
std::string Parser::operator_here() {
  std::size_t ahead = 0;
  const bool goes_on = context_ == Context::brackets || is_script();
  while (goes_on && peek(ahead).kind == Token::Kind::line_break) ++ahead;
  const Token& token = peek(ahead);
  if (token.kind != Token::Kind::symbol && (token.kind != Token::Kind::name || !is_script()))
    return "";
  std::string symbol = token.text;
  if (symbol == "~=" || symbol == "<>") symbol = "!=";
  if (symbol == "%%") symbol = "%";
  if (symbol == "^" && (is_matlab() || language_ == Language::c)) symbol = "**";
  const bool starts_element = context_ == Context::matrix && token.follows_space &&
                              (symbol == "+" || symbol == "-") && !peek(1).follows_space;
  if (starts_element) return "";
  if (precedence_of(symbol) > 0) at_ += ahead;
  return symbol;
}

int Parser::precedence_of(std::string_view symbol) const {
  const auto* level = std::ranges::find(levels, symbol, &Level::symbol);
  if (level == levels.end()) return 0;
  return is_matlab() ? level->in_matlab : level->in_c;
}

Node Parser::binary(int least) {
  Nesting nesting(*this);
  Node left = unary();
  for (;; nesting.deepen()) {
    std::string symbol = operator_here();
    const int precedence = precedence_of(symbol);
    if (precedence < least) return left;
    take();
    const bool binds_right = is_script() && precedence == power_precedence;
    Node right = binary(binds_right ? precedence : precedence + 1);
    const base::Span span = left.span;
    left = spanning(make(Kind::binary, span, std::move(symbol), std::move(left), std::move(right)));
  }
}

Node Parser::unary() {
  skip_line_breaks();
  const base::Span span = peek().span;
  if (sees("++") || sees("--")) {
    const std::string symbol = take().text.substr(1);
    Node target = binary(power_precedence + 1);
    if (is_matlab()) return spanning(make(Kind::unary, span, "+", std::move(target)));
    return spanning(make(Kind::assignment, span, symbol, std::move(target),
                         Node{Kind::number, span, "1", {}, 1}));
  }
  if (sees("-") || sees("+") || sees("!") || sees("~") || (is_script() && sees("typeof"))) {
    std::string symbol = take().text;
    if (symbol == "~" && (is_matlab() || language_ == Language::c)) symbol = "!";
    return spanning(make(Kind::unary, span, std::move(symbol), binary(power_precedence)));
  }
  return postfix(primary());
}

Node Parser::arguments(Node callee) {
  const Nesting nesting(*this, Context::brackets);
  const base::Span span = callee.span;
  Node call = make(Kind::call, span, "", std::move(callee));
  skip_line_breaks();
  while (!accept(")")) {
    if (call.children.size() > 1 && !accept(",")) throw unexpected("`,` or `)`");
    if (sees(":")) throw unsupported("a slice of an array", peek().span);
    call.children.push_back(expression());
    skip_line_breaks();
  }
  return spanning(std::move(call));
}

Node Parser::postfix(Node operand) {
  for (Nesting nesting(*this);; nesting.deepen()) {
    const base::Span span = operand.span;
    if (context_ == Context::matrix && peek().follows_space) return operand;
    if (accept("(")) {
      operand = arguments(std::move(operand));
    } else if (accept(".")) {
      operand = spanning(make(Kind::member, span, name().text, std::move(operand)));
    } else if (!is_matlab() && accept("[")) {
      operand = spanning(make(Kind::index, span, "", std::move(operand), enclosed("]")));
    } else if (sees("++") || sees("--")) {
      const std::string symbol = take().text.substr(1);
      operand = spanning(make(Kind::postfix, span, symbol, std::move(operand)));
    } else if (is_matlab() && accept("'")) {
      operand = spanning(make(Kind::unary, span, "'", std::move(operand)));
    } else {
      return operand;
    }
  }
}

Node Parser::reference() {
  Node node = name();
  for (Nesting nesting(*this); accept("."); nesting.deepen()) {
    const base::Span span = node.span;
    node = spanning(make(Kind::member, span, name().text, std::move(node)));
  }
  return accept("(") ? arguments(std::move(node)) : node;
}

Node Parser::matrix() {
  const Nesting nesting(*this, Context::matrix);
  Node whole = {Kind::matrix, take().span};
  for (bool starts_row = true; !accept("]");) {
    if (sees(";") || peek().kind == Token::Kind::line_break) {
      take();
      starts_row = true;
    } else if (!accept(",")) {
      if (std::exchange(starts_row, false)) whole.children.push_back({Kind::list, peek().span});
      if (sees("~") && (sees(",", 1) || sees("]", 1))) {
        whole.children.back().children.push_back({Kind::name, take().span, "~"});
      } else {
        whole.children.back().children.push_back(binary(1));
      }
    }
  }
  return spanning(std::move(whole));
}

Node Parser::primary() {
  const Token& token = peek();
  if (accept("(")) return enclosed(")");
  if (is_script()) {
    if (sees("[")) throw unsupported("an array", token.span);
    if (sees("{") || sees("new")) throw unsupported("an object", token.span);
    if (sees("/")) throw unsupported("a regular expression", token.span);
    if (sees("function")) throw unsupported("a function of the chart's own", token.span);
  }
  if (sees("[")) return matrix();
  if (is_matlab() && (sees("{") || sees("@"))) {
    throw unsupported(sees("@") ? "a function handle" : "a cell array", token.span);
  }
  if (token.kind == Token::Kind::name) return name();
  if (token.kind != Token::Kind::number && token.kind != Token::Kind::text) {
    throw unexpected("an expression");
  }
  take();
  return {token.kind == Token::Kind::number ? Kind::number : Kind::text,
          token.span,
          token.text,
          {},
          token.number};
}

Node parse_expression(const tree::Property& source, Language language) {
  Parser parser(source, language);
  Node node = parser.expression();
  parser.accept(";");
  parser.expect_end();
  return node;
}

std::string dotted(const Node& node) {
  if (node.kind == Kind::name) return node.text;
  if (node.kind != Kind::member) return "";
  const std::string outer = dotted(node[0]);
  return outer.empty() ? "" : outer + "." + node.text;
}

base::Error unsupported(std::string_view what, const base::Span& span) {
  return {"unsupported", fmt::format("{} is not supported in a chart", what), span};
}

}  // namespace looprig::chart::syntax
