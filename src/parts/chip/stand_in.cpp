#include "parts/chip/stand_in.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <netinet/in.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <vector>

#include "foreign/artefact.hpp"

namespace looprig::chip {
namespace {

constexpr const char* program = "qemu-system-arm";

/// QEMU inherits the socket, so no other program can take the port before it has started.
int listen_on_loopback(int& port) {
  const int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  sockaddr_in address = {};
  address.sin_family = AF_INET;
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  auto* general = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  if (bind(listener, general, size) != 0 || listen(listener, 1) != 0 ||
      getsockname(listener, general, &size) != 0) {
    const std::string cause = std::strerror(errno);
    close(listener);
    throw base::Error("no-target", "cannot open a port on loopback for QEMU: " + cause);
  }
  port = ntohs(address.sin_port);
  return listener;
}

/// In the child. Its own process group keeps a Ctrl-C for the run, which then ends it in order.
[[noreturn]] void become(char* const* arguments, const char* log, int listener, int errors) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  setpgid(0, 0);
  dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  dup2(open(log, O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
  dup2(STDOUT_FILENO, STDERR_FILENO);
  fcntl(listener, F_SETFD, 0);
  execvp(arguments[0], arguments);
  const int cause = errno;
  std::ignore = write(errors, &cause, sizeof cause);
  _exit(1);
}

}  // namespace

StandIn::StandIn(const std::string& image) {
  const std::string log = folder_.write("log", "");
  const int listener = listen_on_loopback(address_.port);
  // An instruction takes 8 ns, which is 1.34 cycles at 168 MHz.
  std::vector<std::string> words = {
      program,
      "-machine",
      "netduinoplus2",
      "-nodefaults",
      "-display",
      "none",
      "-S",
      "-icount",
      "shift=3,sleep=off",
      "-kernel",
      std::filesystem::absolute(image),
      "-chardev",
      fmt::format("socket,id=gdb,fd={},server=on,wait=off,nodelay=on", listener),
      "-gdb",
      "chardev:gdb"};
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  std::array<int, 2> errors = {-1, -1};
  if (pipe2(errors.data(), O_CLOEXEC) == 0) process_ = fork();
  if (process_ == 0) become(arguments.data(), log.c_str(), listener, errors[1]);
  int cause = errno;
  close(listener);
  close(errors[1]);
  const bool has_started = process_ > 0 && read(errors[0], &cause, sizeof cause) <= 0;
  close(errors[0]);
  if (has_started) return;
  if (process_ > 0) waitpid(process_, nullptr, 0);
  throw base::Error("missing-tool",
                    fmt::format("cannot start {}: {}", program, std::strerror(cause)))
      .help("install the package qemu-system-arm, or name a probe's GDB server in `target`");
}

StandIn::~StandIn() {
  kill(process_, SIGKILL);
  waitpid(process_, nullptr, 0);
}

std::string StandIn::output() const { return foreign::contents_of(folder_.path() + "/log"); }

}  // namespace looprig::chip
