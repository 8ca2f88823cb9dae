#include "csource/spelling.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include "base/words.hpp"

namespace looprig::csource {
namespace {

constexpr std::size_t line_length = 100;

bool is_lower(char c) { return c >= 'a' && c <= 'z'; }
bool is_letter(char c) { return is_lower(c) || (c >= 'A' && c <= 'Z'); }
using base::is_digit;
bool is_control(char c) { return (c >= 0 && c < ' ') || c == '\x7f'; }

std::string real_literal(double value) {
  if (std::isnan(value)) return "NOT_A_NUMBER";
  if (std::isinf(value)) return value > 0 ? "UNBOUNDED" : "-UNBOUNDED";
  const std::string digits = fmt::format("{}", value);
  return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
}

}  // namespace

std::string string_literal(std::string_view text) {
  std::string written = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\' || (c == '?' && written.back() == '?')) {
      written += {'\\', c};
    } else if (c == '\n') {
      written += "\\n";
    } else if (is_control(c) || static_cast<unsigned char>(c) > '~') {
      written += fmt::format("\\{:03o}", static_cast<unsigned char>(c));
    } else {
      written += c;
    }
  }
  return written + '"';
}

std::string comment(std::string_view text) {
  std::string written = "/* ";
  for (const char c : text) {
    const char last = written.back();
    if ((last == '*' && c == '/') || (last == '/' && c == '*') || (last == '?' && c == '?')) {
      written += ' ';
    }
    written += is_control(c) ? ' ' : c;
  }
  return written + " */";
}

std::string literal(ir::Type type, ir::Cell value) {
  if (type == ir::Type::real) return real_literal(value.real());
  if (type == ir::Type::boolean) return value.bits != 0 ? "true" : "false";
  if (type == ir::Type::object) return "NULL";
  if (value.bits == std::numeric_limits<std::int64_t>::min()) return "INT64_MIN";
  if (value.bits == std::numeric_limits<std::int64_t>::max()) return "INT64_MAX";
  return std::to_string(value.bits);
}

std::string_view c_type(ir::Type type) {
  switch (type) {
    case ir::Type::none: return "void";
    case ir::Type::boolean: return "bool";
    case ir::Type::real: return "double";
    case ir::Type::object: return "void*";
    default: return "int64_t";
  }
}

std::string_view member_for(ir::Type type) {
  return type == ir::Type::real ? "real" : type == ir::Type::object ? "object" : "integer";
}

std::string wrapped(const std::vector<std::string>& items, std::string_view indent) {
  std::string text;
  std::size_t column = line_length;
  for (const std::string& item : items) {
    if (!text.empty()) text += ',';
    if (column + item.size() + 3 > line_length) {
      text.append("\n").append(indent);
      column = indent.size();
    } else {
      text += ' ';
    }
    text += item;
    column += item.size() + 2;
  }
  return text;
}

std::string identifier_like(std::string_view name) {
  constexpr std::size_t longest = 120;
  std::string identifier;
  for (const char c : name.substr(0, longest)) {
    if (is_letter(c) || is_digit(c)) {
      identifier += c;
    } else if (!identifier.empty() && identifier.back() != '_') {
      identifier += '_';
    }
  }
  if (identifier.ends_with('_')) identifier.pop_back();
  return identifier.empty() ? "unnamed" : identifier;
}

std::string model_identifier(std::string_view model) {
  const std::size_t dot = model.rfind('.', model.find('\''));
  std::string identifier =
      identifier_like(dot == std::string_view::npos ? model : model.substr(dot + 1));
  if (is_lower(identifier.front())) identifier.front() += 'A' - 'a';
  return is_letter(identifier.front()) ? identifier : "Model_" + identifier;
}

std::string UniqueNames::take(const std::string& wanted) {
  std::string name = wanted;
  while (!uses_.try_emplace(name, 1).second) name = fmt::format("{}_{}", wanted, ++uses_[wanted]);
  return name;
}

}  // namespace looprig::csource
