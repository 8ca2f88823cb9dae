#pragma once

#include <array>

#include "base/diagnostic.hpp"
#include "fmi/guard.hpp"
#include "fmi/surroundings.hpp"

namespace looprig::fmi {

/// A running FMU, which cannot end the program, stall it, or change its surroundings.
class Instance final : Log {
 public:
  /// `shown` names the FMU's file, and `timeout` is that of `perform_guarded`. `warn` receives its
  /// first warnings, on the thread that calls it. Nothing is loaded before `Op::instantiate`.
  Instance(Launch launch, std::string shown, double timeout, base::Reporter warn);
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance() override;

  /// False if one fails, and then `failure` says why. After worse than a refusal, all fail.
  bool perform(std::span<const Call> calls) {
    if (needs_care_ || calls.empty() || calls.back().op >= Op::instantiate)
      return perform_with_care(calls);
    const Outcome outcome = perform_guarded(*binding_, calls, running_, timeout_);
    return outcome.status == Status::ok || fail(outcome);
  }
  bool perform(const Call& call) { return perform({&call, 1}); }

  /// It has crashed, hung, or returned a fatal status.
  bool is_dead() const { return health_ == Health::dead; }
  base::Error failure() const;
  /// An error about this FMU, with its last log lines. `what` follows its name.
  base::Error error(std::string code, const std::string& what) const;

  /// Whether calls on it may run beside those on other FMUs.
  bool suits_threads() const { return !has_own_surroundings_; }

 private:
  enum class Health : std::uint8_t { sound, failed, dead };

  static constexpr std::size_t kept_lines = 8;

  bool perform_with_care(std::span<const Call> calls);
  bool fail(const Outcome& outcome);
  void write(Status status, std::string_view message) override;

  Launch launch_;
  std::string shown_;
  double timeout_;
  base::Reporter warn_;
  std::unique_ptr<Binding> binding_;
  const Call* volatile running_ = nullptr;

  bool needs_care_ = true;
  Health health_ = Health::sound;
  bool has_own_surroundings_ = false;
  int watched_steps_ = 0;
  Outcome outcome_;
  Call failed_call_;
  std::string fate_;

  std::array<std::array<char, 400>, kept_lines> lines_ = {};
  std::size_t line_count_ = 0;
  int warning_count_ = 0;
  Surroundings ours_;
  Surroundings theirs_;
};

}  // namespace looprig::fmi
