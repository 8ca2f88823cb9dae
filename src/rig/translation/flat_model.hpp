#pragma once

#include "modelica/flatten.hpp"
#include "rig/description.hpp"

/// From a Modelica part and its parameters to flat equations.
namespace looprig::rig {

/// The value of a setting such as "20 ms" in the unit of its parameter, or nothing if it is no
/// quantity. Throws `error[unit-mismatch]`.
std::optional<double> quantity_of(const Setting& setting, const std::string& unit);

/// With the part's parameters as overrides.
modelica::Request request_of(const PartDescription& part,
                             const std::vector<std::string>& libraries);

/// An error in an override gets the place of its setting.
equations::Model flat_model_of(const PartDescription& part,
                               const std::vector<std::string>& libraries,
                               const base::Reporter& warn);

}  // namespace looprig::rig
