#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>
#include <vector>

#include "modelica/flatten.hpp"

namespace looprig::modelica {

/// The flat model of the class `M` in `text`.
inline equations::Model flat(const std::string& text, std::vector<Override> overrides = {},
                             const base::Reporter& warn = {}) {
  return flatten({"test.mo", text, "M", {}, std::move(overrides)}, warn);
}

inline const equations::Variable& variable(const equations::Model& model, const std::string& name) {
  const auto found = std::ranges::find(model.variables, name, &equations::Variable::name);
  if (found == model.variables.end()) throw std::out_of_range("no variable " + name);
  return *found;
}

/// The value of a parameter or a constant whose binding is a number.
inline double bound(const equations::Model& model, const std::string& name) {
  const auto number = model.pool.number(variable(model, name).binding);
  if (!number) throw std::out_of_range(name + " is not bound to a number");
  return *number;
}

}  // namespace looprig::modelica
