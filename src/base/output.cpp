#include "base/output.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <deque>
#include <filesystem>
#include <random>
#include <utility>

namespace looprig::base {
namespace {

namespace fs = std::filesystem;

Error write_failure(const std::string& path) {
  return cannot_write(path, std::strerror(errno)).during_run();
}

int open_nameless(const fs::path& folder) {
  return ::open((folder / ".").c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
}

void require_room(const fs::path& folder, const std::string& shown) {
  const int probe = open_nameless(folder);
  const bool is_full =
      (probe < 0 || !write_all(probe, " ")) && (errno == ENOSPC || errno == EDQUOT);
  const int cause = errno;
  if (probe >= 0) ::close(probe);
  if (is_full) throw cannot_write(shown, std::strerror(cause)).during_run();
}

/// What a draft would replace; empty if `path` stands for an open descriptor, a device, a pipe or
/// a link to nothing.
std::string target_of(const std::string& path) {
  std::error_code failure;
  if (path.starts_with("/dev/std") || path.starts_with("/dev/fd/") || path.starts_with("/proc/"))
    return {};
  if (fs::is_regular_file(path, failure)) return fs::canonical(path, failure);
  return fs::exists(fs::symlink_status(path, failure)) ? "" : path;
}

std::string name_beside(const fs::path& target) {
  return target.parent_path() / fmt::format(".looprig-{}-{:x}", ::getpid(), std::random_device()());
}

/// Removes what it has made, as far as that has stayed empty.
class NewFolders {
 public:
  NewFolders() = default;
  NewFolders(const NewFolders&) = delete;
  NewFolders& operator=(const NewFolders&) = delete;
  ~NewFolders() {
    for (auto folder = made_.rbegin(); folder != made_.rend(); ++folder) ::rmdir(folder->c_str());
  }

  void make(const fs::path& folder) {
    fs::path step;
    for (const fs::path& name : folder) {
      step /= name;
      if (std::error_code ignored; fs::is_directory(step, ignored)) continue;
      if (::mkdir(step.c_str(), 0777) != 0)
        throw cannot_write(step, errno == EEXIST ? "it is no folder" : std::strerror(errno));
      made_.push_back(step);
    }
  }

 private:
  std::vector<fs::path> made_;
};

}  // namespace

Error cannot_write(const std::string& path, std::string_view cause) {
  return {"cannot-write", fmt::format("cannot write {}: {}", path, cause)};
}

void require_writable(const std::string& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) throw cannot_write(path, "it is a folder");
  if (::access(path.c_str(), W_OK) != 0) {
    if (errno != ENOENT) throw cannot_write(path, std::strerror(errno));
    const fs::path folder = fs::path(path).parent_path();
    if (::access((folder / ".").c_str(), W_OK) != 0) {
      throw cannot_write(path, errno == ENOENT
                                   ? fmt::format("the folder {} does not exist", folder.string())
                                   : std::strerror(errno));
    }
  }
  if (const fs::path target = target_of(path); !target.empty())
    require_room(target.parent_path(), path);
}

void require_writable_folder(const std::string& folder) {
  fs::path present = folder;
  std::error_code ignored;
  while (present.has_relative_path() && !fs::exists(present, ignored))
    present = present.parent_path();
  if (::access((present / ".").c_str(), W_OK) != 0) {
    throw cannot_write(folder, errno == ENOTDIR ? present.string() + " is a file, not a folder"
                                                : std::strerror(errno));
  }
  require_room(present, folder);
}

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(written);
  }
  return true;
}

Draft::Draft(std::string path) : path_(std::move(path)), target_(target_of(path_)) {
  if (::access(path_.c_str(), W_OK) != 0 && errno != ENOENT) throw write_failure(path_);
  if (!target_.empty()) {
    if (open_beside_target()) return;
    if (errno != EACCES && errno != EROFS) throw write_failure(path_);
    target_.clear();
  }
  descriptor_ = ::open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (descriptor_ < 0) throw write_failure(path_);
}

Draft::~Draft() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

bool Draft::open_beside_target() {
  descriptor_ = open_nameless(fs::path(target_).parent_path());
  if (descriptor_ >= 0) return true;
  const std::string name = name_beside(target_);
  descriptor_ = ::open(name.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor_ >= 0) temporary_ = name;
  return descriptor_ >= 0;
}

void Draft::publish() {
  // A file system on a network reports a full disk only when a descriptor is closed.
  if (::close(::dup(descriptor_)) != 0) throw write_failure(path_);
  if (target_.empty() || move_to_target()) return;
  if (errno == ENOSPC || errno == EDQUOT || !copy_to_target()) throw write_failure(path_);
}

bool Draft::move_to_target() {
  struct stat earlier = {};
  if (::stat(target_.c_str(), &earlier) == 0) {
    if (::fchown(descriptor_, earlier.st_uid, earlier.st_gid) != 0) return false;
    ::fchmod(descriptor_, earlier.st_mode & ACCESSPERMS);
  }
  if (temporary_.empty()) {
    const std::string name = name_beside(target_);
    const std::string own = fmt::format("/proc/self/fd/{}", descriptor_);
    if (::linkat(AT_FDCWD, own.c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW) != 0)
      return false;
    temporary_ = name;
  }
  if (std::rename(temporary_.c_str(), target_.c_str()) != 0) return false;
  temporary_.clear();
  return true;
}

/// For a file that may be written but not replaced: another user's, or one that is a mount.
bool Draft::copy_to_target() const {
  const int file = ::open(target_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (file < 0) return false;
  ssize_t count = 1;
  for (off_t offset = 0; count > 0;) count = ::sendfile(file, descriptor_, &offset, 1 << 30);
  return ::close(file) == 0 && count == 0;
}

void write_folder(const std::string& folder, const std::vector<ArchiveEntry>& files) {
  NewFolders folders;
  std::deque<Draft> drafts;
  for (const ArchiveEntry& file : files) {
    const fs::path path = fs::path(folder) / file.name;
    folders.make(path.parent_path());
    if (!write_all(drafts.emplace_back(path).descriptor(), file.bytes)) throw write_failure(path);
  }
  for (Draft& draft : drafts) draft.publish();
}

}  // namespace looprig::base
