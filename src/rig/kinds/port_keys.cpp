#include "rig/kinds/port_keys.hpp"

#include <fmt/core.h>

#include <cmath>

namespace looprig::rig {

PortScaling read_port_scaling(const Option& entry) {
  const Option* unit = entry.find("unit");
  const Option* gain = entry.find("gain");
  const Option* offset = entry.find("offset");
  PortScaling scaling = {.is_given = unit != nullptr || gain != nullptr || offset != nullptr};
  if (unit != nullptr) scaling.unit = unit->as_text();
  if (offset != nullptr) scaling.offset = offset->as_number();
  if (gain != nullptr) {
    scaling.gain = gain->as_number();
    if (!std::isnormal(scaling.gain)) throw gain->invalid("a number other than zero");
  }
  return scaling;
}

std::vector<PortTarget> read_port_targets(const Option& entry, const Option& to) {
  const bool is_array = to.type == Option::Type::list;
  std::vector<PortTarget> targets;
  for (const Option& path : to.as_list()) {
    targets.push_back(
        {is_array ? fmt::format("{}[{}]", entry.name, targets.size() + 1) : entry.name,
         path.as_text(), path.value_place});
  }
  return targets;
}

}  // namespace looprig::rig
