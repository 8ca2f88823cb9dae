#include "chart/syntax/lexer.hpp"

#include <array>
#include <charconv>

#include "base/diagnostic.hpp"
#include "base/words.hpp"

namespace looprig::chart::syntax {
namespace {

using Kind = Token::Kind;

constexpr std::array<std::string_view, 30> long_symbols = {
    ">>>=", "===", "!==", ">>>", "<<=", ">>=", "==", "!=", "~=", "<>",
    "<=",   ">=",  "&&",  "||",  "<<",  ">>",  "++", "--", "+=", "-=",
    "*=",   "/=",  "%=",  "&=",  "|=",  "^=",  "**", "%%", ":=", "=>"};

using base::is_digit;
bool is_letter(char letter) {
  return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') || letter == '_' ||
         letter == '$' || static_cast<unsigned char>(letter) >= 0x80;
}

class Lexer {
 public:
  Lexer(const tree::Property& source, Language language)
      : text_(source.value),
        file_(source.span.file),
        offsets_(tree::offsets_of(source)),
        language_(language) {}

  std::vector<Token> run() && {
    while (tokens_.empty() || tokens_.back().kind != Kind::end) {
      const std::size_t before = at_;
      skip_space();
      start_ = at_;
      follows_space_ = at_ > before;
      Token token = read();
      token.follows_space = follows_space_;
      token.span = span();
      tokens_.push_back(std::move(token));
    }
    return std::move(tokens_);
  }

 private:
  char peek(std::size_t ahead = 0) const {
    return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\0';
  }
  bool sees(std::string_view text) const { return text_.substr(at_).starts_with(text); }
  base::Span span() const { return {file_, offsets_[start_], offsets_[at_]}; }
  base::Error error(std::string message) const {
    return {"chart-syntax", std::move(message), span()};
  }
  void skip_line() { at_ = std::min(text_.find('\n', at_), text_.size()); }

  void skip_block(std::string_view closer) {
    const std::size_t close = text_.find(closer, at_ + 2);
    start_ = at_;
    if (close == std::string_view::npos) throw error("this comment is never closed");
    at_ = close + closer.size();
  }

  void skip_space() {
    const bool is_stateflow = language_ != Language::ecmascript;
    for (;;) {
      if (peek() == ' ' || peek() == '\t' || peek() == '\r') {
        ++at_;
      } else if (sees("/*")) {
        skip_block("*/");
      } else if (language_ == Language::matlab && sees("%{\n")) {
        skip_block("%}");
      } else if (is_stateflow && sees("...")) {
        skip_line();
        at_ = std::min(at_ + 1, text_.size());
      } else if (sees("//") || (is_stateflow && peek() == '%' &&
                                (language_ == Language::matlab || peek(1) != '%'))) {
        skip_line();
      } else {
        return;
      }
    }
  }

  bool follows_operand() const {
    if (tokens_.empty() || follows_space_) return false;
    const Token& last = tokens_.back();
    return last.kind == Kind::name || last.kind == Kind::number ||
           (last.kind == Kind::symbol && (last.text == ")" || last.text == "]"));
  }

  Token read() {
    if (at_ == text_.size()) return {Kind::end};
    if (is_digit(peek()) || (peek() == '.' && is_digit(peek(1)))) return read_number();
    if (peek() == '"' ||
        (peek() == '\'' && !(language_ == Language::matlab && follows_operand()))) {
      return read_text();
    }
    if (is_letter(peek())) {
      while (is_letter(peek()) || is_digit(peek())) ++at_;
      return {Kind::name, std::string(text_.substr(start_, at_ - start_))};
    }
    std::size_t length = 1;
    if (language_ == Language::matlab && (sees(".*") || sees("./") || sees(".^"))) length = 2;
    for (const std::string_view symbol : long_symbols) {
      if (length == 1 && sees(symbol)) length = symbol.size();
    }
    at_ += length;
    return {text_[start_] == '\n' ? Kind::line_break : Kind::symbol,
            std::string(text_.substr(start_, length))};
  }

  Token read_number() {
    Token token = {Kind::number};
    const char* end = text_.data() + text_.size();
    std::from_chars_result result = {};
    if (sees("0x") || sees("0X")) {
      std::uint64_t whole = 0;
      result = std::from_chars(text_.data() + at_ + 2, end, whole, 16);
      token.number = static_cast<double>(whole);
    } else {
      result = std::from_chars(text_.data() + at_, end, token.number);
    }
    at_ = result.ptr - text_.data();
    // The dot of `2.*x` or `2...` belongs to what follows.
    if (text_[at_ - 1] == '.' && (sees("..") || sees("^"))) --at_;
    const bool is_c = language_ == Language::c || language_ == Language::c_bits;
    if (is_c && (peek() == 'F' || peek() == 'f')) ++at_;
    if (result.ec != std::errc() || is_letter(peek())) {
      while (is_letter(peek()) || is_digit(peek())) ++at_;
      throw error("this is no number that a chart can hold");
    }
    token.text = text_.substr(start_, at_ - start_);
    const bool is_octal = token.text.size() > 1 && token.text[0] == '0' && is_digit(token.text[1]);
    if (is_octal && language_ != Language::matlab)
      throw error("a leading zero would make this number octal; leave it out");
    return token;
  }

  /// MATLAB doubles a quote, and leaves backslashes to `fprintf`.
  Token read_text() {
    const char quote = text_[at_++];
    Token token = {Kind::text};
    for (;; ++at_) {
      if (at_ >= text_.size() || peek() == '\n') throw error("this string is never closed");
      if (peek() == quote && (language_ != Language::matlab || peek(1) != quote)) break;
      if (peek() == quote) {
        ++at_;
      } else if (peek() == '\\' && language_ != Language::matlab && peek(1) != '\0') {
        ++at_;
        token.text += peek() == 'n' ? '\n' : peek() == 't' ? '\t' : peek();
        continue;
      }
      token.text += peek();
    }
    ++at_;
    return token;
  }

  std::string_view text_;
  const base::SourceFile* file_;
  std::vector<std::uint32_t> offsets_;
  Language language_;
  std::vector<Token> tokens_;
  std::size_t at_ = 0;
  std::size_t start_ = 0;
  bool follows_space_ = false;
};

}  // namespace

std::vector<Token> tokenise(const tree::Property& source, Language language) {
  return Lexer(source, language).run();
}

}  // namespace looprig::chart::syntax
