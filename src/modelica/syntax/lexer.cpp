#include "modelica/syntax/lexer.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "base/diagnostic.hpp"
#include "base/words.hpp"

namespace looprig::modelica::syntax {
namespace {

constexpr auto keywords = std::to_array<std::string_view>(
    {"algorithm",   "and",          "annotation", "block",       "break",
     "class",       "connect",      "connector",  "constant",    "constrainedby",
     "der",         "discrete",     "each",       "else",        "elseif",
     "elsewhen",    "encapsulated", "end",        "enumeration", "equation",
     "expandable",  "extends",      "external",   "false",       "final",
     "flow",        "for",          "function",   "if",          "import",
     "impure",      "in",           "initial",    "inner",       "input",
     "loop",        "model",        "not",        "operator",    "or",
     "outer",       "output",       "package",    "parameter",   "partial",
     "protected",   "public",       "pure",       "record",      "redeclare",
     "replaceable", "return",       "stream",     "then",        "true",
     "type",        "when",         "while",      "within"});

constexpr std::string_view escape_letters = "'\"?\\abfnrtv";
constexpr std::string_view escape_values = "'\"?\\\a\b\f\n\r\t\v";

using base::is_digit;
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
bool is_one_of(char c, std::string_view set) { return set.find(c) != std::string_view::npos; }

/// Walks over a file's text. It reads the terminating zero in place of checking the length.
class Scanner {
 public:
  Scanner(const base::SourceFile& file, std::uint32_t at)
      : file_(file), text_(file.text().c_str()), at_(at) {}

  Token token() {
    do {
      while (is_space(text_[at_])) ++at_;
    } while (comment() || no_break_space());
    const std::uint32_t begin = at_;
    const Token::Kind kind = token_body();
    return {kind, std::string_view(text_ + begin, at_ - begin), begin, at_};
  }

  std::uint32_t argument_end() {
    const std::uint32_t begin = at_;
    for (int depth = 0;;) {
      at_ += std::strcspn(text_ + at_, "\"'/,()[]{}");
      const char c = text_[at_];
      if (c == '\0') throw error(begin, "this bracket is never closed");
      if (c == '"' || c == '\'') {
        quoted(c);
      } else if (!comment()) {
        if (depth == 0 && is_one_of(c, ",)]}")) return at_;
        depth += static_cast<int>(is_one_of(c, "([{")) - static_cast<int>(is_one_of(c, ")]}"));
        ++at_;
      }
    }
  }

 private:
  base::Error error(std::uint32_t begin, std::string message) const {
    return {"syntax", std::move(message), base::Span{&file_, begin, begin + 1}};
  }

  bool comment() {
    if (text_[at_] != '/') return false;
    if (text_[at_ + 1] == '/') {
      at_ += std::strcspn(text_ + at_, "\n");
      return true;
    }
    if (text_[at_ + 1] != '*') return false;
    const char* close = std::strstr(text_ + at_ + 2, "*/");
    if (close == nullptr) throw error(at_, "this comment is never closed").help("end it with */");
    at_ = close + 2 - text_;
    return true;
  }

  Token::Kind token_body() {
    const char c = text_[at_];
    if (at_ >= file_.text().size()) return Token::Kind::end_of_file;
    if (is_letter(c)) return word();
    if (is_digit(c) || (c == '.' && is_digit(text_[at_ + 1]))) return number();
    if (c == '\'') return quoted_identifier();
    if (c == '"') {
      quoted(c);
      return Token::Kind::string;
    }
    punctuation();
    return Token::Kind::symbol;
  }

  Token::Kind word() {
    const std::uint32_t begin = at_;
    while (is_letter(text_[at_]) || is_digit(text_[at_])) ++at_;
    const std::string_view name(text_ + begin, at_ - begin);
    const bool reserved = name[0] >= 'a' && name.size() > 1 &&
                          std::binary_search(keywords.begin(), keywords.end(), name);
    return reserved ? Token::Kind::symbol : Token::Kind::identifier;
  }

  void digits() {
    while (is_digit(text_[at_])) ++at_;
  }

  Token::Kind number() {
    digits();
    const std::uint32_t integer_end = at_;
    if (text_[at_] == '.') {
      ++at_;
      digits();
    }
    if (is_one_of(text_[at_], "eE")) {
      const std::uint32_t exponent = at_ + (is_one_of(text_[at_ + 1], "+-") ? 2 : 1);
      if (is_digit(text_[exponent])) {
        at_ = exponent;
        digits();
      }
    }
    return at_ == integer_end ? Token::Kind::integer : Token::Kind::real;
  }

  void quoted(char quote) {
    const std::uint32_t begin = at_++;
    const std::array<char, 3> stops = {quote, '\\', '\0'};
    while (text_[at_ += std::strcspn(text_ + at_, stops.data())] != quote) {
      if (text_[at_] == '\0' || text_[at_ + 1] == '\0') {
        throw error(begin, quote == '"' ? "this string is never closed"
                                        : "this quoted name is never closed");
      }
      at_ += 2;
    }
    ++at_;
  }

  Token::Kind quoted_identifier() {
    const std::uint32_t begin = at_;
    quoted('\'');
    for (std::uint32_t i = begin + 1; i + 1 < at_; ++i) {
      if (text_[i] == '\n') throw error(begin, "this quoted name is not closed on its line");
      const bool valid = text_[i] == '\\' ? is_one_of(text_[++i], escape_letters)
                                          : text_[i] >= ' ' && text_[i] <= '~' && text_[i] != '`';
      if (!valid) throw error(i, "a quoted name cannot hold this character");
    }
    return Token::Kind::identifier;
  }

  void punctuation() {
    const char c = text_[at_];
    const char next = text_[at_ + 1];
    if ((c == '.' && is_one_of(next, "+-*/^")) || (next == '=' && is_one_of(c, ":<>=")) ||
        (c == '<' && next == '>')) {
      at_ += 2;
    } else if (is_one_of(c, "()[]{},;:.=+-*/^<>")) {
      ++at_;
    } else {
      throw stray_character();
    }
  }

  /// The grammar has none, but text from a web page does, and no editor shows it.
  bool no_break_space() {
    if (text_[at_] != '\xC2' || text_[at_ + 1] != '\xA0') return false;
    at_ += 2;
    return true;
  }

  base::Error stray_character() const {
    const std::string_view rest(text_ + at_);
    base::Error result = error(at_, "this character has no meaning in Modelica");
    const auto advise = [&](const char* advice) { return std::move(result).help(advice); };
    if (rest.starts_with("!=") || rest.starts_with("~="))
      return advise("'not equal' is written <>");
    if (is_one_of(text_[at_], "!&|")) return advise("the logical operators are and, or, not");
    if (is_one_of(text_[at_], "#%")) return advise("a comment starts with //");
    if (static_cast<unsigned char>(text_[at_]) >= 0x80U) {
      return advise("only strings and comments can hold characters outside ASCII");
    }
    return result;
  }

  const base::SourceFile& file_;
  const char* text_;
  std::uint32_t at_;
};

}  // namespace

Token scan_token(const base::SourceFile& file, std::uint32_t at) {
  return Scanner(file, at).token();
}

std::uint32_t skip_argument(const base::SourceFile& file, std::uint32_t at) {
  return Scanner(file, at).argument_end();
}

std::string string_value(const base::SourceFile& file, const Token& token) {
  const std::string_view body = token.text.substr(1, token.text.size() - 2);
  std::string value;
  std::size_t from = 0;
  for (std::size_t at = body.find('\\'); at != std::string_view::npos; at = body.find('\\', from)) {
    const std::size_t escape = escape_letters.find(body[at + 1]);
    if (escape == std::string_view::npos) {
      const auto begin = static_cast<std::uint32_t>(token.begin + 1 + at);
      throw base::Error("syntax", "unknown escape in a string", base::Span{&file, begin, begin + 2})
          .help("write a backslash as \\\\, or use / in a path");
    }
    value.append(body.substr(from, at - from)).push_back(escape_values[escape]);
    from = at + 2;
  }
  return value.append(body.substr(from));
}

std::string identifier_value(const Token& token) {
  std::string name(token.text);
  if (name.front() != '\'') return name;
  for (std::size_t at = name.find('\\'); at != std::string::npos; at = name.find('\\', at)) {
    if (is_one_of(name[at + 1], "?\"")) {
      name.erase(at, 1);
    } else {
      at += 2;
    }
  }
  return name;
}

}  // namespace looprig::modelica::syntax
