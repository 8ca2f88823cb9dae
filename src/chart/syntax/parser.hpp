#pragma once

#include "base/diagnostic.hpp"
#include "chart/syntax/lexer.hpp"

namespace looprig::chart::syntax {

struct Node {
  enum class Kind : std::uint8_t {
    number,  ///< `text` is as written.
    text,
    name,
    member,       ///< (object) `.text`
    call,         ///< (callee, arguments...) In MATLAB also an element of an array.
    index,        ///< (array, index) In square brackets.
    unary,        ///< (operand) `text` is the operator, in the spelling of C.
    binary,       ///< (left, right) Likewise; a power is `**`.
    conditional,  ///< (condition, if true, if false)
    matrix,       ///< (rows...) Each row is a `list`.
    list,         ///< (items...) Also a block of statements.
    assignment,   ///< (target, value) `text` is the operator of such as `+=`, or empty.
    postfix,      ///< (target) `text` is `+` or `-`. The prefix forms are assignments.

    if_statement,  ///< (condition, list, else list)
    while_loop,    ///< (condition, list)
    for_loop,      ///< (name, range, list) Of MATLAB.
    switch_cases,  ///< (value, then for each case a list of its values and a list) Of MATLAB.
    jump,          ///< `text` is `break`, `continue` or `return`.
    declaration,   ///< (name, value if any) ECMAScript's `var`.
  };

  Kind kind = Kind::list;
  base::Span span = {};
  std::string text = {};
  std::vector<Node> children = {};
  double number = 0;

  const Node& operator[](std::size_t position) const { return children[position]; }
  bool is_name(std::string_view name) const { return kind == Kind::name && text == name; }
};

/// Parses the expressions and statements of all three action languages. Throws
/// `error[chart-syntax]`, or `error[unsupported]` for what it knows to be valid.
class Parser {
 public:
  Parser(const tree::Property& source, Language language);

  Node expression();
  /// Up to the end, a closing brace, or a place at which `stops` says so.
  Node statements(bool (*stops)(const Parser&) = nullptr);
  /// A name with any members, and perhaps arguments.
  Node reference();

  const Token& peek(std::size_t ahead = 0) const;
  /// Of a symbol or a name.
  bool sees(std::string_view text, std::size_t ahead = 0) const;
  bool accept(std::string_view text);
  void expect(std::string_view text);
  Token take();
  Node name();
  void skip_line_breaks();
  bool at_end() const { return peek().kind == Token::Kind::end; }
  void expect_end();
  /// An expression within brackets, where line breaks do not count.
  Node enclosed(std::string_view closer);
  base::Error unexpected(std::string_view wanted) const;

 private:
  enum class Context : std::uint8_t { line, brackets, matrix };
  class Nesting;

  bool is_matlab() const { return language_ == Language::matlab; }
  bool is_script() const { return language_ == Language::ecmascript; }
  std::string operator_here();
  int precedence_of(std::string_view symbol) const;
  Node binary(int least);
  Node unary();
  Node postfix(Node operand);
  Node primary();
  Node arguments(Node callee);
  Node matrix();
  Node spanning(Node node) const;

  Node statement();
  Node matlab_block();
  Node matlab_if();
  Node matlab_switch();
  Node matlab_loop();
  Node script_block();
  Node script_control();
  Node script_declarations();

  Language language_;
  std::vector<Token> tokens_;
  std::size_t at_ = 0;
  Context context_ = Context::line;
  int depth_ = 0;
};

/// Bounds the depth of the tree, and sets the context for as long as it lives.
class Parser::Nesting {
 public:
  explicit Nesting(Parser& parser) : Nesting(parser, parser.context_) {}
  Nesting(Parser& parser, Context context);
  Nesting(const Nesting&) = delete;
  Nesting& operator=(const Nesting&) = delete;
  ~Nesting();

  void deepen();

 private:
  Parser* parser_;
  Context outer_context_;
  int outer_depth_;
};

/// The whole of `source` as one expression.
Node parse_expression(const tree::Property& source, Language language);

/// Such as `a.b.c`, or empty if the node is anything but names and members.
std::string dotted(const Node& node);

base::Error unsupported(std::string_view what, const base::Span& span);

}  // namespace looprig::chart::syntax
