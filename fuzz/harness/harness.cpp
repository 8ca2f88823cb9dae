#include "harness/harness.hpp"

#include "base/process.hpp"

namespace looprig::fuzz {

std::string outcome_of(Function target, std::string_view input) {
  try {
    target(input);
    return "accepted";
  } catch (const base::Error& error) {
    examine(error.diagnostic());
    return error.diagnostic().code;
  }
}

void require(bool holds, std::string_view property) {
  if (!holds) throw std::logic_error("it is not so that " + std::string(property));
}

void examine(const base::Diagnostic& diagnostic) {
  require(!diagnostic.code.empty() && !diagnostic.message.empty(), "a message names its cause");
  require(diagnostic.code != "internal", "no input causes an internal error");
  require(diagnostic.place.line >= 0 && diagnostic.place.column >= 0, "a place is in its file");
}

std::string scratch_file(const std::string& name, std::string_view bytes) {
  static const base::TemporaryFolder folder;
  try {
    return folder.write(name, bytes);
  } catch (const base::Error& error) {
    // It must not pass for a refusal of the input.
    throw std::runtime_error(error.what());
  }
}

bool may_leave_folder(std::string_view input, std::string_view key) {
  constexpr std::string_view quotes = "\"'<>";
  for (std::size_t at = 0; (at = input.find(key, at)) != std::string_view::npos; ++at) {
    const std::size_t opening = input.find_first_of(quotes, at);
    if (opening == std::string_view::npos) break;
    const char closing = input[opening] == '<' ? '>' : input[opening];
    const std::string_view value = split_at(input.substr(opening + 1), {&closing, 1}).first;
    if (value.find_first_of("/\\%&") != std::string_view::npos) return true;
  }
  return false;
}

std::pair<std::string_view, std::string_view> split_at(std::string_view input,
                                                       std::string_view separator) {
  const std::size_t at = input.find(separator);
  if (at == std::string_view::npos) return {input, input.substr(input.size())};
  return {input.substr(0, at), input.substr(at + separator.size())};
}

void dispatch(std::string_view input,
              std::initializer_list<std::pair<std::string_view, Function>> parsers) {
  const auto [wanted, rest] = split_at(input, "\n");
  for (const auto& [name, parser] : parsers) {
    if (name == wanted) return parser(rest);
  }
  throw base::Error("usage", "the first line names no parser");
}

}  // namespace looprig::fuzz
