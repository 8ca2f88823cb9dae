#pragma once

#include <string>
#include <string_view>

#include "base/diagnostic.hpp"
#include "modelica/syntax/lexer.hpp"

namespace looprig::modelica::syntax {

/// The parser's position in a file.
class Tokens {
 public:
  /// Counts one level of nesting while it lives. Too many are an error, which protects the stack
  /// of the parser and of everything that walks the tree.
  class Nesting {
   public:
    explicit Nesting(Tokens& tokens);
    Nesting(const Nesting&) = delete;
    Nesting& operator=(const Nesting&) = delete;
    ~Nesting() { --tokens_.depth_; }

   private:
    Tokens& tokens_;
  };

  explicit Tokens(const base::SourceFile& file) : file_(file), current_(scan_token(file, 0)) {}

  const Token& current() const { return current_; }
  Token following() const { return scan_token(file_, current_.end); }
  bool at(Token::Kind kind) const { return current_.kind == kind; }
  bool at(std::string_view symbol) const { return current_.text == symbol; }

  void advance() { move_to(current_.end); }
  bool accept(std::string_view symbol) {
    if (!at(symbol)) return false;
    advance();
    return true;
  }
  void expect(std::string_view symbol);
  /// Consumes the bracket that closes a list whose items are separated by commas.
  void close_list(std::string_view bracket);
  std::string identifier();
  std::string string();

  /// Moves to the end of the argument that starts at `begin`, without reading it.
  void skip_argument_from(std::uint32_t begin) { move_to(skip_argument(file_, begin)); }

  base::Span span() const { return {&file_, current_.begin, current_.end}; }
  /// From `begin` to the end of the last token consumed.
  base::Span span_from(std::uint32_t begin) const { return {&file_, begin, previous_end_}; }

  /// A syntax error at the current token.
  base::Error error(std::string message) const { return {"syntax", std::move(message), span()}; }
  /// "expected `what`, found" the current token.
  base::Error expected(std::string_view what) const;

 private:
  void move_to(std::uint32_t position) {
    previous_end_ = position;
    current_ = scan_token(file_, position);
  }

  const base::SourceFile& file_;
  Token current_;
  std::uint32_t previous_end_ = 0;
  int depth_ = 0;
};

}  // namespace looprig::modelica::syntax
