#include "base/installation.hpp"

#include <filesystem>

namespace looprig::base {

std::optional<std::string> library_folder() {
  std::error_code ignored;
  std::filesystem::path folder = std::filesystem::read_symlink("/proc/self/exe", ignored);
  while (folder.has_relative_path()) {
    folder = folder.parent_path();
    for (const char* place : {"library", "share/looprig/library"}) {
      if (exists(folder / place / "Looprig/package.mo", ignored)) return folder / place;
    }
  }
  return std::nullopt;
}

}  // namespace looprig::base
