#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace looprig::base {

/// Bytes kept between runs, under the hash of what they were made from. Many processes may use one
/// cache at once. Nothing here fails: a cache that cannot be read or written only misses.
class Cache {
 public:
  /// An empty `folder` keeps nothing.
  explicit Cache(std::string folder) : folder_(std::move(folder)) {}

  /// `$LOOPRIG_CACHE` (set it empty for no cache), else `$XDG_CACHE_HOME/looprig`, else
  /// `~/.cache/looprig`.
  static Cache of_user();

  const std::string& folder() const { return folder_; }

  /// Nothing if the entry is missing or damaged. `kind` and `key` must be plain file names.
  std::optional<std::string> read(std::string_view kind, std::string_view key) const;
  /// A reader sees the whole entry or none of it. Returns whether it was kept.
  bool write(std::string_view kind, std::string_view key, std::string_view bytes) const;

 private:
  std::string folder_;
};

}  // namespace looprig::base
