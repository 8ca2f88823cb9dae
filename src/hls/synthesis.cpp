#include "hls/synthesis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/diagnostic.hpp"
#include "base/suggest.hpp"
#include "hls/circuit/interface.hpp"
#include "hls/circuit/modules.hpp"

namespace looprig::hls {
namespace {

constexpr std::array<std::string_view, 4> schedulers = {"asap", "alap", "list", "force-directed"};
constexpr std::array<std::string_view, 2> controls = {"state-machine", "microcode"};
constexpr std::array<std::string_view, 2> targets = {"ecp5", "xilinx"};

template <class Choice>
Choice named(std::span<const std::string_view> names, std::string_view name, const char* what) {
  const auto found = std::find(names.begin(), names.end(), name);
  if (found != names.end()) return static_cast<Choice>(found - names.begin());
  std::string choices;
  for (const std::string_view choice : names) {
    choices += fmt::format("{}{}", choices.empty() ? "" : ", ", choice);
  }
  throw base::with_suggestion(
      base::Error("hardware-option", fmt::format("there is no {} '{}'", what, name))
          .help("the choices are " + choices),
      name, {names.begin(), names.end()});
}

void check(const Options& options) {
  constexpr int most_cycles = 4000;
  if (options.clock != 0 && !(options.clock >= 1e3 && options.clock <= 1e9)) {
    throw base::Error(
        "hardware-option",
        fmt::format("a clock of {:g} Hz is not between 1 kHz and 1 GHz", options.clock))
        .help("give the unit, as in 50MHz");
  }
  if (options.multipliers < 0) {
    throw base::Error("hardware-option", "the number of multipliers cannot be negative");
  }
  if (options.cycles < 0 || options.cycles > most_cycles) {
    throw base::Error("hardware-option",
                      fmt::format("a step takes from 1 to {} cycles", most_cycles));
  }
}

void set_timer(Design& design, double step) {
  design.timer_period = design.cycles_per_step;
  if (step == 0) return;
  const double megahertz = design.options.clock / 1e6;
  const double cycles = step * design.options.clock;
  constexpr double longest = 4294967295.0;
  design.timer_period = static_cast<std::int64_t>(std::clamp(std::round(cycles), 1.0, longest));
  if (cycles < design.cycles_per_step * (1 - 1e-9)) {
    design.warnings.push_back(fmt::format(
        "a step takes {} cycles, but at {:g} MHz only {:g} pass in {:g} s: this is not real time",
        design.cycles_per_step, megahertz, cycles, step));
  } else if (std::abs(static_cast<double>(design.timer_period) - cycles) > 1e-9 * cycles) {
    design.warnings.push_back(fmt::format(
        "{:g} s are {:.10g} cycles at {:g} MHz, but the timer counts {}: the plant will "
        "drift against real time",
        step, cycles, megahertz, design.timer_period));
  }
}

void warn_of_size(Design& design, const Device& device) {
  const auto compare = [&](const char* what, int Area::*count) {
    if (design.estimate.*count <= device.capacity.*count) return;
    design.warnings.push_back(fmt::format("the design needs about {} {}, and the {} has {}",
                                          design.estimate.*count, what, device.name,
                                          device.capacity.*count));
  };
  compare("LUTs", &Area::luts);
  compare("flip-flops", &Area::flip_flops);
  compare("multipliers", &Area::multipliers);
  compare("block RAMs", &Area::block_rams);
}

}  // namespace

std::string_view name_of(Scheduler scheduler) { return schedulers[static_cast<int>(scheduler)]; }
std::string_view name_of(Control control) { return controls[static_cast<int>(control)]; }
std::string_view name_of(Target target) { return targets[static_cast<int>(target)]; }

Scheduler scheduler_named(std::string_view name) {
  return named<Scheduler>(schedulers, name, "scheduler");
}
Control control_named(std::string_view name) { return named<Control>(controls, name, "control"); }
Target target_named(std::string_view name) { return named<Target>(targets, name, "target"); }

Design synthesise(const fixedpoint::Netlist& netlist, const Options& options) {
  check(options);
  verify(netlist);
  const Device& device = device_of(options.target);
  const Allocation allocation = allocate(netlist, options);
  const Plan timed = plan(allocation, options);

  Design design;
  design.options = options;
  design.options.clock = timed.clock;
  design.cycles_per_step = timed.schedule.cycles;
  set_timer(design, netlist.step);
  design.may_meet_clock = timed.shortest_period * 1e-12 * timed.clock <= 1 + 1e-9;
  if (!design.may_meet_clock) {
    design.warnings.push_back(
        fmt::format("one operation alone is likely too slow for {:g} MHz on the {}",
                    timed.clock / 1e6, device.name));
  }

  const rtl::Names names = name_ports(netlist, design);
  rtl::Library library;
  add_core(allocation, timed, names, design, library);
  library.modules.push_back(top_module(design, netlist, names));
  design.estimate = area_of(library, device);
  warn_of_size(design, device);
  design.rtl = std::make_shared<const rtl::Library>(std::move(library));
  return design;
}

}  // namespace looprig::hls
