#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "base/time.hpp"

namespace looprig::sim {

inline bool any_negative(std::span<const double> guards) {
  return std::ranges::any_of(guards, [](double guard) { return guard < 0; });
}

/// The guards along a stretch of the trajectory.
class GuardProbe {
 public:
  virtual ~GuardProbe() = default;
  /// False if they have no value at this time.
  virtual bool probe(base::Time time, std::span<double> guards) = 0;
};

/// Finds the tick at which a guard turns negative, by safeguarded inverse interpolation.
class CrossingSearch {
 public:
  struct Sample {
    base::Time time;
    bool valid = false;  ///< The guards have values.
    std::vector<double> guards;
  };

  explicit CrossingSearch(std::size_t guard_count);

  /// `early` has no negative guard; `late` has one, or is not valid, since a model need not be
  /// defined beyond its event. Narrows them to neighbouring ticks with the same properties.
  void narrow(GuardProbe& source, Sample& early, Sample& late);

 private:
  double estimate(const Sample& early, const Sample& late) const;

  Sample spare_;  ///< The end that was replaced last.
};

}  // namespace looprig::sim
