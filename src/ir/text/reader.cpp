#include "ir/text/reader.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "base/diagnostic.hpp"

namespace looprig::ir::text {

Reader::Reader(std::string_view text, std::string path) : text_(text), path_(std::move(path)) {
  advance(0);
}

void Reader::fail(std::string_view message) const {
  const base::SourceFile file(path_, std::string(text_));
  const auto end = std::min(text_.size(), at_ + std::max<std::size_t>(next_word().size(), 1));
  throw base::Error("program-syntax", std::string(message), file.locate(at_, end));
}

void Reader::advance(std::size_t length, bool over_lines) {
  for (at_ += length; !at_end(); ++at_) {
    if (peek() == '#') at_ = std::min(text_.find('\n', at_), text_.size());
    const char c = peek();
    if (c != ' ' && c != '\t' && c != '\r' && (c != '\n' || !over_lines)) return;
  }
}

bool Reader::at_statement_end() const {
  return at_end() || peek() == '\n' || peek() == ';' || peek() == '}';
}

void Reader::skip_separators() {
  while (peek() == '\n' || peek() == ';') advance(1);
}

void Reader::skip_braces() {
  for (int depth = 1; depth > 0;) {
    const char c = peek();
    if (at_end()) fail("expected `}`");
    if (c == '"' || c == '\'') {
      quoted(c);
      continue;
    }
    depth += c == '{' ? 1 : c == '}' ? -1 : 0;
    advance(1);
  }
}

bool Reader::accept(std::string_view token) {
  const bool word = starts_word(token.front());
  if (word ? next_word() != token : !text_.substr(at_).starts_with(token)) return false;
  advance(token.size(), token == "," || token == "(" || token == "[");
  return true;
}

void Reader::expect(std::string_view token) {
  if (!accept(token)) fail(fmt::format("expected `{}`", token));
}

std::string_view Reader::next_word() const {
  if (!starts_word(peek())) return {};
  std::size_t end = at_;
  while (end < text_.size() && continues_word(text_[end])) ++end;
  return text_.substr(at_, end - at_);
}

std::string Reader::label() {
  std::string result;
  for (; continues_word(peek()); ++at_) result += peek();
  if (result.empty()) fail("expected a name");
  advance(0);
  return result;
}

std::string Reader::name() { return peek() == '\'' ? quoted('\'') : label(); }

std::string Reader::quoted(char quote) {
  if (peek() != quote) fail("expected text in quotes");
  std::string result;
  for (++at_; peek() != quote; ++at_) {
    const bool escaped = peek() == '\\';
    if (escaped) ++at_;
    if (at_end()) fail("the quotes are not closed");
    result += escaped && peek() == 'n' ? '\n' : peek();
  }
  advance(1);
  return result;
}

std::uint32_t Reader::count() {
  std::uint32_t value = 0;
  const char* begin = text_.data() + at_;
  const auto [end, error] = std::from_chars(begin, text_.data() + text_.size(), value);
  if (error != std::errc{}) fail("expected a count");
  advance(end - begin);
  return value;
}

bool Reader::at_literal() const {
  const std::string_view rest = text_.substr(at_ + (peek() == '-' ? 1 : 0));
  if (!rest.empty() && is_digit(rest.front())) return true;
  if (rest.starts_with("inf")) return rest.size() == 3 || !continues_word(rest[3]);
  const std::string_view word = next_word();
  return peek() == '"' || word == "true" || word == "false" || word == "nan" || word == "bits";
}

Reader::Literal Reader::number() {
  const char* begin = text_.data() + at_;
  const char* limit = text_.data() + text_.size();
  double real = 0;
  std::int64_t integer = 0;
  const auto as_real = std::from_chars(begin, limit, real);
  const auto as_integer = std::from_chars(begin, limit, integer);
  const bool whole = as_integer.ptr == as_real.ptr;
  if ((whole ? as_integer : as_real).ec != std::errc{}) fail("expected a number within range");
  advance(as_real.ptr - begin);
  return whole ? Literal{Type::integer, {integer}} : Literal{Type::real, Cell::of(real)};
}

Reader::Literal Reader::literal() {
  if (accept("true")) return {Type::boolean, {1}};
  if (accept("false")) return {Type::boolean, {0}};
  if (accept("nan")) return {Type::real, Cell::of(std::nan(""))};
  if (accept("bits")) {
    expect("(");
    const Type given = type();
    expect(",");
    const Cell value = number().value;
    expect(")");
    return {given, value};
  }
  if (peek() != '"') return number();
  const std::string value = quoted();
  const auto number = std::ranges::find(program.strings, value) - program.strings.begin();
  if (number == std::ssize(program.strings)) program.strings.push_back(value);
  return {Type::string, {number}};
}

Local Reader::cells() {
  Local result = {type()};
  if (accept("[")) {
    result.length = count();
    expect("]");
  }
  if (!accept("=")) return result;
  do {
    const auto [given, value] = literal();
    const bool widened = given == Type::integer && result.type == Type::real;
    if (!widened && given != result.type) fail("the initial value has the wrong type");
    result.initial.push_back(widened ? Cell::of(static_cast<double>(value.bits)) : value);
  } while (accept(","));
  return result;
}

SlotId Reader::slot() {
  const std::size_t start = at_;
  const std::string wanted = name();
  const auto found = slots.find(wanted);
  if (found != slots.end()) return found->second;
  seek(start);
  fail(fmt::format("`{}` is not declared", wanted));
}

}  // namespace looprig::ir::text
