#pragma once

#include <span>
#include <vector>

#include "sim/network.hpp"
#include "sim/observer_group.hpp"

namespace looprig::sim {

/// Joins the parts' rows, and hands them to the observers. Its methods throw `base::Error`.
class Recorder {
 public:
  /// `frame` has all of the layout but what the parts record. The parts have begun.
  Recorder(Network& network, Layout frame, std::span<Observer* const> observers);

  /// Whether rows have any values, for which the wires must be up to date.
  bool has_values() const { return !row_.empty(); }

  void begin();
  /// Returns the number of rows written, as does `write_instant`.
  int write_point(double time);

  /// Notes the left limits of an instant.
  void hold();
  /// Two rows if the instant changed a value, and otherwise one if `always`.
  int write_instant(double time, bool always);

  /// What the last write was made from.
  std::span<const double> values() const { return row_; }
  std::span<const double> left_limits() const { return held_; }
  bool has_left_limits() const { return holds_; }

  /// Ends every observer that has begun, and then throws the first error among them.
  void end(Ending ending);

 private:
  struct Share {
    PartId part = 0;
    std::size_t first = 0;
    std::size_t size = 0;
  };

  void observe(double time);
  void check_finite(double time) const;

  Network* network_;
  Layout layout_;
  ObserverGroup observers_;
  std::vector<Share> shares_;
  std::vector<double> row_;
  std::vector<double> held_;
  std::vector<bool> takes_nan_;  ///< For each place of a row.
  bool holds_ = false;
};

}  // namespace looprig::sim
