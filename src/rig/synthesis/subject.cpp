#include "rig/synthesis/subject.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/host.hpp"
#include "ir/interpreter.hpp"
#include "ir/protocol.hpp"
#include "rig/kinds/chart_kind.hpp"

namespace looprig::rig {
namespace {

/// No Modelica name ends so.
constexpr std::string_view least_suffix = " at least";
constexpr std::string_view most_suffix = " at most";
/// Libraries write a limit that is none as a number at least this large.
constexpr double unlimited = 1e30;

/// Step programs have no attributes, so each limit travels as a parameter.
void expose_limits(equations::Model& model) {
  for (std::size_t id = 0, count = model.variables.size(); id < count; ++id) {
    const equations::Variable variable = model.variables[id];
    const bool is_number =
        variable.type == equations::Type::real || variable.type == equations::Type::integer;
    if (variable.variability <= equations::Variability::parameter || !is_number) continue;
    for (const auto& [limit, suffix] :
         {std::pair(variable.min, least_suffix), std::pair(variable.max, most_suffix)}) {
      if (!limit) continue;
      model.add({.name = variable.name + std::string(suffix),
                 .variability = equations::Variability::parameter,
                 .fixed = true,
                 .hidden = true,
                 .binding = model.pool.to_real(limit),
                 .span = variable.span});
    }
  }
}

void take_limits(Subject& subject) {
  ir::Program& program = subject.translation.compiled.program;
  host::Host host(program, {});
  std::vector<ir::Cell> block = ir::initial_block(program);
  const ir::RoutineId parameters =
      program.find_routine(ir::protocol::routine::parameters).value_or(0);
  if (!ir::make_interpreter(program)->run(parameters, block.data(), host)) throw host.error();
  const std::vector<std::uint32_t> offsets = ir::slot_offsets(program);
  for (const ir::Signal& signal : program.signals) {
    const bool is_least = signal.name.ends_with(least_suffix);
    if (!is_least && !signal.name.ends_with(most_suffix)) continue;
    const double limit = block[offsets[signal.address.slot] + signal.address.element].real();
    if (!(std::abs(limit) < unlimited)) continue;
    const std::size_t length = signal.name.size() - (is_least ? least_suffix : most_suffix).size();
    fixedpoint::Bounds& bounds = subject.bounds[signal.name.substr(0, length)];
    (is_least ? bounds.min : bounds.max) = limit;
  }
}

void choose_outputs(Subject& subject, const std::function<bool(const std::string&)>& wants) {
  const ir::Program& program = subject.program();
  bool has_port = false;
  for (const ir::Signal& signal : program.signals) {
    const bool is_limit = signal.name.ends_with(least_suffix) || signal.name.ends_with(most_suffix);
    if (signal.type > ir::Type::real || is_limit) continue;
    const bool is_port = signal.causality == ir::Signal::Causality::output;
    has_port = has_port || is_port;
    if (wants(signal.name) && signal.causality == ir::Signal::Causality::local) {
      subject.observed.push_back(signal.name);
    }
  }
  if (has_port || !subject.observed.empty()) return;
  for (const ir::Signal& signal : program.signals) {
    if (std::ranges::count(program.state_names, signal.name) > 0) {
      subject.observed.push_back(signal.name);
    }
  }
}

}  // namespace

std::vector<const ir::Signal*> Subject::inputs() const {
  std::vector<const ir::Signal*> found;
  for (const ir::Signal& signal : program().signals) {
    if (signal.causality == ir::Signal::Causality::input && signal.type <= ir::Type::real) {
      found.push_back(&signal);
    }
  }
  return found;
}

std::vector<std::string> use_models(Description& description) {
  std::vector<std::string> names;
  for (PartDescription& part : description.parts) {
    const Option* kind = part.options.find("kind");
    if (kind == nullptr || kind->text != "fpga") continue;
    part.options.members.clear();
    names.push_back(part.name);
  }
  return names;
}

void require_outputs(const Subject& subject) {
  const auto ports = std::ranges::count(subject.program().signals, ir::Signal::Causality::output,
                                        &ir::Signal::causality);
  if (ports > 0 || !subject.observed.empty()) return;
  throw base::Error("usage", subject.translation.model + " has no outputs and no states")
      .help("name the variables that the hardware is to give with --record");
}

Subject make_subject(const Description& description, const PartDescription& part,
                     const std::function<bool(const std::string&)>& wants,
                     std::optional<double> step, const base::Reporter& warn) {
  const Kind& kind = kind_of(part);
  if (kind.translate == nullptr) {
    throw base::Error(
        "unsupported",
        fmt::format("{} is a part of the kind {}, which has no equations to make hardware from",
                    part.source, kind.name),
        part.source_place);
  }
  const std::vector<std::string> tapped = description.tapped_in(part);
  if (kind.name == "chart") {
    ClockedChart chart = translate_clocked(part, tapped, step, warn);
    Subject subject = {std::move(chart.translation), true, std::move(chart.bounds), {}, chart.step};
    choose_outputs(subject, wants);
    return subject;
  }
  Subject subject = {kind.name == "modelica"
                         ? translate(part, description.libraries, tapped, warn, expose_limits)
                         : kind.translate(part, description.libraries, tapped, warn)};
  take_limits(subject);
  choose_outputs(subject, wants);
  return subject;
}

}  // namespace looprig::rig
