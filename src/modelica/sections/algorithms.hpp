#pragma once

#include <vector>

#include "modelica/evaluation/context.hpp"

namespace looprig::modelica {

/// The primitive components of the model that the target of an assignment may stand for.
std::vector<Member*> components_named(const Context& context, const syntax::Expression& target);

/// Turns algorithm sections into one equation for each variable that they assign.
class Algorithms {
 public:
  explicit Algorithms(Session& session) : session_(session) {}

  void add(Instance& instance);
  /// An algorithm determines all of an array that it assigns a part of. The other elements get
  /// their equations now, unless something else has given them one.
  void finish();

 private:
  void add_section(Scope& scope, const syntax::Algorithm& algorithm, bool initial);

  Session& session_;
  std::vector<equations::Equation> untouched_;
};

}  // namespace looprig::modelica
