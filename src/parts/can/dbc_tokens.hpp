#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/diagnostic.hpp"

namespace looprig::can {

/// The tokens of a DBC file. Each method that takes one throws `error[invalid-dbc]` if the next is
/// of another kind, and `what` then says what was expected.
class DbcTokens {
 public:
  struct Token {
    enum class Kind : std::uint8_t { word, text, mark, end };

    Kind kind = Kind::end;
    std::string_view spelling = {};  ///< A word is a name or a number.
    base::Span span = {};
    bool starts_line = false;
  };

  /// The file must outlive it.
  explicit DbcTokens(const base::SourceFile& file);

  const Token& peek() const { return next_; }
  Token take();
  /// Takes the word or mark if it is next.
  bool accept(std::string_view spelling);
  void expect(std::string_view mark);

  std::string name(const char* what);
  /// Without its quotes and escapes.
  std::string text(const char* what);
  double number(const char* what);
  std::uint64_t whole(const char* what, std::uint64_t most);

  base::Error expected(const std::string& what) const;

 private:
  Token scan();
  std::size_t end_of_word(std::size_t begin) const;
  std::size_t end_of_text(std::size_t begin) const;
  base::Span span(std::size_t begin, std::size_t end) const;

  const base::SourceFile* file_;
  std::string_view text_;
  std::size_t position_ = 0;
  Token next_;
};

}  // namespace looprig::can
