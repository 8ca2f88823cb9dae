#pragma once

#include <string>
#include <vector>

#include "results/table.hpp"

namespace looprig::results {

/// A result passes where some point of the reference, taken as straight lines between its rows,
/// lies within `tolerance` of the reference's duration in time and of the signal's range in value.
/// The range counts as at least a thousandth of the signal's largest magnitude.
struct Tube {
  double tolerance = 2e-3;
  /// A reference signal that never exceeds this is noise; the result must stay within it too.
  double zero = 1e-12;
  std::vector<std::string> signals = {};  ///< With none, all of the reference's.
};

struct SignalVerdict {
  std::string name;
  /// Why the signal could not be judged, such as its absence. Empty when it was.
  std::string fault = {};
  /// The largest distance from the reference, in units of the tube's half height.
  double deviation = 0;
  double time = 0;      ///< Of that largest distance.
  double value = 0;     ///< The result's, at that time.
  double expected = 0;  ///< The reference's, at that time.
  std::size_t rows_outside = 0;
  double first_outside = 0;  ///< The time of the first such row.

  bool passed() const { return fault.empty() && rows_outside == 0; }
};

struct Comparison {
  std::vector<std::string> faults;  ///< Of the result as a whole, such as an early end.
  std::vector<SignalVerdict> signals;
  std::size_t rows_judged = 0;

  bool passed() const;
};

/// Rows at the reference's first and last instant or beyond are not judged, nor are those between
/// the first and last row of an event. A reference of one instant judges the last row at that
/// instant. Throws base::Error if a signal asked for is not in the
/// reference, or the reference has no signals.
Comparison compare(const Table& result, const Table& reference, const Tube& tube = {});

}  // namespace looprig::results
