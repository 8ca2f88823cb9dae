#include "fmi/scratch.hpp"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>

namespace looprig::fmi {
namespace {

/// The pipe ends when its writer does, however that comes about.
[[noreturn]] void remove_when_orphaned(int lifeline, const std::string& folder) {
  ::setsid();
  ::dup2(lifeline, STDIN_FILENO);
  ::closefrom(STDOUT_FILENO);
  char nothing = 0;
  while (::read(STDIN_FILENO, &nothing, 1) < 0 && errno == EINTR) {
  }
  std::error_code ignored;
  std::filesystem::remove_all(folder, ignored);
  ::_exit(0);
}

}  // namespace

Scratch::Scratch(const base::ArchiveLimits& limits)
    : root_(std::filesystem::absolute(folder_.path())), room_(limits) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return;
  watcher_ = ::fork();
  if (watcher_ == 0) remove_when_orphaned(ends[0], root_);
  ::close(ends[0]);
  lifeline_ = ends[1];
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(root_, ignored);
  if (watcher_ > 0) {
    ::kill(watcher_, SIGKILL);
    ::waitpid(watcher_, nullptr, 0);
  }
  if (lifeline_ >= 0) ::close(lifeline_);
}

std::string Scratch::make_folder() {
  std::string folder = root_ + "/" + std::to_string(++folder_count_);
  std::error_code ignored;
  std::filesystem::create_directory(folder, ignored);
  return folder;
}

std::string Scratch::unpack(const std::string& path, const std::string& shown) {
  std::string folder = make_folder();
  room_.bytes -= base::unpack_archive(path, shown, folder, room_);
  return folder;
}

}  // namespace looprig::fmi
