#include "fixedpoint/discretise/discretise.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "base/suggest.hpp"
#include "fixedpoint/discretise/functions.hpp"
#include "fixedpoint/discretise/step.hpp"

namespace looprig::fixedpoint {
namespace {

using symbolic::Step;

void wrap_output(Step& step, const std::string& name) {
  constexpr long double turn = 2 * std::numbers::pi_v<long double>;
  symbolic::Graph& graph = step.graph;
  std::vector<std::string> names;
  for (Step::Out& output : step.outputs) {
    if (output.kind != Kind::real) continue;
    names.push_back(output.port.name);
    if (output.port.name != name) continue;
    output.value =
        graph.scale(graph.apply(symbolic::Form::wrap, graph.scale(output.value, 1 / turn)), turn);
    output.port.period = static_cast<double>(turn);
    output.port.bounds = {0, output.port.period};
    return;
  }
  throw base::with_suggestion(base::Error("unknown-name", "there is no real output " + name), name,
                              names);
}

template <class Port>
void declare(Port& port, const std::map<std::string, Bounds>& bounds) {
  const auto declared = bounds.find(port.name);
  if (declared == bounds.end()) return;
  port.bounds = {std::max(port.bounds.min, declared->second.min),
                 std::min(port.bounds.max, declared->second.max)};
}

}  // namespace

Method method_named(std::string_view name) {
  const std::vector<std::string> names = {"auto", "euler", "trapezoidal", "exact"};
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return static_cast<Method>(found - names.begin());
  throw base::with_suggestion(base::Error("usage", fmt::format("there is no method {}", name)),
                              name, names)
      .help("the methods are auto, euler, trapezoidal and exact");
}

Scenario scenario_for(const Kernel& kernel, const Discretisation::Drive& drive) {
  Scenario scenario = {drive.name, drive.steps, {}};
  for (const Input& input : kernel.inputs) {
    const auto waveform = drive.inputs.find(input.name);
    scenario.inputs.push_back(waveform == drive.inputs.end() ? Waveform{} : waveform->second);
  }
  return scenario;
}

Discretised discretise(const ir::Program& program, const Discretisation& settings,
                       const base::Reporter& warn) {
  const std::unique_ptr<Step> step = symbolic::trace(program, settings, warn);
  if (settings.step <= 0 && !step->flows.empty()) {
    throw base::Error("usage", program.name + " has continuous states, so it needs a step");
  }
  Discretised result = {.searches_switches = !step->loops.empty(),
                        .iterates = step->iterates,
                        .has_events = step->has_events};
  if (step->iterates) {
    step->notes.push_back(
        fmt::format("Newton steps for each nonlinear loop: {}.", settings.counts.newton_steps));
  }
  if (step->has_events) {
    step->notes.push_back(fmt::format("Microsteps for the events at the start of each step: {}.",
                                      settings.counts.microsteps));
  }
  symbolic::integrate(*step, settings);
  if (settings.averages_gates) symbolic::average_gates(*step);
  for (const std::string& name : settings.wrapped) wrap_output(*step, name);
  symbolic::remove_drift(*step);
  symbolic::tabulate_functions(*step, settings);

  Kernel& kernel = result.kernel = symbolic::emit(*step);
  kernel.name = program.name;
  kernel.step = settings.step;
  kernel.notes = step->notes;
  for (Input& input : kernel.inputs) declare(input, settings.bounds);
  for (Output& output : kernel.outputs) {
    if (output.period == 0) declare(output, settings.bounds);
  }
  for (std::uint32_t k = 0; k < kernel.registers.size(); ++k) {
    declare(kernel.registers[k], settings.bounds);
    const auto memory =
        std::ranges::find(step->memories, kernel.registers[k].name, &symbolic::Memory::name);
    if (memory != step->memories.end() && memory->is_state) result.states.push_back(k);
  }
  verify(kernel);
  for (const Discretisation::Drive& drive : settings.drives) {
    result.scenarios.push_back(scenario_for(kernel, drive));
  }
  return result;
}

}  // namespace looprig::fixedpoint
