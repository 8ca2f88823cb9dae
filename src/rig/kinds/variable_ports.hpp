#pragma once

#include "parts/software/binding.hpp"
#include "rig/kinds/kind.hpp"

namespace looprig::rig {

/// The ports that a kind offers by itself, beside the program's variables.
struct OwnPorts {
  std::vector<software::Binding> inputs = {};
  std::vector<software::Binding> outputs = {};
  /// Ports of the part that are no variables, and which a wire may therefore name.
  std::vector<std::string> others = {};
  /// Whether the program runs on a chip. A port may then be a register, and variables are recorded
  /// only on request, since each lengthens the exchange.
  bool is_remote = false;
};

/// Finds the variables that the rig wires, records and sets, under their own names or those of the
/// key `ports`. Throws `base::Error` for a name that stands for nothing.
software::Bindings bind_variables(const Loading& loading, const foreign::Image& image,
                                  const OwnPorts& own = {});

}  // namespace looprig::rig
