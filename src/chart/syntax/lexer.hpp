#pragma once

#include <string>
#include <vector>

#include "chart/tree/section.hpp"

namespace looprig::chart::syntax {

enum class Language : std::uint8_t {
  matlab,
  c,       ///< Stateflow's C, in which `^` is a power and `&` and `|` are logical.
  c_bits,  ///< The same with bit operations enabled.
  ecmascript,
};

struct Token {
  enum class Kind : std::uint8_t { end, line_break, number, text, name, symbol };

  Kind kind = Kind::end;
  std::string text = {};  ///< Of a string, without its quotes.
  double number = 0;
  bool follows_space = false;
  base::Span span = {};
};

/// Ends with a token of the kind `end`. Throws `error[chart-syntax]`.
std::vector<Token> tokenise(const tree::Property& source, Language language);

}  // namespace looprig::chart::syntax
