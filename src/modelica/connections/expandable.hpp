#pragma once

#include <deque>
#include <vector>

#include "modelica/evaluation/context.hpp"

namespace looprig::modelica {

/// A connect-equation that has to wait until the expandable connectors are complete.
class DeferredConnect {
 public:
  DeferredConnect(const Context& context, const syntax::Equation& equation);
  DeferredConnect(const DeferredConnect&) = delete;
  DeferredConnect& operator=(const DeferredConnect&) = delete;
  ~DeferredConnect() = default;

  const Context& context() const { return context_; }
  const syntax::Equation& equation() const { return equation_; }

 private:
  Context context_;
  const syntax::Equation& equation_;
  std::deque<Iterator> iterators_;
};

/// Gives expandable connectors the components that these equations name, and the components of the
/// expandable connectors that they are connected to.
void complete_expandable_connectors(Session& session, const std::deque<DeferredConnect>& connects);

}  // namespace looprig::modelica
