#pragma once

#include <array>
#include <string_view>
#include "base/words.hpp"

/// What the printer and the parser must agree on. Each list is in the order of its enumeration.
namespace looprig::ir::text {

template <std::size_t size>
using Words = std::array<std::string_view, size>;

constexpr Words<6> types = {"none", "boolean", "integer", "real", "string", "object"};
constexpr Words<6> roles = {"parameter", "derived", "input", "state", "output", "scratch"};
constexpr Words<4> system_kinds = {"linear", "nonlinear", "switching", "pivoting"};
constexpr Words<3> message_kinds = {"error", "warning", "terminate"};
constexpr Words<3> causalities = {"local", "input", "output"};
constexpr Words<3> variabilities = {"parameter", "discrete", "continuous"};

/// Beside the operations' names, these need quotes to name a slot or a routine.
constexpr Words<6> reserved = {"true", "false", "inf", "nan", "local", "bits"};

using base::is_digit;
constexpr bool starts_word(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || c == '$';
}
constexpr bool continues_word(char c) { return starts_word(c) || is_digit(c) || c == '.'; }

}  // namespace looprig::ir::text
