#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"
#include "ir/program.hpp"

namespace looprig::foreign {

/// One argument or result: a scalar, or the cells of an array in the order that the function wants.
struct Value {
  std::vector<ir::Cell> cells = {};     ///< For every type but strings.
  std::vector<std::string> texts = {};  ///< For strings.
};

/// Calls foreign functions during translation. Making one costs nothing until its first call.
class Evaluator {
 public:
  /// `reporter` receives what the functions print and warn of.
  explicit Evaluator(base::Reporter reporter);
  ~Evaluator();

  /// One of `arguments` for each of `external.arguments`; those marked `written` are updated.
  /// Returns the C return value, if any. Throws `base::Error` if the function cannot be found or
  /// built, or if it calls `ModelicaError` (code `external-error`).
  Value call(const ir::External& external, std::span<Value> arguments);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace looprig::foreign
