#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <cstdlib>
#include <initializer_list>

#include "modelica/syntax/grammar.hpp"

namespace looprig::modelica::syntax::grammar {
namespace {

using Kind = Expression::Kind;
using Operators = std::initializer_list<Operator>;

/// A chain such as `a + b + c` leans left, so its length is the depth of its tree.
constexpr int chain_limit = 5000;

Expression node(Kind kind, const base::Span& span) {
  Expression result;
  result.kind = kind;
  result.span = span;
  return result;
}

/// A node whose first operand is `first`, and which starts at `begin`.
Expression wrap(Kind kind, Expression&& first, std::uint32_t begin, const Tokens& tokens) {
  Expression result = node(kind, tokens.span_from(begin));
  result.operands.reserve(2);
  result.operands.push_back(std::move(first));
  return result;
}

void append(Expression& parent, Expression&& operand, const Tokens& tokens) {
  parent.operands.push_back(std::move(operand));
  parent.span = tokens.span_from(parent.span.begin);
}

Operator accept_operator(Tokens& tokens, Operators choices) {
  // Most operands end their expression, which every level of precedence would find out in turn.
  if (tokens.at(",") || tokens.at(")") || tokens.at(";")) return Operator::none;
  for (const Operator op : choices) {
    if (tokens.accept(spelling(op))) return op;
  }
  return Operator::none;
}

/// Extends `left` by every `op operand` that follows.
void chain(Tokens& tokens, Expression& left, std::uint32_t begin, Operators choices,
           Expression (*operand)(Tokens&)) {
  int length = 0;
  for (Operator op{}; (op = accept_operator(tokens, choices)) != Operator::none;) {
    if (++length == chain_limit) {
      throw base::Error("nesting-too-deep",
                        fmt::format("this expression has more than {} terms", chain_limit),
                        tokens.span())
          .help("use sum or product over an array");
    }
    left = wrap(Kind::binary, std::move(left), begin, tokens);
    left.op = op;
    append(left, operand(tokens), tokens);
  }
}

/// Extends `left` by an operator that does not associate.
void once(Tokens& tokens, Expression& left, std::uint32_t begin, Operators choices,
          Expression (*operand)(Tokens&), const char* advice) {
  const Operator op = accept_operator(tokens, choices);
  if (op == Operator::none) return;
  left = wrap(Kind::binary, std::move(left), begin, tokens);
  left.op = op;
  append(left, operand(tokens), tokens);
  const base::Span next = tokens.span();
  if (const Operator again = accept_operator(tokens, choices); again != Operator::none) {
    throw base::Error("syntax",
                      fmt::format("'{}' cannot follow '{}'", spelling(again), spelling(op)), next)
        .help(advice);
  }
}

Expression number(Tokens& tokens) {
  const std::string_view text = tokens.current().text;
  Expression result = node(Kind::real, tokens.span());
  // An integer too large for its type is a Real.
  if (tokens.at(Token::Kind::integer) &&
      std::from_chars(text.begin(), text.end(), result.integer).ec == std::errc()) {
    result.kind = Kind::integer;
  }
  if (std::from_chars(text.begin(), text.end(), result.real).ec != std::errc()) {
    result.real = std::strtod(std::string(text).c_str(), nullptr);
    if (std::isinf(result.real)) throw tokens.error("this number is too large for a Real");
  }
  tokens.advance();
  return result;
}

bool at_named_argument(const Tokens& tokens) {
  return tokens.at(Token::Kind::identifier) && tokens.following().text == "=";
}

void call_arguments(Tokens& tokens, Expression& call);

Expression function_argument(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  if (!tokens.accept("function")) return expression(tokens);
  const Tokens::Nesting nesting(tokens);
  Expression result = component_reference(tokens);
  result.span.begin = begin;
  call_arguments(tokens, result);
  result.kind = Kind::partial_call;
  if (!result.operands.empty()) {
    throw base::Error("syntax", "the arguments of a partial application must be named",
                      result.operands.front().span);
  }
  return result;
}

void call_argument(Tokens& tokens, Expression& call) {
  if (at_named_argument(tokens)) {
    const base::Span span = tokens.span();
    std::string name = tokens.identifier();
    tokens.advance();
    call.named.push_back({std::move(name), function_argument(tokens), span});
  } else if (call.named.empty()) {
    call.operands.push_back(function_argument(tokens));
  } else {
    throw tokens.error("a positional argument cannot follow a named one");
  }
}

void call_arguments(Tokens& tokens, Expression& call) {
  call.kind = Kind::call;
  tokens.expect("(");
  if (!tokens.at(")")) {
    call_argument(tokens, call);
    if (call.named.empty() && tokens.accept("for")) {
      call.iterators = for_indices(tokens);
    } else {
      while (tokens.accept(",")) call_argument(tokens, call);
    }
  }
  tokens.close_list(")");
  call.span = tokens.span_from(call.span.begin);
}

Expression keyword_call(Tokens& tokens) {
  Expression result = node(Kind::call, tokens.span());
  result.reference.parts.push_back({std::string(tokens.current().text), {}, tokens.span()});
  tokens.advance();
  call_arguments(tokens, result);
  return result;
}

Expression parenthesised(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  Expression result = node(Kind::tuple, tokens.span());
  tokens.advance();
  if (!tokens.at(")")) {
    do {
      const bool gap = tokens.at(",") || tokens.at(")");
      result.operands.push_back(gap ? node(Kind::omitted, tokens.span()) : expression(tokens));
    } while (tokens.accept(","));
  }
  tokens.expect(")");
  result.span = tokens.span_from(begin);
  if (result.operands.size() == 1) result = Expression(std::move(result.operands.front()));
  if (!tokens.at("[")) return result;
  result = wrap(Kind::subscripted, std::move(result), begin, tokens);
  for (Expression& subscript : array_subscripts(tokens))
    append(result, std::move(subscript), tokens);
  return result;
}

Expression matrix(Tokens& tokens) {
  Expression result = node(Kind::matrix, tokens.span());
  tokens.advance();
  do {
    Expression row = node(Kind::matrix_row, tokens.span());
    do {
      append(row, expression(tokens), tokens);
    } while (tokens.accept(","));
    result.operands.push_back(std::move(row));
  } while (tokens.accept(";"));
  tokens.close_list("]");
  result.span = tokens.span_from(result.span.begin);
  return result;
}

Expression array(Tokens& tokens) {
  Expression result = node(Kind::array, tokens.span());
  tokens.advance();
  if (tokens.at("}")) {
    throw tokens.error("an array in braces cannot be empty")
        .help("write fill(0, 0) for no elements");
  }
  result.operands.push_back(expression(tokens));
  if (tokens.accept("for")) {
    result.iterators = for_indices(tokens);
  } else {
    while (tokens.accept(",")) result.operands.push_back(expression(tokens));
  }
  tokens.close_list("}");
  result.span = tokens.span_from(result.span.begin);
  return result;
}

Expression literal(Tokens& tokens) {
  Expression result = node(Kind::boolean, tokens.span());
  if (tokens.at(Token::Kind::string)) {
    result.kind = Kind::string;
    result.text = tokens.string();
  } else if (tokens.accept("end")) {
    result.kind = Kind::end;
  } else if (tokens.accept("true")) {
    result.boolean = true;
  } else if (!tokens.accept("false")) {
    base::Error error = tokens.expected("an expression");
    if (!tokens.at("-") && !tokens.at("+") && !tokens.at("if") && !tokens.at("not"))
      throw base::Error(error);
    throw std::move(error).help("put this operand in parentheses");
  }
  return result;
}

Expression reference_or_call(Tokens& tokens) {
  Expression result = component_reference(tokens);
  if (tokens.at("(")) call_arguments(tokens, result);
  return result;
}

Expression primary(Tokens& tokens) {
  if (tokens.at(Token::Kind::identifier) || tokens.at(".")) return reference_or_call(tokens);
  if (tokens.at(Token::Kind::integer) || tokens.at(Token::Kind::real)) return number(tokens);
  if (tokens.at("(")) return parenthesised(tokens);
  if (tokens.at("{")) return array(tokens);
  if (tokens.at("[")) return matrix(tokens);
  if (tokens.at("der") || tokens.at("initial") || tokens.at("pure")) return keyword_call(tokens);
  return literal(tokens);
}

Expression factor(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  Expression result = primary(tokens);
  once(tokens, result, begin, {Operator::power, Operator::element_power}, primary,
       "write (a^b)^c or a^(b^c)");
  return result;
}

Expression term(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  Expression result = factor(tokens);
  chain(
      tokens, result, begin,
      {Operator::multiply, Operator::divide, Operator::element_multiply, Operator::element_divide},
      factor);
  return result;
}

Expression unary(Tokens& tokens, Operator op, Expression (*operand)(Tokens&)) {
  Expression result = node(Kind::unary, tokens.span());
  result.op = op;
  tokens.advance();
  append(result, operand(tokens), tokens);
  return result;
}

Expression signed_term(Tokens& tokens) {
  if (tokens.at("-") || tokens.at(".-")) return unary(tokens, Operator::negate, term);
  if (tokens.at("+") || tokens.at(".+")) return unary(tokens, Operator::plus, term);
  return term(tokens);
}

Expression arithmetic(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  Expression result = signed_term(tokens);
  chain(tokens, result, begin,
        {Operator::add, Operator::subtract, Operator::element_add, Operator::element_subtract},
        term);
  return result;
}

Expression relation(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  Expression result = arithmetic(tokens);
  once(tokens, result, begin,
       {Operator::less, Operator::less_equal, Operator::greater, Operator::greater_equal,
        Operator::equal, Operator::not_equal},
       arithmetic, "write a < b and b < c");
  return result;
}

Expression logical_factor(Tokens& tokens) {
  return tokens.at("not") ? unary(tokens, Operator::logical_not, relation) : relation(tokens);
}

Expression logical_term(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  Expression result = logical_factor(tokens);
  chain(tokens, result, begin, {Operator::logical_and}, logical_factor);
  return result;
}

Expression logical_expression(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  Expression result = logical_term(tokens);
  chain(tokens, result, begin, {Operator::logical_or}, logical_term);
  return result;
}

/// Starts at `if` or `elseif`.
Expression conditional(Tokens& tokens) {
  const Tokens::Nesting nesting(tokens);
  Expression result = node(Kind::conditional, tokens.span());
  tokens.advance();
  result.operands.push_back(expression(tokens));
  tokens.expect("then");
  result.operands.push_back(expression(tokens));
  if (tokens.at("elseif")) {
    append(result, conditional(tokens), tokens);
  } else {
    if (!tokens.accept("else"))
      throw tokens.expected("'else'").help("an if-expression needs a value for every case");
    append(result, expression(tokens), tokens);
  }
  return result;
}

}  // namespace

Name name(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  Name result;
  result.global = tokens.accept(".");
  result.parts.push_back(tokens.identifier());
  // An import goes on with `.{` or `. *`, which are not part of the name.
  while (tokens.at(".") && tokens.following().text != "{" && tokens.following().text != "*") {
    tokens.advance();
    result.parts.push_back(tokens.identifier());
  }
  result.span = tokens.span_from(begin);
  return result;
}

Expression expression(Tokens& tokens) {
  return tokens.at("if") ? conditional(tokens) : simple_expression(tokens);
}

Expression simple_expression(Tokens& tokens) {
  const Tokens::Nesting nesting(tokens);
  const std::uint32_t begin = tokens.current().begin;
  Expression result = logical_expression(tokens);
  if (tokens.accept(":")) {
    result = wrap(Kind::range, std::move(result), begin, tokens);
    append(result, logical_expression(tokens), tokens);
    if (tokens.accept(":")) append(result, logical_expression(tokens), tokens);
  }
  return result;
}

Expression component_reference(Tokens& tokens) {
  Expression result = node(Kind::reference, tokens.span());
  result.reference.global = tokens.accept(".");
  do {
    const base::Span span = tokens.span();
    std::string part = tokens.identifier();
    result.reference.parts.push_back({std::move(part), array_subscripts(tokens), span});
  } while (tokens.accept("."));
  result.span = tokens.span_from(result.span.begin);
  return result;
}

std::vector<Expression> array_subscripts(Tokens& tokens) {
  std::vector<Expression> result;
  if (!tokens.accept("[")) return result;
  do {
    const base::Span span = tokens.span();
    result.push_back(tokens.accept(":") ? node(Kind::colon, span) : expression(tokens));
  } while (tokens.accept(","));
  tokens.close_list("]");
  return result;
}

std::vector<ForIndex> for_indices(Tokens& tokens) {
  std::vector<ForIndex> result;
  do {
    ForIndex& index = result.emplace_back();
    index.span = tokens.span();
    index.name = tokens.identifier();
    if (tokens.accept("in")) index.range = expression(tokens);
  } while (tokens.accept(","));
  return result;
}

}  // namespace looprig::modelica::syntax::grammar
