#include "rig/synthesis/synthesis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "base/output.hpp"
#include "hls/files.hpp"
#include "parts/rtl/synthesised.hpp"
#include "rig/selection.hpp"
#include "rig/synthesis/report.hpp"
#include "sim/network.hpp"

namespace looprig::rig {
namespace {

namespace fs = std::filesystem;

constexpr std::int64_t bench_steps = 200;

void check_usage(const SynthesisOptions& options) {
  if (!options.place.empty() && options.place != "ecp5") {
    throw base::Error("usage", "--place takes ecp5, not " + options.place)
        .help("--target xilinx gives area figures and a script for Vivado");
  }
  if (!options.place.empty() && options.flow.hardware.target != hls::Target::ecp5) {
    throw base::Error("usage", "--place ecp5 does not go with another --target");
  }
  if (options.out.empty() && (!options.explores || !options.place.empty())) {
    throw base::Error("usage", "name a folder for the design with --out");
  }
  if (!options.out.empty()) base::require_writable_folder(options.out);
}

void require_no_loss(const fs::path& folder, const std::vector<hls::File>& files) {
  std::error_code ignored;
  if (fs::exists(folder / rtl::Synthesised::file_name, ignored)) return;
  for (const hls::File& file : files) {
    if (!fs::exists(folder / file.path, ignored)) continue;
    throw base::Error("would-overwrite",
                      fmt::format("{} is there already, and is not from an earlier design",
                                  (folder / file.path).string()))
        .help("write to a new folder");
  }
}

/// The first scenario in quick motion, so that a short test bench meets all of it.
hls::Steps bench_inputs(const Discretised& discretised, const fixedpoint::Netlist& netlist) {
  const fixedpoint::Scenario& scenario = discretised.scenarios.front();
  fixedpoint::Stimulus stimulus(discretised.kernel, scenario);
  const std::int64_t stride =
      discretised.subject.is_clocked ? 1 : (scenario.steps / bench_steps) | 1;
  hls::Steps steps(bench_steps);
  for (std::int64_t step = 0; step < bench_steps; ++step) {
    const std::span<const double> values = stimulus.at(step * stride);
    for (std::size_t k = 0; k < values.size(); ++k) {
      steps[step].push_back(fixedpoint::encode(netlist.inputs[k].format, values[k]));
    }
  }
  return steps;
}

std::vector<fixedpoint::Scenario> unseen_scenarios(const SynthesisOptions& options,
                                                   const Discretised& discretised,
                                                   const base::Reporter& warn) {
  std::vector<fixedpoint::Scenario> scenarios;
  for (const Drive& drive : drives_from_files(discretised.subject, options.part, options.unseen,
                                              discretised.span, warn)) {
    scenarios.push_back(fixedpoint::scenario_for(discretised.kernel, drive));
  }
  return scenarios;
}

void demand_unseen_accuracy(const Synthesis& synthesis) {
  for (const fixedpoint::Comparison& comparison : synthesis.unseen) {
    const auto failure = [&](const std::string& what) {
      return base::Error("accuracy-not-reached",
                         fmt::format("under {}, {}", comparison.scenario, what))
          .help("give that file with --input too, so that the sizing sees it")
          .during_run();
    };
    const std::vector<std::string> beyond = out_of_range(synthesis.sized, comparison);
    if (!beyond.empty()) throw failure("the formats cannot hold " + sim::list_names(beyond));
    for (std::size_t k = 0; k < comparison.outputs.size(); ++k) {
      const double error = comparison.outputs[k].error_between_jumps;
      const double tolerance = synthesis.sized.outputs[k].tolerance;
      if (error <= tolerance) continue;
      throw failure(fmt::format("{} is off by {:.3g}, and its tolerance is {:.3g}",
                                synthesis.discretised.kernel.outputs[k].name, error, tolerance));
    }
  }
}

std::vector<hls::File> reports(const Synthesis& synthesis) {
  const SynthesisReport report = {synthesis.discretised.kernel,
                                  synthesis.sized,
                                  synthesis.design,
                                  synthesis.discretised.fidelity,
                                  synthesis.unseen,
                                  synthesis.front,
                                  synthesis.mapped,
                                  synthesis.routed};
  return {{"report.json", report_json(report)}, {"report.html", report_html(report)}};
}

void write_design(const Synthesis& synthesis, const std::string& folder) {
  const fixedpoint::Kernel& kernel = synthesis.discretised.kernel;
  const fixedpoint::Netlist& netlist = synthesis.sized.netlist;
  std::vector<hls::File> files =
      hls::files(synthesis.design, netlist, bench_inputs(synthesis.discretised, netlist), &kernel);
  rtl::Synthesised described = rtl::describe(kernel, netlist, synthesis.design);
  if (synthesis.discretised.subject.is_clocked) described.step = synthesis.discretised.span.cycle;
  files.insert(files.begin(), {rtl::Synthesised::file_name, rtl::to_json(described)});
  std::ranges::move(reports(synthesis), std::back_inserter(files));
  require_no_loss(folder, files);
  hls::write(files, folder);
}

}  // namespace

Discretised discretise_subject(const SynthesisOptions& options, const base::Reporter& warn) {
  Description description = describe(options.source);
  const std::vector<std::string> marked = use_models(description);
  const PartDescription& part =
      description.chosen_part(options.part.empty() && marked.size() == 1 ? marked[0] : options.part,
                              "one part of a rig becomes hardware");
  FlowOptions flow = options.flow;
  flow.stimuli = options.source.inputs;
  std::vector<Setting> patterns;
  for (const std::string& pattern : options.record) patterns.push_back({"", pattern});
  Selection selection(patterns);
  const auto wants = [&](const std::string& name) {
    return selection.includes(name, true) || selection.includes(part.name + "." + name, true);
  };
  Subject subject = make_subject(description, part, wants, flow.step, warn);
  selection.require_all_matched();
  require_outputs(subject);
  return discretise_subject(std::move(subject), description, part.name, flow, warn);
}

Synthesis synthesise(const SynthesisOptions& options, const base::Reporter& warn) {
  check_usage(options);
  Synthesis result = {discretise_subject(options, warn)};
  const fixedpoint::Kernel& kernel = result.discretised.kernel;
  const std::vector<fixedpoint::Scenario> unseen =
      unseen_scenarios(options, result.discretised, warn);
  result.sized = fixedpoint::size(kernel, result.discretised.scenarios, options.flow.sizing, warn);
  if (!unseen.empty()) result.unseen = fixedpoint::compare(kernel, result.sized.netlist, unseen);
  result.design = make_design(kernel, result.sized, options.flow, warn);
  if (options.explores)
    result.front = hls::explore(result.sized.netlist, hardware_options(kernel, options.flow));
  if (!options.out.empty()) write_design(result, options.out);
  fixedpoint::demand_accuracy(result.sized);
  if (result.sized.holds) demand_unseen_accuracy(result);
  if (options.out.empty()) return result;
  if (!options.place.empty())
    result.routed = hls::place_ecp5(result.design, options.out, options.seed);
  if (result.routed && !result.routed->meets_clock) {
    warn({.severity = base::Severity::warning,
          .code = "design",
          .message = fmt::format(
              "the routed design reaches {:.4g} MHz, but its step timer counts on {:.4g} MHz",
              result.routed->clock / 1e6, result.design.options.clock / 1e6),
          .help = {"try a lower --clock, or another --seed"}});
  }
  if (options.flow.hardware.target == hls::Target::xilinx) {
    result.mapped = hls::map_xilinx(result.design, options.out);
  }
  if (result.routed || result.mapped) hls::write(reports(result), options.out);
  return result;
}

}  // namespace looprig::rig
