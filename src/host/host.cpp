#include "host/host.hpp"

#include <fmt/core.h>

#include <set>

#include "base/limits.hpp"
#include "base/sized_archive.hpp"
#include "foreign/module.hpp"
#include "host/format.hpp"
#include "host/solver.hpp"
#include "ir/unknowns.hpp"

namespace looprig::host {
namespace {

using ir::Cell;
using Kind = Failure::Kind;

/// Every text stays for the whole run. Short ones do not count, so that a long run may log lines.
constexpr std::size_t longest_short_text = 1024;
constexpr std::size_t most_long_text_bytes = std::size_t{256} << 20;

std::unique_ptr<Solver> make_solver(const Shared& shared, std::uint32_t system) {
  switch (shared.program.systems[system].kind) {
    case ir::System::Kind::linear: return make_linear_solver(shared, system);
    case ir::System::Kind::nonlinear: return make_nonlinear_solver(shared, system);
    case ir::System::Kind::switching: return make_switching_solver(shared, system);
    default: return make_pivoting_solver(shared, system);
  }
}

base::Error unsolved(Kind kind, const ir::System& system) {
  constexpr std::size_t most_names = 8;
  const std::string names = ir::list_unknowns(system, most_names);
  if (kind == Kind::inconsistent) {
    return base::Error("singular-loop",
                       fmt::format("the linear equations for {} have no solution", names),
                       system.place)
        .help("is a coefficient zero, or does an ideal switch short a source or cut a current?");
  }
  if (kind == Kind::diverged) {
    return base::Error("nonlinear-loop",
                       fmt::format("no solution was found to the equations for {}", names),
                       system.place)
        .help("if there is one, `start` and `nominal` values near it help to find it");
  }
  return base::Error("switching-loop",
                     fmt::format("no values of {} agree with their own effects", names),
                     system.place)
      .help("a switch that undoes its own cause needs hysteresis, a state or `pre` in the loop");
}

}  // namespace

struct Host::State {
  State(const ir::Program& program, base::Reporter given)
      : shared{program, ir::slot_offsets(program)},
        reporter(std::move(given)),
        externals(program.externals, base::Cache::of_user()),
        warned(program.messages.size()) {}

  void report_foreign(const base::Diagnostic& diagnostic) {
    constexpr std::size_t most_warnings = 100;
    if (diagnostic.severity == base::Severity::warning &&
        (foreign_warnings.size() >= most_warnings ||
         !foreign_warnings.insert(diagnostic.message).second)) {
      return;
    }
    if (reporter) reporter(diagnostic);
  }

  base::Error describe(const Failure& failure) {
    const ir::Program& program = shared.program;
    switch (failure.kind) {
      case Kind::none: return {"internal", "a routine was abandoned without a cause"};
      case Kind::exhausted: return {"out-of-memory", "there is no memory left to solve a loop"};
      case Kind::external: return externals[failure.index].error();
      case Kind::message: {
        const ir::Message& message = program.messages[failure.index];
        return {message.code, texts[failure.text], message.place};
      }
      case Kind::overran:
        if (failure.index == ir::absent) return too_much_text();
        return {"endless-function", fmt::format("`{}` does not end: it loops or recurses too long",
                                                program.routines[failure.index].name)};
      default: return unsolved(failure.kind, program.systems[failure.index]);
    }
  }

  /// `format` cannot abandon its routine, so a bad conversion shows in the text and as a warning.
  Cell format(ir::Type type, Cell value, Cell conversion) {
    if (format_number(type, value, texts[conversion], scratch)) return texts.intern(scratch);
    report_foreign({base::Severity::warning, "invalid-format",
                    fmt::format("`{}` is not a format for a number", texts[conversion])});
    return texts.intern(fmt::format("<invalid format {}>", texts[conversion]));
  }

  /// Past a limit it fails as an endless loop does, which no solver tries again.
  Cell concatenate(Cell a, Cell b) {
    const std::size_t length = texts[a].size() + texts[b].size();
    if (length <= base::longest_text && long_text_bytes <= most_long_text_bytes) {
      const std::size_t count = texts.size();
      const Cell text = texts.intern(scratch.assign(texts[a]).append(texts[b]));
      if (texts.size() > count && length > longest_short_text) long_text_bytes += length;
      return text;
    }
    shared.failure = {Kind::overran, ir::absent};
    return {-1};
  }

  base::Error too_much_text() const {
    if (long_text_bytes <= most_long_text_bytes) return base::too_long_a_text();
    return {"limit", fmt::format("the long strings of this run take more than {} MiB",
                                 most_long_text_bytes >> 20)};
  }

  Shared shared;
  base::Reporter reporter;
  base::Reporter foreign_reporter = [this](const base::Diagnostic& diagnostic) {
    report_foreign(diagnostic);
  };
  foreign::TextTable texts;
  foreign::Module externals;
  std::vector<std::unique_ptr<Solver>> solvers;
  int solves_in_progress = 0;
  std::vector<bool> warned;
  std::set<std::string> foreign_warnings;
  std::optional<std::string> termination;
  std::string scratch;
  std::size_t long_text_bytes = 0;
};

Host::Host(const ir::Program& program, base::Reporter reporter)
    : state_(std::make_unique<State>(program, std::move(reporter))) {
  for (const std::string& text : program.strings) state_->texts.append(text);
  state_->texts.intern("");
  std::size_t unknowns = 0;
  for (std::uint32_t system = 0; system < program.systems.size(); ++system) {
    state_->solvers.push_back(make_solver(state_->shared, system));
    unknowns += program.systems[system].size;
  }
  state_->shared.snapshot.resize(unknowns);
}

Host::~Host() = default;

bool Host::solve(std::uint32_t system, Cell* block, ir::Engine& engine) noexcept {
  State& state = *state_;
  if (state.solves_in_progress++ == 0) state.shared.failure = {};
  bool solved = false;
  try {
    solved = state.solvers[system]->solve({block, engine, *this, state.shared});
  } catch (const std::bad_alloc&) {
    state.shared.failure = {Kind::exhausted};
  }
  --state.solves_in_progress;
  return solved;
}

bool Host::call_external(std::uint32_t external, const Cell* arguments, Cell& result) noexcept {
  State& state = *state_;
  foreign::Function& function = state.externals[external];
  if (function.call(arguments, result, state.texts, state.foreign_reporter)) {
    if (function.ends_run() && !state.termination) state.termination = "the model exits";
    return true;
  }
  state.shared.failure = {Kind::external, external};
  return false;
}

bool Host::report(std::uint32_t message, Cell text) noexcept {
  State& state = *state_;
  const ir::Message& raised = state.shared.program.messages[message];
  if (raised.kind == ir::Message::Kind::error) {
    state.shared.failure = {Kind::message, message, text};
    return false;
  }
  if (raised.kind == ir::Message::Kind::terminate) {
    if (!state.termination) state.termination = state.texts[text];
  } else if (!state.warned[message]) {
    state.warned[message] = true;
    if (state.reporter) {
      state.reporter({base::Severity::warning, raised.code, state.texts[text], raised.place});
    }
  }
  return true;
}

Cell Host::text_operation(ir::Op op, ir::Type type, Cell a, Cell b) noexcept {
  State& state = *state_;
  if (op == ir::Op::format) return state.format(type, a, b);
  if (op == ir::Op::concatenate) return state.concatenate(a, b);
  const int order = state.texts[a].compare(state.texts[b]);
  return {static_cast<int>(order > 0) - static_cast<int>(order < 0)};
}

void Host::overran(ir::RoutineId routine) noexcept {
  state_->shared.failure = {Kind::overran, routine};
}

base::Error Host::error() const {
  const Shared& shared = state_->shared;
  base::Error error = state_->describe(shared.failure);
  if (shared.failure.kind >= Kind::inconsistent && shared.cause.kind != Kind::none) {
    const base::Diagnostic cause = state_->describe(shared.cause).diagnostic();
    const std::string place =
        cause.place.line > 0 ? fmt::format(" ({}:{})", cause.place.path, cause.place.line) : "";
    error = std::move(error).help(fmt::format("a trial failed: {}{}", cause.message, place));
  }
  return std::move(error).during_run();
}

const std::optional<std::string>& Host::termination() const { return state_->termination; }
void Host::clear_termination() { state_->termination.reset(); }
const std::string& Host::text(Cell string) const { return state_->texts[string]; }
Cell Host::intern(std::string_view text) { return state_->texts.intern(text); }
const Counters& Host::counters() const { return state_->shared.counters; }
const foreign::Module& Host::externals() const { return state_->externals; }

void Host::archive(base::StateArchive& archive) {
  State& state = *state_;
  std::size_t count = state.texts.size();
  bool terminated = state.termination.has_value();
  std::string text = state.termination.value_or("");
  archive(count, terminated);
  base::archive_sized(archive, text);
  if (terminated) state.termination = text;
  // The texts that both hosts have are the same, since both have begun the same run.
  for (std::size_t i = 0; i < count; ++i) {
    text = state.texts[{static_cast<std::int64_t>(i)}];
    base::archive_sized(archive, text);
    if (i >= state.texts.size()) state.texts.append(text);
  }
  state.externals.archive(archive);
}

}  // namespace looprig::host
