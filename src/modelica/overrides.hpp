#pragma once

#include <deque>
#include <vector>

#include "modelica/flatten.hpp"
#include "modelica/session.hpp"

namespace looprig::modelica {

/// The values from the command line, as the outermost modifier of the model.
class Overrides {
 public:
  Overrides(Session& session, const std::vector<Override>& overrides);

  /// Makes the instance of the model with them.
  Instance& instantiate(Class& model);
  /// Fails for one that has named nothing, or a variable that equations determine.
  void check_used(Instance& model) const;

 private:
  syntax::Expression parse(std::string name, const std::string& text);

  Session& session_;
  Scope scope_;
  syntax::Modification modification_;
  std::deque<syntax::Modification> element_values_;
};

}  // namespace looprig::modelica
