#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "rig/description.hpp"

namespace looprig::rig {

/// Whether `name` fits a pattern in which `*` is any text and `?` any one byte.
bool matches_wildcards(std::string_view pattern, std::string_view name);

/// Decides which signals are recorded. A pattern is a signal's name, the name of an array or
/// component that holds it, or has wildcards. With no patterns, all are that are not hidden.
class Selection {
 public:
  explicit Selection(std::vector<Setting> patterns);

  bool includes(const std::string& name, bool hidden);

  /// Throws `base::Error` if a pattern has matched none of the names asked about.
  void require_all_matched() const;

 private:
  std::vector<Setting> patterns_;
  std::unordered_map<std::string, bool> matched_;
  std::vector<std::string> wildcards_;
  std::vector<std::string> names_;
};

}  // namespace looprig::rig
