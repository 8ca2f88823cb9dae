#pragma once

#include <string>
#include <string_view>
#include <unordered_map>

namespace looprig::hls::rtl {

/// Letters and digits of `text`, with single underscores for the rest; `fallback` if there are
/// none, or before them if they begin with a digit. It may still be a reserved word, so callers
/// add a prefix or a suffix that no reserved word of VHDL, SystemVerilog, C or C++ has.
std::string identifier(std::string_view text, std::string_view fallback);

/// `text` in quotes, without anything that could end a comment or be a directive in any file that
/// we write.
std::string quoted(std::string_view text);

/// Hands out names that differ even where case is ignored.
class Names {
 public:
  /// `wanted`, or else that with a number.
  std::string claim(const std::string& wanted);

 private:
  std::unordered_map<std::string, int> last_number_;
};

}  // namespace looprig::hls::rtl
