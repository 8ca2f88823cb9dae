#include "modelica/syntax/tokens.hpp"

#include <fmt/core.h>

#include <cctype>

namespace looprig::modelica::syntax {
namespace {

constexpr int nesting_limit = 500;

std::string describe(const Token& token) {
  if (token.kind == Token::Kind::end_of_file) return "the end of the text";
  if (token.kind == Token::Kind::string) return "a string";
  return fmt::format("'{}'", token.text.substr(0, 60));
}

}  // namespace

Tokens::Nesting::Nesting(Tokens& tokens) : tokens_(tokens) {
  if (tokens.depth_ == nesting_limit) {
    throw base::Error("nesting-too-deep",
                      fmt::format("this is nested more than {} levels deep", nesting_limit),
                      tokens.span())
        .help("give some of the inner parts a name of their own");
  }
  ++tokens.depth_;
}

base::Error Tokens::expected(std::string_view what) const {
  return error(fmt::format("expected {}, found {}", what, describe(current_)));
}

void Tokens::expect(std::string_view symbol) {
  if (accept(symbol)) return;
  base::Diagnostic fault = expected(fmt::format("'{}'", symbol)).diagnostic();
  // What is missing at the end of a line is shown there, not on the next line.
  if (previous_end_ > 0 && file_.text().find('\n', previous_end_) < current_.begin) {
    fault.place = file_.locate(previous_end_, previous_end_);
    fault.label = fmt::format("add '{}' here", symbol);
  }
  throw base::Error(std::move(fault));
}

void Tokens::close_list(std::string_view bracket) {
  if (!accept(bracket)) throw expected(fmt::format("',' or '{}'", bracket));
}

std::string Tokens::identifier() {
  if (at(Token::Kind::symbol) && std::isalpha(current_.text.front()) != 0) {
    throw expected("a name").label("this word is reserved");
  }
  if (!at(Token::Kind::identifier)) throw expected("a name");
  std::string name = identifier_value(current_);
  advance();
  return name;
}

std::string Tokens::string() {
  if (!at(Token::Kind::string)) throw expected("a string");
  std::string value = string_value(file_, current_);
  advance();
  return value;
}

}  // namespace looprig::modelica::syntax
