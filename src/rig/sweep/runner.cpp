#include "rig/sweep/runner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <set>
#include <utility>

#include "base/hash.hpp"
#include "base/names.hpp"
#include "base/text_file.hpp"
#include "checks/checker.hpp"
#include "rig/preparation.hpp"
#include "rig/sweep/replay.hpp"
#include "rig/testing/check_reader.hpp"
#include "rig/translation/translations.hpp"

namespace looprig::rig::sweep {
namespace {

using Status = Outcome::Status;

/// With fewer, each worker compiles what turns out to be worth it.
constexpr std::size_t runs_worth_compiling_all = 50;
constexpr std::size_t most_warnings = 20;

/// These keep nothing outside themselves, so one process can run them again and again.
bool is_self_contained(const Kind& kind) {
  return kind.name == "modelica" || kind.name == "table" || kind.name == "chart" ||
         kind.name == "netlist" || kind.name == "can" || kind.name == "tasks";
}

void add_note(Outcome& outcome, const std::string& note) {
  outcome.note += (outcome.note.empty() ? "" : "; ") + note;
}

/// As it is once the parts are initialised.
std::optional<double> value_of_parameter(Prepared& prepared, const std::string& name) {
  sim::Network& network = prepared.assembly.network;
  const sim::Master master(network, prepared.experiment, {});
  for (sim::PartId id = 0; id < network.size(); ++id) {
    const sim::Layout layout = network.part(id).layout();
    for (const sim::Column& column : layout.columns) {
      if (column.variability == sim::Variability::parameter &&
          network.qualified(id, column.name) == name)
        return layout.value(column, {});
    }
  }
  return std::nullopt;
}

/// A rig with its scenario, and the observers that judge it.
struct Bench {
  Description description;
  std::vector<Heading> checks = {};
  std::unique_ptr<checks::Checker> checker = {};
  std::vector<std::unique_ptr<checks::Meter>> meters = {};
  std::vector<sim::Observer*> observers = {};
};

checks::Check check_of(const Study::Requirement& requirement, const Description& description) {
  checks::Limit limit = {read_metric(description, requirement.metric)};
  (requirement.is_upper ? limit.max : limit.min) =
      checks::Formula(requirement.limit, requirement.place);
  const checks::Window window = limit.metric.window;
  return {requirement.name, std::move(limit), window, {}, requirement.place};
}

}  // namespace

std::vector<Point> pilots_of(std::span<const Point> points) {
  return {points.front(), points[points.size() / 2], points.back()};
}

class Runner::State {
 public:
  State(const RunOptions& options, const Study& study)
      : options_(options), study_(study), bench_(make_bench({})) {
    if (bench_.meters.empty() && bench_.checks.empty()) {
      throw base::Error("invalid-sweep", "there is nothing to measure")
          .help("add a metric, such as --metric 'peak(x)', or checks to the rig");
    }
    for (PartDescription& part : bench_.description.parts) {
      const Kind& kind = kind_of(part);
      // Otherwise each run would look at the source to tell its kind.
      if (kind.name == "modelica") part.options.set({"kind", Option::Type::text, kind.name});
      if (!is_self_contained(kind)) foreign_parts_.push_back(part.name);
      // Their parameters may well have the names of their keys.
      if (kind.name == "modelica" || kind.name == "fmu") continue;
      for (const std::string& key : kind.keys) keys_.push_back(base::qualified(part.name, key));
    }
  }

  void resolve(Variation& variation) {
    if (!variation.is_relative) return;
    for (const PartDescription& part : bench_.description.parts) {
      for (const Setting& setting : part.parameters) {
        if (base::qualified(part.name, setting.name) != variation.name) continue;
        variation.unit = list_of(setting, {setting.value}).unit;
        if (const auto value = number_in(setting.value, variation.unit))
          return variation.scale(*value);
      }
    }
    Description description = make_bench({}).description;
    description.run.record = {{"", variation.name, {}, variation.place}};
    variation.unit.clear();
    try {
      Prepared prepared = prepare(std::move(description), "interpreter", {});
      if (const auto value = value_of_parameter(prepared, variation.name))
        return variation.scale(*value);
    } catch (const base::Error& error) {
      if (error.diagnostic().code != "unknown-signal") throw;
    }
    throw base::Error(
        "invalid-sweep",
        variation.name + " cannot vary by a share: it is no parameter that a run records",
        variation.place)
        .help("check the name, or give the ends of its range as numbers");
  }

  void warm_up(std::span<const Point> pilots, std::size_t count, const base::Reporter& warn) {
    std::optional<base::Error> first_error;
    for (const Point& pilot : pilots) {
      try {
        Bench own;
        name_ = load(pilot, own).assembly.structure.name;
        first_error.reset();
        break;
      } catch (const base::Error& error) {
        if (!first_error) first_error = error;
      }
    }
    if (!foreign_parts_.empty()) note_foreign_parts();
    for (const base::Diagnostic& warning : std::exchange(untold_, {})) warn(warning);
    if (first_error && first_error->diagnostic().code == "type-mismatch")
      throw base::Error(*first_error).help("whole numbers vary by a list, or as integer(LOW,HIGH)");
    if (first_error) throw base::Error(*first_error);
    if (count >= runs_worth_compiling_all) translations_.compile();
  }

  Answer run(const Point& point, const std::atomic<bool>& stop) {
    Answer answer;
    Bench own;
    try {
      Prepared prepared = load(point, own);
      const Bench& bench = own.checker ? own : bench_;
      const Summary summary = simulate(prepared, bench.observers, {reporter_, {}, &stop});
      if (summary.ending != sim::Ending::cancelled) judge(bench, answer);
      if (!own.checker) spare_ = {std::move(prepared.description), point};
    } catch (const base::Error& error) {
      const base::Diagnostic& cause = error.diagnostic();
      answer.outcome.status = Status::error;
      if (cause.code == "scenario-failed") {
        judge(own.checker ? own : bench_, answer);
        answer.outcome.status = Status::failed;
      }
      add_note(answer.outcome, fmt::format("{}: {}", cause.code, cause.message));
      answer.is_refused = error.kind() == base::Error::Kind::invalid_input;
    }
    answer.warnings = std::exchange(untold_, {});
    return answer;
  }

  void run_or_throw(const Point& point) {
    Bench own;
    Prepared prepared = load(point, own);
    simulate(prepared, (own.checker ? own : bench_).observers);
  }

  const std::string& name() const { return name_; }
  bool has_foreign_parts() const { return !foreign_parts_.empty(); }
  const std::vector<Heading>& checks() const { return bench_.checks; }

  std::string fingerprint() const {
    base::Hasher hasher;
    hasher.add(command({})).add(study_.measures()).add(translations_.fingerprint());
    std::vector<std::string> paths = options_.source.inputs;
    paths.push_back(options_.source.path);
    for (const PartDescription& part : bench_.description.parts) paths.push_back(part.source);
    for (const std::string& path : paths) {
      std::error_code ignored;
      if (std::filesystem::is_regular_file(path, ignored)) hasher.add(base::read_bytes(path));
    }
    return hasher.hex();
  }

  std::string command(const Point& point) const { return replay_command(options_of(point)); }

 private:
  bool is_seed(const Assignment& value) const {
    return value.name == scenario_seed && !study_.scenario.empty();
  }

  /// Whether it names a key of a part rather than a parameter.
  bool is_key(const Assignment& value) const {
    return std::ranges::any_of(
        keys_, [&](const std::string& key) { return base::is_within(value.name, key); });
  }

  RunOptions options_of(const Point& point) const {
    RunOptions variant = options_;
    variant.scenario = study_.scenario;
    if (study_.scenario.empty()) variant.seed.reset();
    for (const Assignment& value : point) {
      if (is_seed(value)) {
        variant.seed = Option{value.name, Option::Type::word, value.value}.as_integer();
        continue;
      }
      Source& source = variant.source;
      std::vector<Assignment>& list = is_key(value) ? source.options : source.parameters;
      std::erase_if(list, [&](const Assignment& other) { return other.name == value.name; });
      list.push_back(value);
    }
    return variant;
  }

  Bench make_bench(const Point& point) const {
    Bench bench = {describe_run(options_of(point))};
    bench.description.run.record = {{"", "time"}};
    add_observers(bench);
    return bench;
  }

  void add_observers(Bench& bench) const {
    std::vector<checks::Check> all = read_check_list(bench.description).checks;
    for (const Study::Requirement& requirement : study_.requirements)
      all.push_back(check_of(requirement, bench.description));
    for (const checks::Check& check : all) {
      bench.checks.push_back({check.name});
      record_signals(bench.description, checks::formulas_of(check));
    }
    bench.checker = std::make_unique<checks::Checker>(std::move(all));
    bench.observers.push_back(bench.checker.get());
    for (const Option& table : study_.metrics) {
      checks::Metric metric = read_metric(bench.description, table);
      record_signals(bench.description, checks::formulas_of(metric));
      bench.meters.push_back(std::make_unique<checks::Meter>(std::move(metric)));
      bench.observers.push_back(bench.meters.back().get());
    }
  }

  /// Fills `own` if the common bench does not serve for this run.
  Prepared load(const Point& point, Bench& own) {
    const auto names_key = [&](const Assignment& value) { return is_key(value); };
    if (!foreign_parts_.empty() || !study_.scenario.empty() ||
        std::ranges::any_of(point, names_key)) {
      own = make_bench(point);
      return prepare(own.description, options_.engine, reporter_, &translations_);
    }
    const bool fits = spare_ && std::ranges::equal(spare_->point, point, {}, &Assignment::name,
                                                   &Assignment::name);
    Description description =
        fits ? std::move(spare_->description) : Description(bench_.description);
    spare_.reset();
    for (const Assignment& value : point) set_parameter(description, value);
    return prepare(std::move(description), options_.engine, reporter_, &translations_);
  }

  /// The requirements are the last of the checks.
  bool is_strict(const Bench& bench, std::size_t check) const {
    const std::size_t first = bench.checks.size() - study_.requirements.size();
    return check >= first && study_.requirements[check - first].is_strict;
  }

  void judge(const Bench& bench, Answer& answer) {
    Outcome& outcome = answer.outcome;
    outcome.status = Status::passed;
    for (const checks::Verdict& verdict : bench.checker->verdicts()) {
      const bool has_failed =
          verdict.is_failure() || (verdict.margin == 0 && is_strict(bench, outcome.checks.size()));
      outcome.checks.push_back({has_failed, verdict.margin});
      if (has_failed) outcome.status = Status::failed;
      if (has_failed) add_note(outcome, verdict.name + ": " + verdict.message);
      if (verdict.outcome != checks::Verdict::Outcome::skipped) continue;
      reporter_({base::Severity::warning, "skipped-check",
                 verdict.name + " compares with another level, which a sweep does not run"});
    }
    for (std::size_t i = 0; i < bench.meters.size(); ++i) {
      const checks::Meter& meter = *bench.meters[i];
      outcome.metrics.push_back(meter.value());
      answer.units.push_back(meter.unit());
      if (std::isnan(meter.value()))
        add_note(outcome, study_.metrics[i].name + ": " + meter.doubt());
    }
    for (const checks::Verdict& verdict : bench.checker->verdicts())
      answer.units.push_back(verdict.unit);
  }

  void note_foreign_parts() {
    const std::string parts =
        foreign_parts_[0].empty() ? "the part" : sim::list_names(foreign_parts_);
    reporter_(
        {base::Severity::note, "loaded-again",
         parts + " cannot be reset, so each run has a process of its own and loads that again"});
  }

  const RunOptions& options_;
  const Study& study_;
  std::set<std::string> told_;
  std::vector<base::Diagnostic> untold_;
  base::Reporter reporter_ = [this](const base::Diagnostic& diagnostic) {
    if (told_.size() < most_warnings && told_.insert(diagnostic.message).second)
      untold_.push_back(diagnostic);
  };
  Translations translations_{reporter_};
  std::vector<std::string> keys_;  ///< As `part.key`.
  std::vector<std::string> foreign_parts_;
  std::string name_;
  Bench bench_;
  /// The last run's description, which is cheaper to change than the bench's is to copy.
  struct Spare {
    Description description;
    Point point;
  };
  std::optional<Spare> spare_;
};

Runner::Runner(const RunOptions& options, const Study& study)
    : state_(std::make_unique<State>(options, study)) {}

Runner::~Runner() = default;

void Runner::resolve(Variation& variation) { state_->resolve(variation); }
void Runner::warm_up(std::span<const Point> pilots, std::size_t count, const base::Reporter& warn) {
  state_->warm_up(pilots, count, warn);
}
Answer Runner::run(const Point& point, const std::atomic<bool>& stop) {
  return state_->run(point, stop);
}
void Runner::run_or_throw(const Point& point) { state_->run_or_throw(point); }
const std::string& Runner::name() const { return state_->name(); }
bool Runner::needs_process_per_run() const { return state_->has_foreign_parts(); }
std::string Runner::fingerprint() const { return state_->fingerprint(); }
std::vector<Heading> Runner::checks() const { return state_->checks(); }
std::string Runner::command(const Point& point) const { return state_->command(point); }

}  // namespace looprig::rig::sweep
