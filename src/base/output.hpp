#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/archive.hpp"
#include "base/diagnostic.hpp"

/// Writing that loses nothing if it fails. Everything here throws `error[cannot-write]`.
namespace looprig::base {

Error cannot_write(const std::string& path, std::string_view cause);

/// Throws if `path` could not be written, or its disk is full already. It changes nothing.
void require_writable(const std::string& path);

/// The same for a folder, which need not exist yet.
void require_writable_folder(const std::string& folder);

/// False, with `errno` set, if not all were written.
bool write_all(int descriptor, std::string_view bytes);

/// A file that appears at its path once it is whole, in the place of any earlier one and with that
/// one's permissions. Until then it has no name where the file system allows it, so not even a
/// killed process leaves it behind. A device, a pipe, or a file in a folder that cannot be written
/// is opened directly instead.
class Draft {
 public:
  explicit Draft(std::string path);
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft();

  int descriptor() const { return descriptor_; }
  void publish();

 private:
  bool open_beside_target();
  bool move_to_target();
  bool copy_to_target() const;

  std::string path_;
  std::string target_;     ///< Without links. Empty if the file was opened directly.
  std::string temporary_;  ///< The draft's name, if it has one.
  int descriptor_ = -1;
};

/// Writes files and the folders on their way. Nothing in `folder` changes until all are written.
void write_folder(const std::string& folder, const std::vector<ArchiveEntry>& files);

}  // namespace looprig::base
