#include "rig/kinds/kind.hpp"

namespace looprig::rig {

/// The assembly loads it, since a table takes its outputs' types from the wires.
Kind table_kind() {
  return {.name = "table",
          .extensions = {".csv", ".tsv", ".txt", ".mat"},
          .claims = [](const PartDescription& part) { return !part.name.empty(); }};
}

}  // namespace looprig::rig
