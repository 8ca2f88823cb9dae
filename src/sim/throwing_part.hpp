#pragma once

#include "sim/part.hpp"

namespace looprig::sim {

/// A part whose own code throws `base::Error` when it fails.
class ThrowingPart : public Part {
 public:
  base::Error failure() const final {
    return failure_.value_or(base::Error("internal", "a part that has not failed is asked why"));
  }

 protected:
  /// Whether the action has succeeded.
  template <typename Action>
  bool attempt(Action action) {
    try {
      action();
      return true;
    } catch (const base::Error& error) {
      failure_ = error;
      return false;
    }
  }

 private:
  std::optional<base::Error> failure_;
};

}  // namespace looprig::sim
