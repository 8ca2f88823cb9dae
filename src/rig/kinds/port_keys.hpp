#pragma once

#include <optional>

#include "rig/option.hpp"

/// An entry of the key `ports` of a part that runs C: on the host, on a chip or on a virtual one.
namespace looprig::rig {

/// The program has `gain * x + offset` where the rig has `x`, in `unit`.
struct PortScaling {
  double gain = 1;
  double offset = 0;
  std::optional<std::string> unit = {};
  bool is_given = false;
};

PortScaling read_port_scaling(const Option& entry);

struct PortTarget {
  std::string port;
  std::string path;  ///< Of a variable or a pin.
  base::Place place;
};

/// `to` is the entry itself, or its key of that name. A list makes the port an array.
std::vector<PortTarget> read_port_targets(const Option& entry, const Option& to);

}  // namespace looprig::rig
