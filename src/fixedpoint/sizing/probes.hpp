#pragma once

#include <optional>
#include <vector>

#include "fixedpoint/kernel.hpp"

namespace looprig::fixedpoint {

/// A kernel with nodes appended that tell about its own, which keep their numbers.
struct Probed {
  Kernel kernel;
  std::size_t own_nodes = 0;
  std::size_t end_of_uses = 0;  ///< The logic behind `used` follows the own nodes, up to here.

  /// For each own node, the Boolean that says whether this step uses it; none if each step does.
  /// Both branches of a `select` are computed, but only one may count for ranges and overflow.
  std::vector<std::optional<NodeId>> used;
  /// For each own node, its value where it matters: zero while a singular one is not used.
  std::vector<NodeId> observed;
  /// For each own real node but a `select`, its derivative by each operand that is real.
  std::vector<std::array<NodeId, 2>> partials;

  /// A comparison of reals, or a `floor`. Derivatives do not show what its precision is worth.
  struct Decision {
    NodeId node;
    NodeId margin;  ///< The difference that decides, or the operand of the `floor`.
  };
  std::vector<Decision> decisions;
};

Probed probe(const Kernel& kernel);

/// Bounds that each Boolean and integer node keeps in any run. Infinite where none is proven.
std::vector<Bounds> proven_bounds(const Kernel& kernel);

/// Whether both ends are stated. Modelica spells infinity as a large number.
bool is_declared(Bounds bounds);

double magnitude(Bounds bounds);
Bounds hull(Bounds a, Bounds b);

}  // namespace looprig::fixedpoint
