#include "parts/digital/child.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <utility>

namespace looprig::digital {
namespace {

constexpr int child_socket = 3;

/// In a process group of its own, so that Ctrl-C reaches only the master, which ends the run.
pid_t spawn(const std::vector<std::string>& command, int socket, bool hushed) {
  std::vector<char*> words(command.size() + 1);
  for (std::size_t i = 0; i < command.size(); ++i) words[i] = const_cast<char*>(command[i].c_str());
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, socket, child_socket);
  posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  if (hushed) posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t process = 0;
  const int failure =
      posix_spawnp(&process, words[0], &actions, &attributes, words.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return failure == 0 ? process : 0;
}

template <typename Call>
ssize_t uninterrupted(Call call) {
  ssize_t result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

}  // namespace

Child::Child(const std::vector<std::string>& command, std::string what, bool hushed)
    : what_(std::move(what)) {
  std::array<int, 2> ends = {};
  if (::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    throw base::Error("design-failed",
                      fmt::format("cannot start {}: {}", what_, std::strerror(errno)));
  }
  process_ = spawn(command, ends[1], hushed);
  ::close(ends[1]);
  socket_ = ends[0];
  if (process_ != 0) return;
  ::close(socket_);
  throw base::Error("design-failed", "cannot start " + what_);
}

Child::~Child() {
  ::close(socket_);
  if (process_ == 0) return;
  ::kill(process_, SIGKILL);
  wait();
}

std::size_t Child::ask(std::span<const std::int64_t> question, std::span<std::int64_t> answer) {
  ssize_t length = uninterrupted(
      [&] { return ::send(socket_, question.data(), question.size_bytes(), MSG_NOSIGNAL); });
  if (length > 0) {
    length = uninterrupted([&] { return ::recv(socket_, answer.data(), answer.size_bytes(), 0); });
  }
  if (length > 0) return length;
  ::shutdown(socket_, SHUT_RDWR);
  throw ended(wait());
}

void Child::close() {
  ::shutdown(socket_, SHUT_RDWR);
  const int status = wait();
  if (status != 0) throw ended(status);
}

int Child::wait() {
  int status = 0;
  const pid_t process = std::exchange(process_, 0);
  if (process != 0) uninterrupted([&] { return ::waitpid(process, &status, 0); });
  return status;
}

base::Error Child::ended(int status) const {
  const std::string how = WIFSIGNALED(status)
                              ? fmt::format("crashed ({})", ::strsignal(WTERMSIG(status)))
                              : fmt::format("ended with status {}", WEXITSTATUS(status));
  return base::Error("design-failed", what_ + " " + how).help("what it printed stands above");
}

}  // namespace looprig::digital
