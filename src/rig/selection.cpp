#include "rig/selection.hpp"

#include "base/suggest.hpp"

namespace looprig::rig {

bool matches_wildcards(std::string_view pattern, std::string_view name) {
  std::size_t at = 0;
  std::size_t after_star = std::string_view::npos;
  std::size_t star_end = 0;
  for (std::size_t i = 0; i < name.size();) {
    if (at < pattern.size() && pattern[at] == '*') {
      after_star = ++at;
      star_end = i;
    } else if (at < pattern.size() && (pattern[at] == '?' || pattern[at] == name[i])) {
      ++at;
      ++i;
    } else if (after_star != std::string_view::npos) {
      at = after_star;
      i = ++star_end;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*', at) == std::string_view::npos;
}

Selection::Selection(std::vector<Setting> patterns) : patterns_(std::move(patterns)) {
  for (Setting& pattern : patterns_) {
    // Other tools write `a[1, 2]` for our `a[1,2]`.
    if (pattern.value.find('\'') == std::string::npos) std::erase(pattern.value, ' ');
    matched_[pattern.value] = pattern.value == "time";
    if (pattern.value.find_first_of("*?") != std::string::npos) wildcards_.push_back(pattern.value);
  }
}

bool Selection::includes(const std::string& name, bool hidden) {
  if (patterns_.empty()) return !hidden;
  names_.push_back(name);
  bool included = false;
  for (std::size_t end = 0; end != std::string::npos;) {
    end = name.find_first_of(".[", end + 1);
    const auto found = matched_.find(name.substr(0, end));
    if (found == matched_.end()) continue;
    found->second = true;
    included = true;
  }
  for (const std::string& pattern : wildcards_) {
    if (!matches_wildcards(pattern, name)) continue;
    matched_[pattern] = true;
    included = true;
  }
  return included;
}

void Selection::require_all_matched() const {
  for (const Setting& pattern : patterns_) {
    if (matched_.at(pattern.value)) continue;
    throw base::with_suggestion(
        {"unknown-signal", "no signal to record matches " + pattern.value, pattern.value_place},
        pattern.value, names_);
  }
}

}  // namespace looprig::rig
