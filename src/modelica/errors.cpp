#include "modelica/errors.hpp"

#include <cctype>

#include "base/suggest.hpp"

namespace looprig::modelica {

void throw_error(const Span& span, const char* code, fmt::string_view format,
                 fmt::format_args arguments) {
  throw base::Error(code, fmt::vformat(format, arguments), span);
}

void fail_unknown(const Span& span, const char* code, const std::string& message,
                  std::string_view name, const std::vector<std::string>& candidates) {
  throw base::with_suggestion(base::Error(code, message, span), name, candidates);
}

std::string compact_text(const Span& span) {
  if (span.file == nullptr) return {};
  std::string text = span.file->text().substr(span.begin, span.end - span.begin);
  std::erase_if(text, [](unsigned char c) { return std::isspace(c) != 0; });
  return text;
}

}  // namespace looprig::modelica
