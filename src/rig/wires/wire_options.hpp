#pragma once

#include <string>
#include <vector>

#include "rig/description.hpp"

namespace looprig::rig {

/// The table of [wires] for an input, however the rig file spells it. It is added if there is none.
Option& keys_of_wire(Description& description, const std::string& input);

/// The inputs whose tables have this key.
std::vector<std::string> wires_with_key(const Description& description, const std::string& key);

/// Whether the name is of the form `wires.plant.u.delay.max`.
bool is_wire_key(const Description& description, const std::string& name);

/// Sets such a key from the command line. False if the name is not of this form.
bool set_wire_key(Description& description, const Assignment& assignment);

/// Sets such a key, unless the command line has. References into `sections` may dangle afterwards.
void offer_wire_key(Description& description, const std::string& name, Option value);

}  // namespace looprig::rig
