#pragma once

#include <optional>
#include <string>
#include <vector>

#include "modelica/instances/classes.hpp"

namespace looprig::modelica {

/// What a function or a record constructor takes, gives and does.
struct Signature {
  /// A `derivative` annotation.
  struct Derivative {
    const syntax::Modification* annotation = nullptr;
    Scope* scope = nullptr;
  };

  Class* type = nullptr;
  Instance* instance = nullptr;
  std::vector<Member*> inputs = {};
  std::vector<Member*> outputs = {};
  Scope* scope = nullptr;  ///< Of the algorithm or the external clause.
  const syntax::Algorithm* algorithm = nullptr;
  const syntax::External* external = nullptr;
  /// The external call and the reference that receives its value, filled in where left out.
  syntax::Expression external_call = {};
  std::optional<syntax::Expression> external_result = {};
  std::vector<Derivative> derivatives = {};
  /// For `der(f, x, y)`: `f`, whose inputs and outputs it has, and the positions of `x` and `y`.
  Class* differentiated = nullptr;
  std::vector<std::size_t> with_respect_to = {};
  bool impure = false;
  bool doubtful = false;        ///< It is external, and declared neither pure nor impure.
  bool is_constructor = false;  ///< Of an external object.
  bool always_inline = false;
  bool inline_late = false;
  bool generates_events = false;
};

Signature signature_of(Classes& classes, Class& type);

}  // namespace looprig::modelica
