#include "fmi/guard.hpp"

#include <pthread.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>
#include <cstdlib>
#include <ctime>

namespace looprig::fmi {
namespace {

constexpr std::array fault_signals = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
constexpr std::size_t signal_stack_size = 1 << 16;
/// The timer is wound once in each second of the clock, and not for every call.
constexpr double slack_seconds = 1.05;

/// Signal handlers can reach nothing but static storage.
struct Thread {
  void* way_out[5];
  volatile bool is_inside;
  bool is_prepared;
  Outcome outcome;
  timer_t timer;
  void* stack;
  double timeout;  ///< That the timer was wound for.
  std::time_t wound_at;
};
thread_local Thread thread;
std::array<struct sigaction, NSIG> earlier_actions;

int timer_signal() { return SIGRTMIN + 3; }

[[noreturn, gnu::noinline]] void escape(Outcome::End end, int code) {
  thread.is_inside = false;
  thread.outcome = {end, Status::fatal, code};
  __builtin_longjmp(thread.way_out, 1);
}

/// No handler has returned, so its signal is still blocked.
void unblock_signals() {
  sigset_t none;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, nullptr);
}

void on_fault(int signal, siginfo_t* details, void* /*context*/) {
  if (thread.is_inside) escape(Outcome::End::crashed, signal);
  sigaction(signal, &earlier_actions[signal], nullptr);
  // A faulting instruction raises its signal again by itself.
  if (details->si_code <= 0 || signal == SIGTRAP) raise(signal);
}

void on_timer(int /*signal*/) {
  if (thread.is_inside) escape(Outcome::End::timed_out, 0);
}

void on_exit_called(int status, void* /*argument*/) {
  if (!thread.is_inside) return;
  on_exit(on_exit_called, nullptr);
  escape(Outcome::End::exited, status);
}

void install_handlers() {
  struct sigaction action = {};
  action.sa_sigaction = on_fault;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  for (const int signal : fault_signals) sigaction(signal, &action, &earlier_actions[signal]);
  action.sa_handler = on_timer;
  action.sa_flags = SA_RESTART | SA_ONSTACK;
  sigaction(timer_signal(), &action, nullptr);
  on_exit(on_exit_called, nullptr);
}

void release_thread(void* /*value*/) {
  timer_delete(thread.timer);
  const stack_t none = {.ss_sp = nullptr, .ss_flags = SS_DISABLE, .ss_size = 0};
  sigaltstack(&none, nullptr);
  std::free(thread.stack);
}

/// A timer, unlike a watching thread, leaves malloc without locks for a crash to hold.
void prepare_thread() {
  static const pthread_key_t ending = [] {
    install_handlers();
    pthread_key_t key = {};
    pthread_key_create(&key, release_thread);
    return key;
  }();
  pthread_setspecific(ending, &thread);
  thread.is_prepared = true;
  // The FMU may have overflowed the ordinary stack.
  thread.stack = std::malloc(signal_stack_size);
  const stack_t stack = {.ss_sp = thread.stack, .ss_flags = 0, .ss_size = signal_stack_size};
  sigaltstack(&stack, nullptr);
  sigevent event = {};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = timer_signal();
  event._sigev_un._tid = gettid();
  timer_create(CLOCK_MONOTONIC, &event, &thread.timer);
}

/// The signal comes only if no call begins for a whole time-out, so it never disturbs a healthy
/// FMU.
[[gnu::noinline]] void wind_timer(std::time_t now, double timeout) {
  if (!thread.is_prepared) prepare_thread();
  const double wait = timeout > 0 ? std::fmin(timeout + slack_seconds, 1e9) : 0;
  itimerspec setting = {};
  setting.it_value = {static_cast<time_t>(wait),
                      static_cast<long>((wait - std::floor(wait)) * 1e9)};
  timer_settime(thread.timer, 0, &setting, nullptr);
  thread.timeout = timeout;
  thread.wound_at = now;
}

}  // namespace

Outcome perform_guarded(Binding& binding, std::span<const Call> calls,
                        const Call* volatile& running, double timeout) {
  const std::time_t now = std::time(nullptr);
  if (now != thread.wound_at || timeout != thread.timeout) [[unlikely]]
    wind_timer(now, timeout);
  if (__builtin_setjmp(thread.way_out) != 0) {
    unblock_signals();
    thread.wound_at = 0;
    return thread.outcome;
  }
  thread.is_inside = true;
  const Status status = binding.perform(calls, running);
  thread.is_inside = false;
  return {.status = status};
}

void interrupt_guarded_call() {
  if (thread.is_inside) escape(Outcome::End::interrupted, 0);
}

void remove_guard_handlers() {
  for (const int signal : fault_signals) std::signal(signal, SIG_DFL);
}

}  // namespace looprig::fmi
