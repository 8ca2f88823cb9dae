#include "looprig/rig.hpp"

#include <fmt/core.h>

#include <atomic>

#include "api/caller.hpp"
#include "api/errors.hpp"
#include "api/own_kind.hpp"
#include "api/recording.hpp"
#include "api/simulation.hpp"
#include "api/sweep_table.hpp"
#include "base/limits.hpp"
#include "rig/overwriting.hpp"
#include "rig/synthesis/subject.hpp"
#include "rig/translation/translations.hpp"

namespace looprig {
namespace {

std::vector<rig::Assignment> assignments_of(const std::map<std::string, std::string>& values) {
  std::vector<rig::Assignment> assignments;
  assignments.reserve(values.size());
  for (const auto& [name, value] : values) assignments.push_back({name, value});
  return assignments;
}

base::Reporter reporter_for(std::function<void(const Diagnostic&)> warn) {
  if (warn) return [warn = std::move(warn)](const auto& note) { warn(api::public_form(note)); };
  return [](const base::Diagnostic& note) { std::fputs(base::render(note).c_str(), stderr); };
}

}  // namespace

class Rig::State {
 public:
  State(const std::string& path, LoadOptions options)
      : source_{.path = path,
                .model = options.model,
                .libraries = options.libraries,
                .levels = assignments_of(options.levels),
                .options = assignments_of(options.options),
                .inputs = options.inputs},
        parameters_(std::move(options.parameters)),
        warn_(reporter_for(std::move(options.warn))) {
    base::enlarge_stack();
    for (auto& [name, factory] : options.kinds)
      source_.kinds.push_back(api::make_kind(name, std::move(factory)));
    try_out(described(parameters_));
  }

  void set(std::map<std::string, std::string> parameters) {
    parameters.insert(parameters_.begin(), parameters_.end());
    const rig::Description description = described(parameters);
    if (!holds_without_synthesis(description)) try_out(description);
    parameters_ = std::move(parameters);
  }

  Result run(const RunOptions& options) {
    refuse_overwriting(options);
    api::Recording recording(options.out);
    rig::Prepared prepared =
        rig::prepare(rig::describe_run(inner(options)), options.engine, warn_, kept_.get());
    std::atomic<bool> cancel = false;
    try {
      rig::simulate(prepared, recording.observers(), hooks_of(options, cancel));
    } catch (const base::Error& error) {
      throw api::public_form(error, recording.result());
    }
    return recording.result().value();
  }

  Simulation start(const RunOptions& options, const std::map<std::string, double>& inputs) {
    refuse_overwriting(options);
    rig::Description description = rig::describe_run(inner(options));
    const bool is_one_model = description.name.empty();
    api::Caller::add_to(description, inputs);
    rig::Prepared prepared =
        rig::prepare(std::move(description), options.engine, warn_, kept_.get());
    if (is_one_model) prepared.experiment.name = prepared.assembly.structure.parts.at(1).model;
    return api::start_simulation(std::move(prepared), options, warn_, kept_);
  }

  Sweep sweep(const SweepOptions& options, const RunOptions& each) const {
    refuse_overwriting(each);
    rig::sweep::Options sweep = api::inner_form(options, inner(each));
    sweep.outputs = each.out;
    std::atomic<bool> cancel = false;
    return api::public_form(rig::sweep::run(sweep, hooks_of(each, cancel)));
  }

 private:
  rig::Source source_with(const std::map<std::string, std::string>& parameters) const {
    rig::Source source = source_;
    source.parameters = assignments_of(parameters);
    return source;
  }

  /// The caller stands for the inputs that a later `start` may give.
  rig::Description described(const std::map<std::string, std::string>& parameters) const {
    rig::Description description = rig::describe_run({source_with(parameters)});
    api::Caller::add_to(description, {});
    return description;
  }

  /// Warnings wait for a run, which gives them again.
  void try_out(const rig::Description& description) {
    rig::assemble(description,
                  {.solver = rig::choose_solver(description.run),
                   .engine = jit::Mode::automatic,
                   .kept = kept_.get()},
                  {});
  }

  /// Whether the rig has `fpga` parts, and is sound with their models in their place. One that is
  /// not may still be sound with the hardware, whose registers break loops.
  bool holds_without_synthesis(rig::Description description) {
    if (rig::use_models(description).empty()) return false;
    try {
      try_out(description);
      return true;
    } catch (const base::Error&) {
      return false;
    }
  }

  rig::RunOptions inner(const RunOptions& options) const {
    return {.source = source_with(parameters_),
            .start = options.start,
            .stop = options.stop,
            .interval = options.interval,
            .tolerance = options.tolerance,
            .step = options.step,
            .solver = options.solver,
            .engine = options.engine,
            .record = options.record,
            .scenario = options.scenario,
            .seed = options.seed};
  }

  rig::Hooks hooks_of(const RunOptions& options, std::atomic<bool>& cancel) const {
    const auto progress = [&](const rig::Progress& at) {
      if (options.keep_going && !options.keep_going(at.time)) cancel = true;
    };
    return {warn_, progress, &cancel};
  }

  void refuse_overwriting(const RunOptions& options) const {
    rig::refuse_overwriting(options.out, inner(options));
  }

  rig::Source source_;  ///< Without parameters.
  std::map<std::string, std::string> parameters_;
  base::Reporter warn_;
  std::shared_ptr<rig::Translations> kept_ = std::make_shared<rig::Translations>();
};

std::string version() { return LOOPRIG_VERSION; }

double seconds(const std::string& text) {
  if (const std::optional<double> value = base::parse_seconds(text)) return *value;
  throw api::public_form(base::Error("usage", fmt::format("'{}' is not a time", text))
                             .help("write seconds, such as 0.2, or add a unit, such as 200 ms"));
}

Rig::Rig(const std::string& source, LoadOptions options)
    : state_(api::publicly([&] { return std::make_unique<State>(source, std::move(options)); })) {}
Rig::Rig(Rig&&) noexcept = default;
Rig& Rig::operator=(Rig&&) noexcept = default;
Rig::~Rig() = default;

void Rig::set(const std::map<std::string, std::string>& parameters) {
  api::publicly([&] { state_->set(parameters); });
}

void Rig::set(const std::string& parameter, double value) {
  set({{parameter, fmt::format("{}", value)}});
}

Result Rig::run(const RunOptions& options) {
  return api::publicly([&] { return state_->run(options); });
}

Sweep Rig::sweep(const SweepOptions& options, const RunOptions& each) {
  return api::publicly([&] { return state_->sweep(options, each); });
}

Simulation Rig::start(const RunOptions& options, const std::map<std::string, double>& inputs) {
  return api::publicly([&] { return state_->start(options, inputs); });
}

}  // namespace looprig
