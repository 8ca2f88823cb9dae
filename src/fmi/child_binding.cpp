#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <mutex>
#include <vector>

#include "base/diagnostic.hpp"
#include "fmi/binding.hpp"
#include "fmi/guard.hpp"

namespace looprig::fmi {
namespace {

/// Whole messages over a socket.
class Channel {
 public:
  explicit Channel(int socket) : socket_(socket) { outgoing_.reserve(incoming_.size()); }

  template <typename T>
  void put(const T& value) {
    put_bytes(&value, sizeof value);
  }
  void put_bytes(const void* data, std::size_t size) {
    if (size > 0) outgoing_.append(static_cast<const char*>(data), size);
  }
  void put_text(std::string_view text) {
    put(text.size());
    outgoing_ += text;
  }
  void put_values(const Call& call) {
    if (!is_text(call.type)) return put_bytes(call.values, call.count * size_of(call.type));
    for (std::size_t i = 0; i < call.count; ++i) put_text(call.as<std::string>()[i]);
  }

  bool send() {
    std::string_view rest = outgoing_;
    while (!rest.empty()) {
      const ssize_t count = ::send(socket_, rest.data(), rest.size(), MSG_NOSIGNAL);
      if (count < 0 && errno != EINTR) break;
      rest.remove_prefix(std::max<ssize_t>(count, 0));
    }
    outgoing_.clear();
    return rest.empty();
  }

  /// Once the other side has gone, all that is taken is zero.
  bool is_open() const { return is_open_; }

  template <typename T>
  T take() {
    T value{};
    take_bytes(&value, sizeof value);
    return value;
  }
  void take_bytes(void* data, std::size_t size) {
    auto* place = static_cast<char*>(data);
    while (size > 0 && (!unread_.empty() || refill())) {
      const std::size_t count = unread_.copy(place, size);
      unread_.remove_prefix(count);
      place += count;
      size -= count;
    }
  }
  void take_text(std::string& text) {
    text.resize(take<std::size_t>());
    take_bytes(text.data(), text.size());
  }
  void take_values(const Call& call) {
    if (!is_text(call.type)) return take_bytes(call.values, call.count * size_of(call.type));
    for (std::size_t i = 0; i < call.count; ++i) take_text(call.as<std::string>()[i]);
  }

 private:
  bool refill() {
    ssize_t count = 0;
    do {
      count = ::recv(socket_, incoming_.data(), incoming_.size(), 0);
    } while (count < 0 && errno == EINTR);
    is_open_ = count > 0;
    if (is_open_) unread_ = {incoming_.data(), static_cast<std::size_t>(count)};
    return is_open_;
  }

  int socket_;
  bool is_open_ = true;
  std::string outgoing_;
  std::vector<char> incoming_ = std::vector<char>(1 << 16);
  std::string_view unread_;
};

enum class Reply : std::uint8_t { none, log, done };

/// The child's side. It tells its progress through shared memory, which outlives a crash.
class Server final : Log {
 public:
  Server(const Launch& launch, int socket) : channel_(socket), binding_(bind_here(launch, *this)) {}

  void serve(volatile std::size_t& progress) {
    while (receive()) {
      const Call* volatile running = nullptr;
      Status status = Status::ok;
      for (std::size_t i = 0; i < calls_.size() && status == Status::ok; ++i) {
        progress = i;
        status = binding_->perform({&calls_[i], 1}, running);
      }
      if (calls_.back().op >= Op::terminate) std::fflush(nullptr);
      const std::lock_guard lock(sending_);
      channel_.put(Reply::done);
      channel_.put(status);
      for (const Call& call : calls_) {
        if (call.op != Op::set) channel_.put_values(call);
      }
      channel_.send();
    }
  }

 private:
  struct Storage {
    std::vector<Reference> references;
    std::vector<std::uint64_t> numbers;
    std::vector<std::string> texts;
  };

  bool receive() {
    calls_.resize(channel_.take<std::size_t>());
    storage_.resize(std::max(storage_.size(), calls_.size()));
    for (std::size_t i = 0; i < calls_.size(); ++i) {
      Call& call = calls_[i] = channel_.take<Call>();
      Storage& own = storage_[i];
      own.references.resize(call.references.size());
      channel_.take_bytes(own.references.data(), call.references.size_bytes());
      call.references = own.references;
      own.texts.resize(is_text(call.type) ? call.count : 0);
      own.numbers.resize(call.count);
      call.values = is_text(call.type) ? static_cast<void*>(own.texts.data()) : own.numbers.data();
      if (call.op != Op::get) channel_.take_values(call);
    }
    return channel_.is_open();
  }

  void write(Status status, std::string_view message) override {
    const std::lock_guard lock(sending_);
    channel_.put(Reply::log);
    channel_.put(status);
    channel_.put_text(message);
    channel_.send();
  }

  Channel channel_;
  std::mutex sending_;
  std::unique_ptr<Binding> binding_;
  std::vector<Call> calls_;
  std::vector<Storage> storage_;
};

[[noreturn]] void be_child(const Launch& launch, int socket, volatile std::size_t& progress) {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  remove_guard_handlers();
  // The parent decides what an interruption means.
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, SIG_IGN);
  // An FMU that calls exit must not run the parent's clean-up.
  ::on_exit([](int status, void*) { ::_exit(status); }, nullptr);
  constexpr int own = STDERR_FILENO + 1;
  if (socket != own) ::dup3(socket, own, O_CLOEXEC);
  ::closefrom(own + 1);
  Server(launch, own).serve(progress);
  ::_exit(0);
}

base::Error cannot_start(const Launch& launch) {
  return base::Error("fmu-failed", fmt::format("cannot start a process for {}: {}", launch.name,
                                               std::strerror(errno)))
      .during_run();
}

class Child final : public Binding {
 public:
  Child(const Launch& launch, Log& log) : log_(log) {
    std::array<int, 2> ends{};
    void* shared = ::mmap(nullptr, sizeof *progress_, PROT_READ | PROT_WRITE,
                          MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED ||
        ::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
      throw cannot_start(launch);
    }
    progress_ = static_cast<std::size_t*>(shared);
    std::fflush(nullptr);
    process_ = ::fork();
    if (process_ == 0) be_child(launch, ends[1], *progress_);
    if (process_ < 0) throw cannot_start(launch);
    ::close(ends[1]);
    socket_ = ends[0];
    channel_ = Channel(socket_);
  }

  ~Child() override {
    reap();
    ::close(socket_);
    ::munmap(progress_, sizeof *progress_);
  }

  Status perform(std::span<const Call> calls, const Call* volatile& running) override {
    if (calls.empty()) return Status::ok;
    // A list holds at most one call that takes long, and a time-out is laid at its door.
    const auto step = std::ranges::find(calls, Op::step, &Call::op);
    running = step != calls.end() ? &*step : &calls.back();
    channel_.put(calls.size());
    for (const Call& call : calls) {
      channel_.put(call);
      channel_.put_bytes(call.references.data(), call.references.size_bytes());
      if (call.op != Op::get) channel_.put_values(call);
    }
    channel_.send();
    const Status status = await(calls);
    running = &calls[std::min(*progress_, calls.size() - 1)];
    return status;
  }

  std::string fate() override {
    if (channel_.is_open()) return {};
    const int status = reap();
    if (WIFSIGNALED(status)) return fmt::format("crashed ({})", ::strsignal(WTERMSIG(status)));
    return fmt::format("called exit({})", WEXITSTATUS(status));
  }

 private:
  Status await(std::span<const Call> calls) {
    while (true) {
      const auto reply = channel_.take<Reply>();
      const auto status = channel_.take<Status>();
      if (reply == Reply::log) {
        channel_.take_text(message_);
        log_.write(status, message_);
        continue;
      }
      for (const Call& call : calls) {
        if (reply == Reply::done && call.op != Op::set) channel_.take_values(call);
      }
      return reply == Reply::done && channel_.is_open() ? status : Status::fatal;
    }
  }

  /// A process that is already ending keeps its own status.
  int reap() {
    int status = 0;
    if (process_ <= 0) return status;
    ::kill(process_, SIGKILL);
    while (::waitpid(process_, &status, 0) < 0 && errno == EINTR) {
    }
    process_ = 0;
    return status;
  }

  Log& log_;
  pid_t process_ = 0;
  int socket_ = -1;
  std::size_t* progress_ = nullptr;
  Channel channel_{-1};
  std::string message_;
};

}  // namespace

std::unique_ptr<Binding> bind_in_child(const Launch& launch, Log& log) {
  return std::make_unique<Child>(launch, log);
}

}  // namespace looprig::fmi
