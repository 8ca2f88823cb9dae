#include "rig/sweep/workers.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <utility>

#include "base/cores.hpp"
#include "base/diagnostic.hpp"

namespace looprig::rig::sweep {
namespace {

constexpr std::size_t idle = ~std::size_t{0};
constexpr std::size_t most_jobs = 1024;
constexpr int milliseconds_between_looks = 50;
constexpr int milliseconds_between_errands = 2;
constexpr int milliseconds_to_gather = 20;
constexpr std::size_t bytes_worth_waking_for = 16 << 10;
/// A worker that does not stop when told to, as within foreign code, is killed after this long.
constexpr int milliseconds_of_grace = 2000;

/// The memory that all processes share. Workers help themselves to tasks, and never wait for one.
struct Board {
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> stop = false;
  std::array<std::atomic<std::size_t>, most_jobs> current;
};

struct Header {
  std::size_t index = 0;
  std::size_t size = 0;
  std::size_t is_accident = 0;
};

base::Error refusal() {
  return base::Error("no-worker", fmt::format("cannot start a worker: {}", std::strerror(errno)))
      .help("try fewer --jobs")
      .during_run();
}

void send(int pipe, const Header& header, const std::string& bytes) {
  std::string message(reinterpret_cast<const char*>(&header), sizeof header);
  message += bytes;
  for (std::size_t done = 0; done < message.size();) {
    const ssize_t written = write(pipe, message.data() + done, message.size() - done);
    if (written < 0 && errno != EINTR) _exit(1);
    done += std::max<ssize_t>(written, 0);
  }
}

std::string death(int status) {
  return WIFSIGNALED(status)
             ? fmt::format("its process died: {}", strsignal(WTERMSIG(status)))
             : fmt::format("its process exited with status {}", WEXITSTATUS(status));
}

class Crew {
 public:
  Crew(std::size_t count, const WorkerOptions& options, const Task& task)
      : count_(count), options_(options), task_(task) {
    void* memory =
        mmap(nullptr, sizeof(Board), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) throw refusal();
    board_ = new (memory) Board;
    const std::size_t jobs = options.jobs > 0 ? options.jobs : base::usable_cores();
    workers_.resize(std::min({jobs, count, most_jobs}));
  }
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  ~Crew() {
    for (const Worker& worker : workers_) {
      if (worker.process == 0) continue;
      kill(worker.process, SIGKILL);
      waitpid(worker.process, nullptr, 0);
      close(worker.pipe);
    }
    munmap(board_, sizeof(Board));
  }

  void run(const std::function<void(Delivery)>& receive) {
    std::vector<pollfd> pipes(workers_.size());
    for (int waited = 0; waited < milliseconds_of_grace && fill_vacancies();) {
      for (std::size_t i = 0; i < pipes.size(); ++i) pipes[i] = {workers_[i].pipe, POLLIN, 0};
      const int patience =
          options_.meanwhile ? milliseconds_between_errands : milliseconds_between_looks;
      const bool is_silent = poll(pipes.data(), pipes.size(), patience) == 0;
      waited += is_silent && board_->stop ? patience : 0;
      if (options_.meanwhile) options_.meanwhile();
      for (std::size_t i = 0; i < pipes.size(); ++i) {
        // A process that a worker has started may hold its pipe open, so silence is looked into.
        if (workers_[i].process != 0 && (pipes[i].revents != 0 || is_silent))
          attend(i, is_silent, receive);
      }
      if (std::exchange(bytes_read_, 0) < bytes_worth_waking_for) let_answers_gather(pipes);
    }
  }

 private:
  struct Worker {
    pid_t process = 0;
    int pipe = -1;
    std::string unread = {};
    std::size_t last_answered = idle;
  };

  /// Waking for each short answer would take a core from the workers. One that ends cuts this
  /// short.
  void let_answers_gather(std::vector<pollfd>& pipes) const {
    for (std::size_t i = 0; i < pipes.size(); ++i) {
      if (workers_[i].process == 0) return;
      pipes[i].events = 0;
    }
    poll(pipes.data(), pipes.size(),
         options_.meanwhile ? milliseconds_between_errands : milliseconds_to_gather);
  }

  /// Whether any worker is left.
  bool fill_vacancies() {
    if (options_.cancel != nullptr && options_.cancel->load()) board_->stop = true;
    for (std::size_t i = 0; i < workers_.size(); ++i) {
      if (workers_[i].process == 0 && !board_->stop && board_->next < count_) start(i);
    }
    return std::ranges::any_of(workers_, [](const Worker& worker) { return worker.process != 0; });
  }

  void start(std::size_t place) {
    std::array<int, 2> ends = {};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) throw refusal();
    board_->current[place] = idle;
    std::fflush(nullptr);
    const pid_t parent = getpid();
    const pid_t process = fork();
    if (process == 0) {
      close(ends[0]);
      if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent) work(place, ends[1]);
      std::fflush(nullptr);
      _exit(0);
    }
    close(ends[1]);
    if (process < 0) {
      close(ends[0]);
      throw refusal();
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    workers_[place] = {process, ends[0]};
  }

  void work(std::size_t place, int pipe) noexcept {
    // A terminal interrupts the whole group, and the parent decides what follows.
    std::signal(SIGINT, SIG_IGN);
    for (std::size_t index = 0; !board_->stop && (index = board_->next++) < count_;) {
      board_->current[place] = index;
      std::string bytes;
      bool is_accident = false;
      try {
        bytes = task_(index, board_->stop);
      } catch (const std::exception& error) {
        bytes = error.what();
        is_accident = true;
      }
      if (!board_->stop) send(pipe, {index, bytes.size(), is_accident ? 1U : 0U}, bytes);
      if (options_.process_per_task) return;
    }
  }

  /// Whether the pipe is still open.
  bool drain(Worker& worker) {
    std::array<char, 1 << 16> buffer;  // NOLINT(*-member-init): `read` fills it.
    for (;;) {
      const ssize_t size = read(worker.pipe, buffer.data(), buffer.size());
      if (size <= 0) return size < 0;
      worker.unread.append(buffer.data(), size);
      bytes_read_ += size;
      if (size < std::ssize(buffer)) return true;
    }
  }

  static void deliver(Worker& worker, const std::function<void(Delivery)>& receive) {
    std::size_t at = 0;
    for (Header header; worker.unread.size() - at >= sizeof header;) {
      std::memcpy(&header, worker.unread.data() + at, sizeof header);
      if (worker.unread.size() - at - sizeof header < header.size) break;
      Delivery delivery = {header.index};
      (header.is_accident != 0 ? delivery.accident : delivery.bytes) =
          worker.unread.substr(at + sizeof header, header.size);
      at += sizeof header + header.size;
      worker.last_answered = header.index;
      receive(std::move(delivery));
    }
    worker.unread.erase(0, at);
  }

  void attend(std::size_t place, bool is_silent, const std::function<void(Delivery)>& receive) {
    Worker& worker = workers_[place];
    const bool is_open = drain(worker);
    deliver(worker, receive);
    int status = 0;
    if (is_open && !is_silent) return;
    const pid_t ended = waitpid(worker.process, &status, is_open ? WNOHANG : 0);
    if (ended == 0 || (ended < 0 && errno == EINTR)) return;
    drain(worker);
    close(worker.pipe);
    worker.process = 0;
    worker.pipe = -1;
    deliver(worker, receive);
    const std::size_t index = board_->current[place];
    if (index != idle && index != worker.last_answered && !board_->stop)
      receive({.index = index, .accident = death(status)});
  }

  std::size_t count_;
  const WorkerOptions& options_;
  const Task& task_;
  Board* board_ = nullptr;
  std::size_t bytes_read_ = 0;
  std::vector<Worker> workers_;
};

}  // namespace

void run_in_workers(std::size_t count, const WorkerOptions& options, const Task& task,
                    const std::function<void(Delivery)>& receive) {
  Crew(count, options, task).run(receive);
}

std::vector<std::string> run_in_workers(std::size_t count, int jobs,
                                        const std::function<std::string(std::size_t)>& task) {
  std::vector<std::string> answers(count);
  run_in_workers(
      count, {.jobs = jobs},
      [&](std::size_t index, const std::atomic<bool>&) { return task(index); },
      [&](Delivery delivery) {
        if (!delivery.accident.empty()) {
          throw base::Error("worker-failed",
                            fmt::format("run {}: {}", delivery.index + 1, delivery.accident))
              .during_run();
        }
        answers[delivery.index] = std::move(delivery.bytes);
      });
  return answers;
}

}  // namespace looprig::rig::sweep
