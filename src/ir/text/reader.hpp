#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <unordered_map>

#include "ir/program.hpp"
#include "ir/text/words.hpp"

namespace looprig::ir::text {

/// A cursor in a program's text, and the program read so far. A line break is a token, except
/// after a comma or an opening bracket. Every failure throws `base::Error` (`program-syntax`).
class Reader {
 public:
  Reader(std::string_view text, std::string path);

  Program program;
  std::unordered_map<std::string, SlotId> slots;
  std::unordered_map<std::string, RoutineId> routines;

  [[noreturn]] void fail(std::string_view message) const;

  std::size_t position() const { return at_; }
  void seek(std::size_t position) { at_ = position; }
  char peek() const { return at_ < text_.size() ? text_[at_] : '\0'; }
  bool at_end() const { return at_ >= text_.size(); }
  bool at_statement_end() const;
  void skip_separators();
  /// From just after an opening brace to just after its partner.
  void skip_braces();

  /// Punctuation or a whole word.
  bool accept(std::string_view token);
  void expect(std::string_view token);

  /// The bare word that comes next, or nothing.
  std::string_view next_word() const;
  /// Letters and digits after a `%` or a `&`.
  std::string label();
  /// A bare word, or any text in single quotes.
  std::string name();
  std::string quoted(char quote = '"');
  std::uint32_t count();
  Type type() { return choice<Type>(types); }

  struct Literal {
    Type type;
    Cell value;
  };
  bool at_literal() const;
  Literal literal();
  /// `real[3] = 1.0, 2.0`
  Local cells();
  SlotId slot();

  template <class Enumeration, std::size_t size>
  Enumeration choice(const Words<size>& words) {
    const auto found = std::ranges::find(words, next_word());
    if (found == words.end()) fail("expected a word such as `" + std::string(words.back()) + "`");
    expect(*found);
    return static_cast<Enumeration>(found - words.begin());
  }

  /// Items between commas, up to `closer`.
  template <class ReadItem>
  void list(std::string_view closer, ReadItem read_item) {
    if (accept(closer)) return;
    do read_item();
    while (accept(","));
    expect(closer);
  }

 private:
  void advance(std::size_t length, bool over_lines = false);
  Literal number();

  std::string_view text_;
  std::string path_;
  std::size_t at_ = 0;
};

/// Reads from just after the routine's opening brace. `arguments` has their labels, where given.
void read_body(Reader& reader, RoutineId routine, const std::vector<std::string>& arguments);

}  // namespace looprig::ir::text
