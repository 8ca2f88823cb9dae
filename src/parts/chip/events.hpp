#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "sim/findings.hpp"

/// How well the exchanges carry the changes of signals, by the measures of Köhler's dissertation on
/// chip hardware-in-the-loop simulation (TU München, 2010). Times are in seconds.
namespace looprig::chip {

/// What one signal did during one step.
struct Activity {
  std::uint32_t changes = 0;  ///< Bit j is set if it changed in the step's j-th slice.
  int detected = 0;
  bool is_delivered = false;  ///< It ends at another value than it began with.
  double last_change = 0;
  double shortest_gap = std::numeric_limits<double>::infinity();  ///< Between two changes.
};

struct Step {
  double start = 0;
  double length = 0;
  int samples = 1;
};

/// The events of one signal, or of many.
struct Tally {
  std::int64_t detected = 0;
  std::int64_t delivered = 0;
  double delay = 0;  ///< The sum over those delivered, each as a share of its step.
  double grades = 0;
  std::int64_t steps = 0;

  void add(const Activity& activity, const Step& step);
  void add(const Tally& other);

  std::int64_t lost() const { return detected - delivered; }
  double delivery_ratio() const;
  /// The mean over the steps of M / M_max, where a run of L changed slices adds L (L + 1) / 2 to M.
  double grade_of_change() const;
  double distribution_accuracy() const { return delivery_ratio() * (1 - grade_of_change()); }
  double occurrence_accuracy() const;
};

/// Follows one signal from step to step.
class Source {
 public:
  explicit Source(std::string name) : name_(std::move(name)) {}

  /// A change at a time within the step.
  void note(double time, const Step& step);
  /// The changes that the monitor's samples saw, each at the end of its slice.
  void note_samples(std::uint32_t changes, const Step& step);
  /// Ends the step.
  Activity close(bool is_delivered, const Step& step);

  const std::string& name() const { return name_; }
  const Tally& tally() const { return tally_; }

 private:
  std::string name_;
  Activity activity_ = {.last_change = -std::numeric_limits<double>::infinity()};
  Tally tally_;
};

/// A summary, and a table of the sources.
void report_events(const std::vector<Source>& sources, sim::Findings& findings);

/// Keeps the step at a quarter to a half of the shortest gap between two changes of one signal.
/// It shrinks at once, and grows by a quarter in each step once 16 have passed without such a gap.
class StepLaw {
 public:
  StepLaw(double first, double shortest, double longest)
      : step_(first), shortest_(shortest), longest_(longest) {}

  double step() const { return step_; }
  bool is_fixed() const { return shortest_ == longest_; }
  /// After each step.
  void adapt(double shortest_gap);

 private:
  double step_;
  double shortest_;
  double longest_;
  int calm_steps_ = 0;
};

}  // namespace looprig::chip
