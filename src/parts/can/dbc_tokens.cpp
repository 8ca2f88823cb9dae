#include "parts/can/dbc_tokens.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <utility>
#include "base/words.hpp"

namespace looprig::can {
namespace {

constexpr std::string_view no_break_space = "\xC2\xA0";

using base::is_digit;

bool is_in_word(char letter) {
  const auto code = static_cast<unsigned char>(letter);
  return std::isalnum(code) != 0 || letter == '_' || letter == '.' || code >= 0x80;
}

}  // namespace

DbcTokens::DbcTokens(const base::SourceFile& file) : file_(&file), text_(file.text()) {
  next_ = scan();
}

base::Span DbcTokens::span(std::size_t begin, std::size_t end) const {
  return {file_, static_cast<std::uint32_t>(begin), static_cast<std::uint32_t>(end)};
}

std::size_t DbcTokens::end_of_word(std::size_t begin) const {
  const bool is_number = is_digit(text_[begin]) || text_[begin] == '.';
  std::size_t end = begin + 1;
  for (; end < text_.size(); ++end) {
    const bool signs_exponent = is_number && (text_[end] == '+' || text_[end] == '-') &&
                                (text_[end - 1] == 'e' || text_[end - 1] == 'E');
    if (!is_in_word(text_[end]) && !signs_exponent) break;
    if (text_.substr(end).starts_with(no_break_space)) break;
  }
  return end;
}

std::size_t DbcTokens::end_of_text(std::size_t begin) const {
  for (std::size_t at = begin + 1; at < text_.size(); at += text_[at] == '\\' ? 2 : 1) {
    if (text_[at] == '"') return at + 1;
  }
  throw base::Error("invalid-dbc", "this text has no closing quote", span(begin, begin + 1));
}

DbcTokens::Token DbcTokens::scan() {
  bool starts_line = position_ == 0;
  while (position_ < text_.size()) {
    const std::string_view rest = text_.substr(position_);
    if (rest.starts_with("//")) {
      position_ += std::min(rest.find('\n'), rest.size());
    } else if (rest.starts_with(no_break_space)) {
      position_ += no_break_space.size();
    } else if (static_cast<unsigned char>(rest.front()) <= ' ') {
      starts_line |= rest.front() == '\n';
      ++position_;
    } else {
      break;
    }
  }
  const std::size_t begin = position_;
  Token::Kind kind = Token::Kind::mark;
  if (begin == text_.size()) {
    kind = Token::Kind::end;
  } else if (text_[begin] == '"') {
    kind = Token::Kind::text;
    position_ = end_of_text(begin);
  } else if (is_in_word(text_[begin])) {
    kind = Token::Kind::word;
    position_ = end_of_word(begin);
  } else {
    ++position_;
  }
  return {kind, text_.substr(begin, position_ - begin), span(begin, position_), starts_line};
}

DbcTokens::Token DbcTokens::take() { return std::exchange(next_, scan()); }

bool DbcTokens::accept(std::string_view spelling) {
  if (next_.spelling != spelling) return false;
  take();
  return true;
}

void DbcTokens::expect(std::string_view mark) {
  if (!accept(mark)) throw expected(fmt::format("`{}`", mark));
}

std::string DbcTokens::name(const char* what) {
  if (next_.kind != Token::Kind::word) throw expected(what);
  return std::string(take().spelling);
}

std::string DbcTokens::text(const char* what) {
  if (next_.kind != Token::Kind::text) throw expected(what);
  const std::string_view quoted = take().spelling;
  std::string plain;
  for (std::size_t at = 1; at + 1 < quoted.size(); ++at) {
    if (quoted[at] == '\\' && (quoted[at + 1] == '"' || quoted[at + 1] == '\\')) ++at;
    plain += quoted[at];
  }
  return plain;
}

double DbcTokens::number(const char* what) {
  const bool is_negative = !accept("+") && accept("-");
  const std::string digits(next_.spelling);
  double value = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (digits.empty() || end != digits.data() + digits.size()) throw expected(what);
  // Some editors round the greatest double upwards when they write a signal's range.
  if (error != std::errc()) value = digits.find('-') == std::string::npos ? HUGE_VAL : 0;
  take();
  return is_negative ? -value : value;
}

std::uint64_t DbcTokens::whole(const char* what, std::uint64_t most) {
  const std::string_view digits = next_.spelling;
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (error == std::errc::invalid_argument || end != digits.data() + digits.size()) {
    throw expected(what);
  }
  if (error != std::errc() || value > most) throw expected(fmt::format("{} up to {}", what, most));
  take();
  return value;
}

base::Error DbcTokens::expected(const std::string& what) const {
  constexpr std::size_t longest = 40;
  std::string found = fmt::format("`{}`", next_.spelling);
  if (next_.kind == Token::Kind::text || found.size() > longest) found = "a text";
  if (next_.kind == Token::Kind::end) found = "the end of the file";
  return {"invalid-dbc", fmt::format("expected {}, but found {}", what, found), next_.span};
}

}  // namespace looprig::can
