#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace looprig::foreign {

/// The C files in and below some folders, in the order of their paths.
class Sources {
 public:
  explicit Sources(const std::vector<std::string>& folders);

  const std::vector<std::string>& paths() const { return paths_; }
  /// Those that hold headers.
  const std::vector<std::string>& header_folders() const { return header_folders_; }

  /// The files that mention `symbol`, beginning with those that seem to define it. Only compiling
  /// one can tell for sure.
  std::vector<std::string> candidates_for(std::string_view symbol);

 private:
  std::vector<std::string> paths_;
  std::vector<std::string> header_folders_;
  std::vector<std::string> texts_;  ///< Read at the first search.
};

}  // namespace looprig::foreign
