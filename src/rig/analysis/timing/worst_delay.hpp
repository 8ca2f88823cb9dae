#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "parts/wire/delay.hpp"

/// The search for the sequence of delays that harms a loop most. Times are in seconds.
namespace looprig::rig::timing {

using Script = wire::Delay::Script;

/// What one run shows.
struct Response {
  /// A change that enters the wire, which has several elements if it is an array.
  struct Change {
    double time = 0;
    double size = 0;
    std::size_t element = 0;
  };

  double harm = 0;                 ///< Infinite if the run fails, or the measure has no value.
  std::vector<double> times = {};  ///< Of the watched signal. They do not decrease.
  std::vector<double> values = {};
  std::vector<Change> changes = {};

  /// Straight between rows, and held beyond them.
  double at(double time) const;
};

/// A loop whose wire takes any script.
class Loop {
 public:
  virtual ~Loop() = default;

  /// One script for each element of the wire, or one for all.
  virtual Response run(const std::vector<Script>& scripts) = 0;
  /// The harm of each script, by whatever means are fastest.
  virtual std::vector<double> harms(const std::vector<Script>& scripts) = 0;
};

struct SearchSettings {
  double least = 0;
  double greatest = 0;
  double start = 0;  ///< Of the run, as is `stop`.
  double stop = 0;
  double from = 0;  ///< Of the window in which the harm is measured, as is `to`.
  double to = 0;
  double period = 0;  ///< At which the delay may change; or 0 if each change has its own.
  std::size_t random_count = 0;
  std::size_t most_refinements = 0;  ///< Runs.
  std::uint64_t seed = 1;
};

struct WorstDelay {
  enum class Origin : std::uint8_t { construction, constant, random };

  std::vector<double> constant_delays = {};  ///< Ascending, from the least to the greatest.
  std::vector<double> constant_harms = {};
  std::vector<double> random_harms = {};
  double constructed_harm = 0;  ///< Before any refinement.
  Script script = {};           ///< The worst of all.
  double harm = 0;
  Origin origin = Origin::construction;  ///< What it was refined from.
  std::size_t change_count = 0;          ///< Under the middle delay.
  std::size_t runs = 0;
};

/// A change of size `c` that enters at `t` and is late by `e` moves the signal at `m` by about
/// `c e g(m - t)`, where `g` is the closed loop's impulse response, which one more run measures.
/// The construction gives each change the bound that pushes the signal furthest at a peak `m`, for
/// several peaks and both directions. Changing one delay at a time then climbs from the best of
/// them. The result is a sequence that does this much harm, not a bound on all sequences.
WorstDelay find_worst_delay(Loop& loop, const SearchSettings& settings);

}  // namespace looprig::rig::timing
