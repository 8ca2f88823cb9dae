#include "csource/runtime.hpp"

#include <array>

#include "base/diagnostic.hpp"

namespace looprig::csource {
namespace {

struct Embedded {
  std::string_view name;
  std::string_view text;
};

constexpr std::array files = {
#include "runtime.inc"
};

}  // namespace

std::string_view runtime_file(std::string_view name) {
  for (const Embedded& file : files) {
    if (file.name == name) return file.text;
  }
  throw base::Error("internal", "the C run-time support lacks " + std::string(name));
}

std::string instantiated_file(std::string_view name, std::string_view identifier) {
  constexpr std::string_view mark = "Template";
  std::string_view rest = runtime_file(name);
  std::string text;
  for (auto at = rest.find(mark); at != std::string_view::npos; at = rest.find(mark)) {
    text.append(rest.substr(0, at)).append(identifier);
    rest.remove_prefix(at + mark.size());
  }
  return text.append(rest);
}

std::string_view generator() { return "Looprig " LOOPRIG_VERSION; }

}  // namespace looprig::csource
