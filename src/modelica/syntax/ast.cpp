#include "modelica/syntax/ast.hpp"

#include <array>

namespace looprig::modelica::syntax {

std::string Name::text() const {
  std::string result;
  for (const std::string& part : parts) {
    if (global || !result.empty()) result += '.';
    result += part;
  }
  return result;
}

std::string Reference::text() const {
  std::string result;
  for (const ReferencePart& part : parts) {
    if (global || !result.empty()) result += '.';
    result += part.name;
  }
  return result;
}

const Modification* Modification::find(std::string_view name) const {
  for (const Argument& argument : arguments) {
    if (argument.kind == Argument::Kind::modification && argument.name.parts.size() == 1 &&
        argument.name.parts.front() == name) {
      return &argument.modification;
    }
  }
  return nullptr;
}

const Expression* Modification::find_value(std::string_view name) const {
  const Modification* found = find(name);
  return found != nullptr && found->value ? &*found->value : nullptr;
}

std::string_view spelling(Operator op) {
  static constexpr auto spellings = std::to_array<std::string_view>(
      {"",   "-",  "+",  "not", "+",  "-", "*",  "/",  "^",  ".+",  ".-",
       ".*", "./", ".^", "<",   "<=", ">", ">=", "==", "<>", "and", "or"});
  return spellings.at(static_cast<std::size_t>(op));
}

std::string_view spelling(Restriction restriction) {
  static constexpr auto spellings = std::to_array<std::string_view>(
      {"class", "model", "record", "operator record", "block", "connector", "expandable connector",
       "type", "package", "function", "operator function", "operator"});
  return spellings.at(static_cast<std::size_t>(restriction));
}

}  // namespace looprig::modelica::syntax
