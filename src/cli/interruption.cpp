#include "cli/interruption.hpp"

#include <chrono>
#include <csignal>

#include "rig/rig.hpp"

namespace looprig::cli {
namespace {

using Clock = std::chrono::steady_clock;

/// A signal handler can reach nothing but static storage.
struct Request {
  std::atomic<bool> made = false;
  std::atomic<int> signal = 0;
  std::atomic<Clock::time_point> time;
} request;

void handle(int signal) {
  if (!request.made) {
    request.signal = signal;
    request.time = Clock::now();
    request.made = true;
  } else if (Clock::now() - request.time.load() > std::chrono::seconds(1)) {
    // Not at once, since `timeout` and `make` can deliver one interruption twice.
    rig::abandon_stuck_part();
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }
}

}  // namespace

const std::atomic<bool>* Interruption::requested() { return &request.made; }

int Interruption::exit_status() { return 128 + request.signal; }

void Interruption::begin(const sim::Layout&) {
  std::signal(SIGINT, handle);
  std::signal(SIGTERM, handle);
  // Under nohup a hang-up stays ignored.
  if (std::signal(SIGHUP, handle) == SIG_IGN) std::signal(SIGHUP, SIG_IGN);
}

}  // namespace looprig::cli
