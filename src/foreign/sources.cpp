#include "foreign/sources.hpp"

#include <algorithm>
#include <cctype>
#include <filesystem>

#include "base/plain_source.hpp"
#include "foreign/artefact.hpp"
#include "foreign/libraries.hpp"

namespace looprig::foreign {
namespace {

enum class Mention { none, use, definition };

bool in_word(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

std::size_t skip_space(std::string_view text, std::size_t at) {
  return std::min(text.find_first_not_of(" \t\r\n", at), text.size());
}

/// Whether a list in parentheses starts at `at`, and a body or old-style declarations follow.
bool precedes_body(std::string_view text, std::size_t at) {
  at = skip_space(text, at);
  if (!text.substr(at).starts_with('(')) return false;
  int depth = 0;
  do {
    depth += static_cast<int>(text[at] == '(') - static_cast<int>(text[at] == ')');
  } while (++at < text.size() && depth > 0);
  const std::size_t next = skip_space(text, at);
  if (next == text.size()) return false;
  const bool on_new_line = text.substr(at, next - at).find('\n') != std::string_view::npos;
  return text[next] == '{' || (on_new_line && in_word(text[next]));
}

Mention mention_of(std::string_view symbol, std::string_view text) {
  Mention best = Mention::none;
  for (auto at = text.find(symbol); at != std::string_view::npos; at = text.find(symbol, at + 1)) {
    const std::size_t end = at + symbol.size();
    if ((at > 0 && in_word(text[at - 1])) || (end < text.size() && in_word(text[end]))) continue;
    if (precedes_body(text, end)) return Mention::definition;
    best = Mention::use;
  }
  return best;
}

}  // namespace

Sources::Sources(const std::vector<std::string>& folders) {
  namespace fs = std::filesystem;
  for (const std::string& folder : folders) {
    std::error_code failure;
    for (fs::recursive_directory_iterator entry(folder, failure), end; entry != end && !failure;
         entry.increment(failure)) {
      const fs::path path = fs::absolute(entry->path());
      if (path.extension() == ".c") add_once(paths_, path.string());
      if (path.extension() == ".h") add_once(header_folders_, path.parent_path().string());
    }
  }
  std::sort(paths_.begin(), paths_.end());
  std::sort(header_folders_.begin(), header_folders_.end());
}

std::vector<std::string> Sources::candidates_for(std::string_view symbol) {
  while (texts_.size() < paths_.size())
    texts_.push_back(base::plain_bytes(contents_of(paths_[texts_.size()])));
  std::vector<std::string> definers;
  std::vector<std::string> users;
  for (std::size_t i = 0; i < paths_.size(); ++i) {
    const Mention mention = mention_of(symbol, texts_[i]);
    if (mention == Mention::definition) definers.push_back(paths_[i]);
    if (mention == Mention::use) users.push_back(paths_[i]);
  }
  definers.insert(definers.end(), users.begin(), users.end());
  return definers;
}

}  // namespace looprig::foreign
