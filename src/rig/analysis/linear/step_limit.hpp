#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/linear/poles.hpp"
#include "rig/analysis/linear/linearisation.hpp"

namespace looprig::rig {

/// How long a step may be before the rig's loops lose their stability.
struct StepLimit {
  enum class Kind : std::uint8_t {
    none,           ///< Nothing in a loop has a step.
    communication,  ///< Of the FMUs in its loops.
    sampling,       ///< The shortest period of its clocks, with the others in proportion.
    solver,
    exchange,  ///< If its continuous parts were co-simulated.
  };
  enum class Finding : std::uint8_t { bounded, unbounded, never_stable, unknown };
  /// One that sets a period.
  struct Parameter {
    std::string name;
    double value = 0;
    bool is_frequency = false;
  };

  Kind kind = Kind::none;
  Finding finding = Finding::unknown;
  std::optional<double> present = {};
  std::optional<double> largest = {};      ///< If it is bounded.
  double tried = 0;                        ///< Else the step at which the search ended.
  std::string varied = {};                 ///< What was changed, in the user's names.
  std::vector<Parameter> parameters = {};  ///< If they set all periods that were changed.
  bool varies_own_steps = false;           ///< Those of single FMUs, as none takes the common one.
  /// Each step that was tried, with the largest real part of a pole there.
  std::vector<std::pair<double, double>> trials = {};

  const char* kind_name() const;
  /// Such as "1.2 ms", or why there is no such figure.
  std::string text() const;
};

/// One for each loop of the system.
using Spectra = std::vector<linear::Spectrum>;
Spectra spectra_of(const linear::System& system);

StepLimit find_step_limit(Linearisation& linearisation, const linear::System& system,
                          const Spectra& spectra);

/// The longest stable step of `euler`, `heun` and `rk4`, for the motion between instants. Infinite
/// if nothing limits it. Empty if there is no such motion, or a delay is part of it.
std::vector<std::pair<std::string, double>> solver_limits(const linear::System& system,
                                                          const Spectra& spectra);

/// Three or four digits and a fitting unit.
std::string short_time(double seconds);

}  // namespace looprig::rig
