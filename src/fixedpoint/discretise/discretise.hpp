#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"
#include "fixedpoint/kernel.hpp"
#include "ir/program.hpp"

namespace looprig::fixedpoint {

/// How the linear part of the states' equations is stepped. The rest is held over the step.
enum class Method : std::uint8_t {
  automatic,  ///< Euler where that is accurate, and exact elsewhere.
  euler,
  trapezoidal,
  exact,
};

/// `auto`, `euler`, `trapezoidal` or `exact`. Throws `base::Error`.
Method method_named(std::string_view name);

/// The fixed counts that stand in for iteration.
struct Counts {
  int switch_rounds = 2;  ///< In the search for a consistent state of diodes and the like.
  int newton_steps = 2;
  int microsteps = 1;  ///< Of the instant at which each step begins.
};

struct Discretisation {
  double step = 0;  ///< Seconds. Zero for a program without time or states, which steps by a clock.
  Method method = Method::automatic;
  Counts counts = {};
  /// States that are stiff in a way that is not linear. They take a step of backward Euler with one
  /// Newton correction.
  std::vector<std::string> stiff = {};
  int accuracy = 16;  ///< In bits, of the functions that become tables.
  bool averages_gates = true;
  /// The parameters that stay changeable, by name; their values and units come from the program.
  std::vector<Tunable> tunables = {};
  std::vector<std::string> observed = {};  ///< Further signals to make outputs of.
  std::vector<std::string> wrapped = {};   ///< Outputs to give as angles in [0, 2 pi).
  /// What drives the inputs, by name. The first sets the inputs of the initial system, and all show
  /// the ranges over which foreign functions are tabulated.
  struct Drive {
    std::string name;
    std::int64_t steps = 0;
    std::map<std::string, Waveform> inputs = {};
  };
  std::vector<Drive> drives = {};
  std::map<std::string, Bounds> bounds = {};  ///< What is declared of signals, by name.
};

struct Discretised {
  /// Step k takes the inputs at time k * step, and gives the outputs at that time. If the program
  /// can fail, a last, sticky output `fault_output` says that it has.
  Kernel kernel = {};
  std::vector<Scenario> scenarios = {};    ///< One for each drive.
  std::vector<std::uint32_t> states = {};  ///< The registers that stand for continuous states.
  /// Which of the counts made a difference to the kernel.
  bool searches_switches = false;
  bool iterates = false;
  bool has_events = false;
};

constexpr std::string_view fault_output = "fault";

/// Turns a program that follows ir/protocol.hpp into one step of straight-line code. Throws
/// `base::Error` for what has no such form.
Discretised discretise(const ir::Program& program, const Discretisation& settings,
                       const base::Reporter& warn = {});

/// The drive as a scenario of the kernel.
Scenario scenario_for(const Kernel& kernel, const Discretisation::Drive& drive);

}  // namespace looprig::fixedpoint
