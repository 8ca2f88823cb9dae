#include "rig/export.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "base/output.hpp"
#include "csource/export.hpp"
#include "modelica/search_path.hpp"
#include "rig/experiment.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/selection.hpp"
#include "rig/translation/translation.hpp"
#include "solver/inline/fixed_step.hpp"

namespace looprig::rig {
namespace {

namespace fs = std::filesystem;

/// No Modelica name ends so.
constexpr std::string_view start_suffix = " at the start";

base::Error usage(std::string message) { return {"usage", std::move(message)}; }

void check_usage(const ExportOptions& options, bool is_fmu) {
  if (options.out.empty()) throw usage("name a file X.fmu or a folder with --out");
  if (!options.run.source.inputs.empty()) {
    throw usage("--input does not apply to an export, whose inputs stay inputs");
  }
  if (options.fmi && options.fmi != 2 && options.fmi != 3) {
    throw usage(fmt::format("--fmi takes 2 or 3, not {}", *options.fmi));
  }
  if (is_fmu && (options.run.step || !options.run.solver.empty())) {
    throw usage("--solver and --step apply to C source; an FMU chooses its own steps");
  }
  if (!is_fmu && (options.fmi || !options.flags.empty())) {
    throw usage(
        fmt::format("--fmi and --cflag apply to an FMU, but {} names a folder", options.out))
        .help("an FMU's name ends in .fmu");
  }
}

/// Moves each fixed, literal start value into a parameter, so that it can be set from outside.
void expose_starts(equations::Model& model) {
  using equations::Variability;
  for (std::size_t id = 0, count = model.variables.size(); id < count; ++id) {
    const equations::Variable variable = model.variables[id];
    const equations::Expr start = variable.start ? variable.start : model.pool.real(0);
    if (!variable.fixed || variable.hidden || variable.variability != Variability::continuous ||
        variable.causality == equations::Causality::input || !model.pool.is_constant(start)) {
      continue;
    }
    const equations::Expr holder = model.add({.name = variable.name + std::string(start_suffix),
                                              .variability = Variability::parameter,
                                              .fixed = true,
                                              .hidden = true,
                                              .binding = model.pool.to_real(start),
                                              .span = variable.span});
    model.variables[id].start = holder;
  }
}

Translation translate_for_export(const PartDescription& part, const Description& description,
                                 const base::Reporter& warn) {
  const Kind& kind = kind_of(part);
  if (kind.name == "modelica")
    return translate(part, description.libraries, {}, warn, expose_starts);
  if (kind.translate != nullptr) return kind.translate(part, description.libraries, {}, warn);
  throw base::Error(
      "unsupported",
      fmt::format("{} is of the kind {}, which cannot be exported", part.source, kind.name),
      part.source_place);
}

/// Ports and settable parameters are exposed whatever the patterns say.
void choose_signals(csource::Subject& subject, const std::vector<Setting>& patterns) {
  const std::vector<ir::Signal>& signals = subject.program.signals;
  Selection selection(patterns);
  std::unordered_map<std::string, std::uint32_t> positions;
  for (std::uint32_t i = 0; i < signals.size(); ++i) positions[signals[i].name] = i;
  for (std::uint32_t i = 0; i < signals.size(); ++i) {
    const ir::Signal& signal = signals[i];
    if (signal.name.ends_with(start_suffix)) continue;
    const bool is_settable =
        !signal.hidden && subject.program.slots[signal.address.slot].role == ir::Role::parameter;
    if (selection.includes(signal.name, signal.hidden) || is_settable ||
        signal.causality != ir::Signal::Causality::local) {
      subject.signals.push_back(i);
    }
    const auto start = positions.find(signal.name + std::string(start_suffix));
    if (start != positions.end()) subject.starts[i] = start->second;
  }
  selection.require_all_matched();
}

/// The folders whose files belong to the model.
std::vector<fs::path> model_folders(const Description& description, const PartDescription& part) {
  std::vector<std::string> roots = description.libraries;
  if (!part.source.empty()) roots.push_back(part.source);
  for (std::string& root : modelica::search_path()) roots.push_back(std::move(root));
  std::vector<fs::path> folders;
  for (const std::string& root : roots) {
    std::error_code failure;
    const fs::path path = fs::canonical(root, failure);
    if (!failure) folders.push_back(fs::is_directory(path, failure) ? path : path.parent_path());
  }
  return folders;
}

bool is_file_within(const std::string& text, const std::vector<fs::path>& folders) {
  std::error_code failure;
  if (!text.starts_with('/') || !fs::is_regular_file(text, failure)) return false;
  const std::string path = fs::canonical(text, failure).string();
  return std::ranges::any_of(
      folders, [&](const fs::path& folder) { return path.starts_with((folder / "").string()); });
}

csource::FixedStepping add_stepping(csource::Subject& subject, RunSettings settings,
                                    const equations::Experiment& own) {
  if (settings.solver.empty()) settings.solver = "rk4";
  const std::optional<solver::FixedMethod> method = solver::fixed_method_named(settings.solver);
  if (!method) {
    throw usage(
        fmt::format("C source takes fixed steps, and {} is no such method", settings.solver))
        .help("the methods are euler, heun, rk4 and rosenbrock");
  }
  if (!settings.step) settings.step = subject.experiment.interval;
  const double step = make_experiment(settings, {own}).step;
  const solver::FixedStepLoop loop = solver::add_fixed_step_loop(subject.program, *method);
  return {settings.solver, step, loop.routine, loop.tick, loop.step, loop.count, loop.trial};
}

/// An earlier export is known by its header, which comes first.
void require_no_loss(const fs::path& folder, const std::vector<base::ArchiveEntry>& files) {
  std::string first_line;
  std::getline(std::ifstream(folder / files.front().name), first_line);
  if (first_line.find("exported by Looprig") != std::string::npos) return;
  for (const base::ArchiveEntry& file : files) {
    std::error_code ignored;
    if (!fs::exists(folder / file.name, ignored)) continue;
    throw base::Error("would-overwrite",
                      fmt::format("{} is there already, and is not from an export of this model",
                                  (folder / file.name).string()))
        .help("export to a new folder");
  }
}

}  // namespace

Exported export_model(const ExportOptions& options, const base::Reporter& warn) {
  const bool is_fmu = extension_of(options.out) == ".fmu";
  check_usage(options, is_fmu);
  (is_fmu ? base::require_writable : base::require_writable_folder)(options.out);
  Description description = describe(options.run.source);
  const PartDescription& part =
      description.chosen_part(options.part, "a rig is exported a part at a time");
  // A rig's patterns are in the rig's names, and its solver may suit neither form.
  description.run.record.clear();
  if (is_fmu || !solver::fixed_method_named(description.run.solver)) description.run.solver.clear();
  const RunSettings settings = overridden(description.run, options.run);

  Translation translation = translate_for_export(part, description, warn);
  const sim::Experiment experiment =
      make_experiment({settings.start, settings.stop, settings.interval, settings.tolerance},
                      {translation.experiment});
  csource::Subject subject = {
      std::move(translation.compiled.program),
      {experiment.start, experiment.stop, experiment.interval, experiment.tolerance}};
  choose_signals(subject, settings.record);
  Exported exported = {translation.model, "", subject.program.state_names.size(),
                       subject.signals.size()};

  csource::Package package;
  if (is_fmu) {
    const int version = options.fmi.value_or(2);
    const std::vector<fs::path> folders = model_folders(description, part);
    const auto is_resource = [&](const std::string& text) { return is_file_within(text, folders); };
    package = csource::make_fmu_package(std::move(subject), {version, options.flags, is_resource});
    base::write_archive(options.out, package.files);
    exported.form = fmt::format("FMI {}.0, Model Exchange and Co-Simulation", version);
  } else {
    const csource::FixedStepping stepping = add_stepping(subject, settings, translation.experiment);
    package = csource::make_c_package(std::move(subject), stepping);
    require_no_loss(options.out, package.files);
    base::write_folder(options.out, package.files);
    exported.form = fmt::format("C99, {} with a step of {}", stepping.method,
                                base::format_seconds(stepping.length));
  }
  exported.libraries = std::move(package.needed_libraries);
  exported.resources = std::move(package.resources);
  return exported;
}

}  // namespace looprig::rig
