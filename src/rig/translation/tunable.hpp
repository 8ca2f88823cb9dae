#pragma once

#include <string>

#include "equations/model.hpp"
#include "rig/description.hpp"

namespace looprig::rig {

/// Adds a parameter of a Modelica part to its key `tunable`, if it is not there yet. It then
/// becomes a discrete input of the same name, whose default is its value.
void make_tunable(PartDescription& part, const std::string& parameter,
                  const base::Place& place = {});

/// Carries out the part's key `tunable` on its flat model. A name may stand for all within an array
/// or a component. A parameter among the part's inputs whose driver is empty, as a scenario leaves
/// it, becomes tunable too. Throws `error[not-tunable]`.
void apply_tunables(const PartDescription& part, equations::Model& model);

}  // namespace looprig::rig
