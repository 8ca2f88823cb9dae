#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/text.hpp"
#include "fixedpoint/discretise/depth.hpp"
#include "rig/option.hpp"
#include "rig/synthesis/synthesis.hpp"

namespace looprig::cli {
namespace {

using Rows = std::vector<std::vector<std::string>>;

struct Options {
  rig::SynthesisOptions synthesis;
  bool prints_kernel = false;
};

Rows kernel_rows(const fixedpoint::Kernel& kernel) {
  Rows rows = {
      {"step", kernel.step > 0 ? fmt::format("{:.6g} us", kernel.step * 1e6) : "one clock cycle"},
      {"kernel",
       fmt::format("{}, {}, a depth of {}", counted(kernel.nodes.size(), "node"),
                   counted(kernel.registers.size(), "register"), fixedpoint::depth_of(kernel))}};
  for (const std::string& note : kernel.notes) rows.push_back({"", note});
  return rows;
}

std::string area_text(const hls::Area& area) {
  return fmt::format("{}, {}, {}, {}", counted(area.luts, "LUT"),
                     counted(area.flip_flops, "flip-flop"), counted(area.multipliers, "multiplier"),
                     counted(area.block_rams, "block RAM"));
}

std::string output_table(const rig::Synthesis& synthesis) {
  Rows rows = {{"output", "format", "tolerance", "error"}};
  if (!synthesis.unseen.empty()) rows[0].emplace_back("unseen");
  for (std::size_t k = 0; k < synthesis.sized.outputs.size(); ++k) {
    const fixedpoint::Signal& output = synthesis.sized.netlist.outputs[k];
    const fixedpoint::Accuracy& accuracy = synthesis.sized.outputs[k];
    const auto amount = [&](double value) { return fmt::format("{:.3g} {}", value, output.unit); };
    rows.push_back({output.name, fixedpoint::to_text(output.format), amount(accuracy.tolerance),
                    amount(accuracy.error)});
    double unseen = 0;
    for (const fixedpoint::Comparison& comparison : synthesis.unseen) {
      unseen = std::max(unseen, comparison.outputs[k].error);
    }
    if (!synthesis.unseen.empty()) rows.back().push_back(amount(unseen));
  }
  return tabulated(rows);
}

int execute_synth(const Options& options) {
  if (options.prints_kernel) {
    const fixedpoint::Kernel kernel =
        rig::discretise_subject(options.synthesis, print_diagnostic).kernel;
    fmt::print("{}{}", fixedpoint::print(kernel), tabulated(kernel_rows(kernel)));
    return success;
  }
  const rig::Synthesis synthesis = rig::synthesise(options.synthesis, print_diagnostic);
  const hls::Design& design = synthesis.design;
  Rows rows = kernel_rows(synthesis.discretised.kernel);
  rows.push_back({"schedule", fmt::format("{} a step, planned for {:.4g} MHz",
                                          counted(design.cycles_per_step, "cycle"),
                                          design.options.clock / 1e6)});
  if (const auto& routed = synthesis.routed) {
    rows.push_back(
        {"routed", fmt::format("{:.4g} ns a step, at {:.4g} MHz on the {}", routed->ns_per_step,
                               routed->clock / 1e6, routed->mapped.device)});
    rows.push_back({"area", area_text(routed->mapped.area)});
  } else if (synthesis.mapped) {
    rows.push_back(
        {"area", area_text(synthesis.mapped->area) + " on the " + synthesis.mapped->device});
  } else {
    rows.push_back({"area", "about " + area_text(design.estimate)});
  }
  if (!options.synthesis.out.empty()) rows.push_back({"wrote", options.synthesis.out});
  fmt::print("{}\n{}\n{}", synthesis.discretised.kernel.name, tabulated(rows),
             output_table(synthesis));
  if (options.synthesis.explores) fmt::print("\n{}", hls::to_text(synthesis.front));
  return success;
}

template <class Value>
void parsed(Flags& flags, const std::string& name, Value& value, Value (*parse)(std::string_view),
            const std::string& help) {
  flags.custom(name, "NAME", help,
               [&value, parse](const std::string& text) { value = parse(text); });
}

template <class Value>
void parsed(Flags& flags, const std::string& name, std::vector<Value>& values,
            Value (*parse)(std::string_view), const std::string& type, const std::string& help) {
  const auto store = [&values, parse](const std::string& text) { values.push_back(parse(text)); };
  flags.custom(name, type, help, store, Flags::Count::repeatable);
}

void declare_discretisation(Flags& flags, rig::FlowOptions& flow) {
  flags.time("--step", flow.step, "The model's step (1 us)");
  flags.time("--stop", flow.stop, "The length of each stimulus (to its last row)");
  parsed(flags, "--method", flow.method, fixedpoint::method_named,
         "For the linear part: auto, euler, trapezoidal or exact");
  parsed(flags, "--tune", flow.tunables, fixedpoint::parse_range, "NAME=LO:HI",
         "Keep a parameter changeable at run time, within that range");
  flags.texts("--wrap", flow.wrapped, "NAME", "Give this output as an angle from 0 to 2 pi");
  flags.flag("--average-gates,!--no-average-gates", flow.averages_gates,
             "Count Boolean inputs within each step (on)");
  flags.integer("--switch-rounds", flow.counts.switch_rounds,
                "At least so many to settle diodes (2)");
  flags.integer("--newton-steps", flow.counts.newton_steps,
                "At least so many for a nonlinear loop (2)");
  flags.integer("--microsteps", flow.counts.microsteps, "At least so many for events (1)");
}

void declare_sizing(Flags& flags, fixedpoint::SizingOptions& sizing) {
  flags.integer("--accuracy", sizing.accuracy,
                "The bits of each output's span that must be right (16)");
  parsed(flags, "--tolerance", sizing.tolerances, fixedpoint::parse_tolerance, "NAME=X",
         "An output's tolerance, in its own unit");
  parsed(flags, "--range", sizing.ranges, fixedpoint::parse_range, "NAME=LO:HI",
         "A signal's range");
  parsed(flags, "--format", sizing.formats, fixedpoint::parse_format, "NAME=Q6.12",
         "A signal's format");
  flags.number("--margin", sizing.margin, "Room for so many times the largest value seen");
  parsed(flags, "--arithmetic", sizing.arithmetic, fixedpoint::parse_arithmetic,
         "fixed, float32 or float64");
  parsed(flags, "--trigonometry", sizing.trigonometry, fixedpoint::parse_trigonometry,
         "table or cordic");
}

double to_frequency(const std::string& text) {
  try {
    const rig::Option word = {.type = rig::Option::Type::word, .text = text};
    if (word.as_quantity("Hz") >= 1) return word.as_quantity("Hz");
  } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): its words are for a rig file.
  }
  throw base::Error("usage",
                    fmt::format("--clock takes a frequency such as 100MHz, not '{}'", text));
}

void declare_hardware(Flags& flags, hls::Options& hardware) {
  flags.custom("--clock", "FREQUENCY", "To schedule for (one that gives a short step)",
               [&hardware](const std::string& text) { hardware.clock = to_frequency(text); });
  parsed(flags, "--scheduler", hardware.scheduler, hls::scheduler_named,
         "list, asap, alap or force-directed");
  parsed(flags, "--control", hardware.control, hls::control_named, "state-machine or microcode");
  parsed(flags, "--target", hardware.target, hls::target_named, "ecp5 or xilinx");
  flags.integer("--multipliers", hardware.multipliers, "The most DSP blocks to use");
  flags.integer("--cycles", hardware.cycles, "The length of an ALAP or force-directed schedule");
  flags.flag("--pack-registers", hardware.pack_registers,
             "Share registers even through multiplexers");
}

void declare_synth(Flags& flags, Options& command) {
  rig::SynthesisOptions& options = command.synthesis;
  flags.source(options.source);
  flags.text("--part", options.part, "NAME", "Which part of a rig");
  flags.text("-o,--out", options.out, "DIR", "The folder for the design");
  flags.texts("--record", options.record, "PATTERN", "Make outputs of these variables too");
  flags.texts("--verify", options.unseen, "FILE",
              "A stimulus that checks the design but does not size it");
  declare_discretisation(flags, options.flow);
  declare_sizing(flags, options.flow.sizing);
  declare_hardware(flags, options.flow.hardware);
  flags.flag("--explore", options.explores, "Print the front of step time against area");
  flags.text("--place", options.place, "ecp5", "Place and route, for the step time");
  flags.integer("--seed", options.seed, "Of the placer");
  flags.flag("--kernel", command.prints_kernel, "Only print the step, before any rounding");
}

}  // namespace

Command synth_command() {
  return make_command("synth", "Make an FPGA design of a model", declare_synth, execute_synth);
}

}  // namespace looprig::cli
