#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace looprig::modelica::syntax {

/// A file or a folder whose name says that it stores a class.
struct StoredEntry {
  std::string file;     ///< The `.mo` file; for a folder, its `package.mo`.
  std::string version;  ///< From a name such as `Modelica 4.1.0`; otherwise empty.
};

/// By the name of the class, each with the unversioned entry first and then the newest.
using LibraryIndex = std::map<std::string, std::vector<StoredEntry>, std::less<>>;

/// Lists a folder without opening any file. A folder that cannot be read is empty.
LibraryIndex index_folder(const std::string& folder);

/// Whether two versions are the same release; `4.0.0+maint.om` and `4.0.0 Build 2` are `4.0.0`.
bool same_release(std::string_view a, std::string_view b);

}  // namespace looprig::modelica::syntax
