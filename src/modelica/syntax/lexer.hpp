#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/source.hpp"

namespace looprig::modelica::syntax {

struct Token {
  /// A `symbol` is a keyword or punctuation.
  enum class Kind : std::uint8_t { end_of_file, identifier, symbol, integer, real, string };

  Kind kind = Kind::end_of_file;
  std::string_view text;  ///< As in the source, with any quotes.
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// The first token at or after the byte `at`. Throws base::Error on a lexical fault.
Token scan_token(const base::SourceFile& file, std::uint32_t at);

/// The position of the comma or closing bracket that ends the argument in which `at` lies. It makes
/// no tokens and checks only that strings, comments and brackets close.
std::uint32_t skip_argument(const base::SourceFile& file, std::uint32_t at);

/// The text that a string token stands for.
std::string string_value(const base::SourceFile& file, const Token& token);

/// The name that an identifier token stands for, without redundant escapes.
std::string identifier_value(const Token& token);

}  // namespace looprig::modelica::syntax
