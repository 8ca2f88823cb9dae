#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <vector>

#include "base/diagnostic.hpp"

namespace looprig::modelica {

using base::Span;

/// Translation needed a value that it cannot know. Whoever has another way catches this.
class Unresolved : public base::Error {
 public:
  using base::Error::Error;
};

[[noreturn]] void throw_error(const Span& span, const char* code, fmt::string_view format,
                              fmt::format_args arguments);

template <class... Arguments>
[[noreturn]] void fail(const Span& span, const char* code, fmt::format_string<Arguments...> format,
                       Arguments&&... arguments) {
  throw_error(span, code, format, fmt::make_format_args(arguments...));
}

/// Fails, and suggests the one of `candidates` that `name` is nearest to.
[[noreturn]] void fail_unknown(const Span& span, const char* code, const std::string& message,
                               std::string_view name, const std::vector<std::string>& candidates);

/// The source text of `span` without its white space, to tell whether two things read the same.
std::string compact_text(const Span& span);

}  // namespace looprig::modelica
