#pragma once

#include "rig/analysis/linear/linearisation.hpp"

/// Linear models of parts that have no step program, by trying them out. The run cannot go on
/// afterwards.
namespace looprig::rig {

/// A cell for each port, and nothing else.
LinearPart outline_of(OperatingPoint& point, sim::PartId id);

/// A part that shows no linear behaviour is held.
LinearPart linearise_opaque(OperatingPoint& point, sim::PartId id);

/// The model of a part that takes communication steps, from its responses at this step.
std::optional<LinearPart> identify_steps(OperatingPoint& point, sim::PartId id, double step);

/// Adds the states, rates and flowing outputs of an FMU's equations to its outline, and says how
/// they were found. False, and no change, if the FMU does not show them.
bool add_fmu_equations(OperatingPoint& point, sim::PartId id, LinearPart& part);

/// Takes one part through an instant. False if it fails.
bool settle_alone(sim::Part& part, sim::Time now);

}  // namespace looprig::rig
