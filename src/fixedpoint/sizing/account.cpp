#include "fixedpoint/sizing/account.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace looprig::fixedpoint {
namespace {

using Role = SizedValue::Role;

base::Diagnostic warning(std::string code, std::string message, std::string help) {
  return {base::Severity::warning, std::move(code), std::move(message), {}, {}, {std::move(help)}};
}

/// The first way in which the design does not hold.
std::string shortfall_of(const Sized& sized) {
  const Netlist& netlist = sized.netlist;
  for (const Comparison& comparison : sized.comparisons) {
    for (std::size_t at = 0; at < comparison.outputs.size(); ++at) {
      const Deviation& deviation = comparison.outputs[at];
      if (deviation.error_between_jumps <= sized.outputs[at].tolerance) continue;
      return fmt::format("{} is off by {:.3g} in step {} of {}, but its tolerance is {:.3g}",
                         netlist.outputs[at].name, deviation.error, deviation.step,
                         comparison.scenario, sized.outputs[at].tolerance);
    }
  }
  const auto overflowed = std::ranges::find_if(sized.comparisons, [](const Comparison& comparison) {
    return !comparison.overflows.empty();
  });
  return fmt::format("{} overflows in {}", out_of_range(sized, *overflowed).front(),
                     overflowed->scenario);
}

void warn_of_ranges(const Study& study, const Sized& sized,
                    std::vector<base::Diagnostic>& warnings) {
  for (std::size_t at = 0; at < study.kernel.inputs.size(); ++at) {
    const Input& input = study.kernel.inputs[at];
    const SizedValue& value = sized.values[at];
    const bool is_read = std::ranges::any_of(study.kernel.nodes, [&](const Node& node) {
      return node.operation == Operation::input && node.index == at;
    });
    if (!is_read || input.kind != Kind::real || value.format.kind != Format::Kind::fixed) continue;
    if (magnitude(value.seen) == 0) {
      warnings.push_back(warning(
          "idle-input",
          fmt::format("the input {} is zero in every stimulus, so the ranges do not allow for it",
                      input.name),
          "give it the values that it will have in use"));
    } else if (is_declared(input.bounds) &&
               (value.seen.min < input.bounds.min || value.seen.max > input.bounds.max)) {
      warnings.push_back(warning(
          "range-exceeded",
          fmt::format("the input {} goes from {:.6g} to {:.6g}, beyond its range of {} to {}",
                      input.name, value.seen.min, value.seen.max, input.bounds.min,
                      input.bounds.max),
          "its format holds the stimulus all the same"));
    }
  }
}

}  // namespace

std::vector<SizedValue> values_of(const Study& study, const Lowered& lowered) {
  const Kernel& kernel = study.kernel;
  const Netlist& netlist = lowered.netlist;
  std::vector<SizedValue> values;
  const auto add = [&](Role role, const Signal& signal, Bounds seen, std::optional<Format> pin) {
    values.push_back({role, signal.name, signal.unit, signal.format, seen, pin.has_value()});
  };
  for (std::size_t at = 0; at < kernel.inputs.size(); ++at) {
    const double start = kernel.inputs[at].start;
    add(Role::input, netlist.inputs[at], {start, start}, study.pins.inputs[at]);
  }
  for (std::size_t at = 0; at < kernel.parameters.size(); ++at) {
    add(Role::parameter, netlist.parameters[at], study.parameter_bounds[at],
        study.pins.parameters[at]);
  }
  for (std::size_t at = 0; at < kernel.registers.size(); ++at) {
    const Register& stored = kernel.registers[at];
    add(Role::state, netlist.registers[at],
        hull(study.survey.seen[stored.next], {stored.start, stored.start}),
        study.pins.registers[at]);
  }
  for (std::size_t at = 0; at < kernel.outputs.size(); ++at) {
    add(Role::output, netlist.outputs[at], study.survey.seen[kernel.outputs[at].node],
        study.pins.outputs[at]);
  }
  for (NodeId id = 0; id < kernel.nodes.size(); ++id) {
    const Node& node = kernel.nodes[id];
    if (node.operation == Operation::input) values[node.index].seen = study.survey.seen[id];
    if (arity(node.operation) == 0 || node.kind == Kind::boolean) continue;
    values.push_back({Role::term, name_of(kernel, id), "", lowered.formats[id],
                      study.survey.seen[id], study.pins.nodes[id].has_value()});
  }
  return values;
}

std::string name_of(const Kernel& kernel, Site site) {
  if (site.role == Role::state) return kernel.registers[site.index].name;
  if (site.role == Role::output) return kernel.outputs[site.index].name;
  return name_of(kernel, static_cast<NodeId>(site.index));
}

std::vector<std::string> out_of_range(const Sized& sized, const Comparison& comparison) {
  std::vector<std::string> names;
  const auto add = [&](const std::string& name) {
    if (std::ranges::find(names, name) == names.end()) names.push_back(name);
  };
  for (const std::size_t input : comparison.clipped_inputs) add(sized.netlist.inputs[input].name);
  for (const std::size_t flag : comparison.overflows) add(sized.overflow_sites[flag]);
  return names;
}

void check_pins(const std::vector<SizedValue>& values) {
  for (const SizedValue& value : values) {
    // A value that rounds up to the end of the format loses no more than by any other rounding.
    const double quantum = decode(value.format, 1);
    if (!value.pinned || (holds(value.format, value.seen.min) &&
                          holds(value.format, value.seen.max - quantum / 2))) {
      continue;
    }
    throw base::Error("format-too-narrow",
                      fmt::format("{} goes from {:.6g} to {:.6g}, which {} cannot hold", value.name,
                                  value.seen.min, value.seen.max, to_text(value.format)))
        .help("the sign is one of the bits before the point");
  }
}

std::vector<base::Diagnostic> warnings_about(const Study& study, const Sized& sized) {
  std::vector<base::Diagnostic> warnings;
  warn_of_ranges(study, sized, warnings);
  for (std::size_t at = 0; at < sized.outputs.size(); ++at) {
    const Accuracy& accuracy = sized.outputs[at];
    if (accuracy.error <= accuracy.tolerance || accuracy.error_between_jumps > accuracy.tolerance) {
      continue;
    }
    warnings.push_back(warning(
        "shifted-jump",
        fmt::format(
            "a jump of {} comes one step early or late, so it is off by {:.3g} in that step",
            sized.netlist.outputs[at].name, accuracy.error),
        "wider words did not help; at all other steps it keeps its tolerance"));
  }
  if (!sized.holds && sized.options.arithmetic != Arithmetic::fixed) {
    warnings.push_back(warning(
        "accuracy-not-reached",
        fmt::format("in {}, {}", name_of(sized.options.arithmetic), shortfall_of(sized)),
        "a short step adds increments that a float32 state rounds away; fixed point keeps them"));
  }
  return warnings;
}

void demand_accuracy(const Sized& sized) {
  if (sized.holds || sized.options.arithmetic != Arithmetic::fixed) return;
  base::Error error("accuracy-not-reached",
                    fmt::format("no word lengths hold: {}", shortfall_of(sized)));
  if (!sized.options.formats.empty()) {
    error = std::move(error).help("a format that you fixed may be too coarse");
  }
  throw std::move(error)
      .help("ask for less accuracy, or give this output a tolerance of its own")
      .help("no width helps where the model is chaotic, or switches on an exact tie")
      .during_run();
}

}  // namespace looprig::fixedpoint
