#pragma once

#include "equations/model.hpp"
#include "rig/description.hpp"

/// Changes to a flat model that prepare it for an enclosure.
namespace looprig::rig {

/// A parameter that carries the tolerance of another, whose value may be an expression.
struct Carrier {
  std::string parameter;
  std::string name;
  std::string tolerance;
  double deviation = 0;
};

/// Gives a real parameter the tolerance in `setting`, such as `5%`, `+-2 mm` or `9:11`.
Carrier add_tolerance(equations::Model& model, equations::VariableId id, const Setting& setting);

/// Lets the choices in real equations be made anew at each evaluation, so that both sides can be
/// enclosed. Relations of time that no tolerance moves keep their events.
void drop_events(equations::Model& model, const std::vector<Carrier>& carriers);

/// Whether anything is done at the very time of a state event, as by a when-clause.
bool acts_on_events(const equations::Model& model);

}  // namespace looprig::rig
