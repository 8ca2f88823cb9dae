#pragma once

#include <memory>
#include <optional>

#include "analysis/linear/model.hpp"
#include "rig/preparation.hpp"

namespace looprig::analysis::linear {
class ProgramSlopes;
}

namespace looprig::rig {

namespace linear = analysis::linear;

/// A rig that has run to some time and stands there.
struct OperatingPoint {
  Prepared prepared;
  sim::RunContext context;  ///< Its stop lies far beyond that of the user's run.
  sim::Time now;
  sim::Time stop;  ///< Of the user's run.
  std::unique_ptr<sim::Master> master;

  sim::Network& network() { return prepared.assembly.network; }
  double seconds() const { return context.base.seconds(now); }
  /// Never empty.
  std::string name_of(sim::PartId id) const;
};

/// A part's linear model, and how it was come by.
struct LinearPart {
  linear::Part model;
  std::string method;
  bool is_held = false;                       ///< It has no model, and its outputs are constant.
  std::vector<std::string> assumptions = {};  ///< Whole sentences, in the user's names.
  std::shared_ptr<linear::ProgramSlopes> program = {};
  bool hides_loops = false;  ///< It may close loops within itself that its model lacks.
};

/// A rig's linear model at its start or at some later time.
class Linearisation {
 public:
  /// Runs the rig to `at`. Throws `base::Error` if that fails or a slope there is not finite.
  Linearisation(const RunOptions& options, std::optional<double> at, const base::Reporter& warn);

  OperatingPoint& point() { return point_; }
  const std::vector<LinearPart>& parts() const { return parts_; }
  /// The numbers of parts and wires are those of the network.
  const linear::Rig& rig() const { return rig_; }

  /// As the user's coupling options would have it, if each part of the rig file were a
  /// co-simulation FMU that holds its inputs. It has no step yet.
  linear::Coupling supposed_coupling();

  /// The port of a part that has this full name. Throws `base::Error` unless it is a real.
  sim::Terminal find_port(const std::string& name, bool is_input);

 private:
  void add_wires();

  CouplingOptions coupling_;
  OperatingPoint point_;
  std::vector<LinearPart> parts_;
  linear::Rig rig_;
};

}  // namespace looprig::rig
