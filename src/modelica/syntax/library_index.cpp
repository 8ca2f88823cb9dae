#include "modelica/syntax/library_index.hpp"

#include <algorithm>
#include <cstring>
#include <filesystem>

namespace looprig::modelica::syntax {
namespace {

bool comes_first(const StoredEntry& a, const StoredEntry& b) {
  if (a.version.empty() != b.version.empty()) return a.version.empty();
  const int order = strverscmp(a.version.c_str(), b.version.c_str());
  return order != 0 ? order > 0 : a.file < b.file;
}

std::string_view release(std::string_view version) {
  version = version.substr(0, version.find_first_of(" +"));
  while (version.ends_with(".0")) version.remove_suffix(2);
  return version;
}

}  // namespace

LibraryIndex index_folder(const std::string& folder) {
  namespace fs = std::filesystem;
  LibraryIndex index;
  std::error_code ignored;
  for (const fs::directory_entry& entry :
       fs::directory_iterator(folder.empty() ? "." : folder, ignored)) {
    std::string name = entry.path().filename();
    fs::path file = fs::path(folder) / name;
    if (entry.is_directory(ignored)) {
      if (!exists(file /= "package.mo", ignored)) continue;
    } else if (name.ends_with(".mo") && name != "package.mo") {
      name.resize(name.size() - 3);
    } else {
      continue;
    }
    const std::size_t space = name.starts_with('\'') ? std::string::npos : name.find(' ');
    index[name.substr(0, space)].push_back(
        {file, space == std::string::npos ? "" : name.substr(space + 1)});
  }
  for (auto& [name, entries] : index) std::sort(entries.begin(), entries.end(), comes_first);
  return index;
}

bool same_release(std::string_view a, std::string_view b) { return release(a) == release(b); }

}  // namespace looprig::modelica::syntax
