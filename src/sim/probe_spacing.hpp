#pragma once

#include <optional>
#include <vector>

#include "base/state_archive.hpp"
#include "sim/crossing.hpp"

namespace looprig::sim {

/// Decides how far apart the guards may be looked at. A solver's steps follow the states alone,
/// and would pass over both crossings of a guard that a sine drives. So the spacing keeps each
/// guard's departure from a straight line small beside its distance from zero.
class ProbeSpacing {
 public:
  using Sample = CrossingSearch::Sample;

  ProbeSpacing(std::size_t guard_count, base::Time shortest, base::Time longest);

  base::Time spacing() const { return {static_cast<std::int64_t>(track_.next)}; }

  /// Forgets the guards' shapes, after an instant.
  void restart(base::Time now, bool crossed);

  /// Learns from the next two samples. Returns a time between them at which a guard may dip to
  /// zero; the caller should then take that as its later sample.
  std::optional<base::Time> review(const Sample& early, const Sample& late);

  /// `early` is about to be replaced by a later sample.
  void advance(const Sample& early);

  void archive(base::StateArchive& archive) { archive(track_, previous_, bends_, peaks_); }

 private:
  struct Track {
    double spacing = 1;
    double next = 1;  ///< The spacing, or less just after a crossing.
    base::Time restarted;
    base::Time previous_time;
    bool has_previous = false;
  };

  double shortest_;
  double longest_;
  Track track_;
  std::vector<double> previous_;
  std::vector<double> bends_;
  std::vector<double> peaks_;
};

}  // namespace looprig::sim
