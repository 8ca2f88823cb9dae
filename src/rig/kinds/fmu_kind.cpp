#include "rig/kinds/kind.hpp"

namespace looprig::rig {

/// The assembly loads it, since the coupling and the wires need more of an FMU than its Part.
Kind fmu_kind() {
  return {.name = "fmu",
          .extensions = {".fmu"},
          .keys = {"interface", "step", "isolate", "timeout", "event_mode"}};
}

}  // namespace looprig::rig
