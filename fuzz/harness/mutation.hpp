#pragma once

#include <span>
#include <string>

namespace looprig::fuzz {

/// Changes, moves or drops whole tokens or lines. Changes of single bytes seldom get past a
/// parser's syntax, to the code that gives it a meaning. `words` is not empty.
std::string with_other_tokens(std::string text, std::span<const std::string> words, unsigned seed);

}  // namespace looprig::fuzz
