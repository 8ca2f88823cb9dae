#include "fmi/instance.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cfenv>
#include <cstring>

#include "base/time.hpp"

namespace looprig::fmi {
namespace {

/// Looking at the surroundings costs more than a small FMU's step, so only the first are watched.
constexpr int steps_to_watch = 8;
constexpr int most_warnings = 10;

}  // namespace

Instance::Instance(Launch launch, std::string shown, double timeout, base::Reporter warn)
    : launch_(std::move(launch)),
      shown_(std::move(shown)),
      timeout_(timeout),
      warn_(std::move(warn)),
      binding_(launch_.is_isolated ? bind_in_child(launch_, *this) : bind_here(launch_, *this)) {
  ours_.capture();
}

Instance::~Instance() {
  perform(Call{Op::free});
  ours_.restore();
}

/// An FMU that has changed the surroundings gets them as it left them, for its own calls alone.
bool Instance::perform_with_care(std::span<const Call> calls) {
  if (calls.empty()) return true;
  if (health_ == Health::dead || (health_ == Health::failed && calls.back().op != Op::free))
    return false;
  if (has_own_surroundings_) theirs_.restore();
  // A library built with -ffast-math changes the modes as it is loaded.
  femode_t modes = {};
  fegetmode(&modes);
  const Outcome outcome = perform_guarded(*binding_, calls, running_, timeout_);
  fesetmode(&modes);
  if (!launch_.is_isolated) {
    theirs_.capture();
    has_own_surroundings_ = theirs_ != ours_;
    if (has_own_surroundings_) ours_.restore();
  }
  watched_steps_ += std::ranges::any_of(calls,
                                        [](const Call& call) {
                                          return call.op == Op::step || call.op == Op::set_time ||
                                                 call.op == Op::activate;
                                        }) &&
                    watched_steps_ < steps_to_watch;
  needs_care_ = has_own_surroundings_ || watched_steps_ < steps_to_watch;
  return outcome.status == Status::ok || fail(outcome);
}

bool Instance::fail(const Outcome& outcome) {
  outcome_ = outcome;
  failed_call_ = *running_;
  if (outcome.status == Status::discard) return false;
  needs_care_ = true;
  health_ = outcome.status == Status::fatal ? Health::dead : Health::failed;
  if (health_ == Health::dead && outcome.end == Outcome::End::returned) fate_ = binding_->fate();
  return false;
}

base::Error Instance::failure() const {
  const std::string function = function_name(failed_call_, launch_.version);
  const auto died = [&](const std::string& how) {
    base::Error death = error("fmu-crashed", how + " in " + function);
    if (launch_.is_isolated) return death;
    return std::move(death).help(
        "isolate = true, or --isolate, keeps it from harming the other parts");
  };
  switch (outcome_.end) {
    case Outcome::End::crashed:
      return died(fmt::format("crashed ({})", ::strsignal(outcome_.code)));
    case Outcome::End::exited: return died(fmt::format("called exit({})", outcome_.code));
    case Outcome::End::interrupted: return error("fmu-hung", "was interrupted in " + function);
    case Outcome::End::timed_out:
      return error("fmu-hung", fmt::format("has not returned from {} within {}", function,
                                           base::format_seconds(timeout_)))
          .help("if it is only slow, raise its timeout, or --timeout");
    case Outcome::End::returned: break;
  }
  if (!fate_.empty()) return died(fate_);
  const char* answer = outcome_.status == Status::discard ? "a refusal"
                       : outcome_.status == Status::error ? "an error"
                                                          : "a fatal error";
  return error("fmu-failed", fmt::format("returned {} from {}", answer, function));
}

base::Error Instance::error(std::string code, const std::string& what) const {
  base::Error error = base::Error(std::move(code), shown_ + " " + what).during_run();
  if (line_count_ == 0) return error;
  std::string text = "its last log lines:";
  for (std::size_t i = line_count_ - std::min(line_count_, kept_lines); i < line_count_; ++i) {
    text += fmt::format("\n       {}", lines_[i % kept_lines].data());
  }
  return std::move(error).help(text);
}

void Instance::write(Status status, std::string_view message) {
  message = message.substr(0, message.find_last_not_of(" \r\n") + 1);
  auto& line = lines_[line_count_++ % kept_lines];
  const std::size_t length = message.copy(line.data(), line.size() - 1);
  line[length] = '\0';
  std::replace_if(
      line.begin(), line.begin() + length, [](unsigned char letter) { return letter < ' '; }, ' ');
  const bool is_warning = status == Status::warning;
  const bool is_shown = launch_.logs_everything || (is_warning && warning_count_ < most_warnings);
  if (!is_shown || !warn_) return;
  base::Diagnostic note = {is_warning ? base::Severity::warning : base::Severity::note, "fmu-log",
                           fmt::format("{}: {}", launch_.name, line.data())};
  if (!launch_.logs_everything && ++warning_count_ == most_warnings) {
    note.help.emplace_back("its further warnings are shown only with --fmu-log");
  }
  warn_(note);
}

}  // namespace looprig::fmi
