#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/source.hpp"
#include "equations/expression.hpp"
#include "ir/program.hpp"

namespace looprig::equations {

/// A step of a function. Its expressions read locals as they are when the step begins, and a call
/// in them is made once for each execution of the step.
struct Statement {
  enum class Kind : std::uint8_t {
    assign,    ///< All `values` are evaluated, then stored into `targets`.
    branch,    ///< `condition ? body : otherwise`
    loop,      ///< Repeats `body` until a `stop`.
    stop,      ///< Leaves the innermost loop.
    leave,     ///< Returns.
    evaluate,  ///< Evaluates `values`, for their effects.
    error,     ///< Fails with the string `values[0]`.
    warning,   ///< Warns with the string `values[0]`.
    /// Calls `Function::external` with one of `values` for each argument: the scalar, or the first
    /// cell (a `local`) of what is passed by pointer. `targets[0]`, if any, receives the result.
    external,
  };

  Kind kind = Kind::assign;
  std::vector<Expr> targets = {};  ///< Each a `local` or an `element`.
  std::vector<Expr> values = {};
  Expr condition = {};
  std::vector<Statement> body = {};
  std::vector<Statement> otherwise = {};
  base::Span span = {};
};

/// A function that stays a call, for one shape of its arguments. Arrays and records are passed as
/// their scalars.
struct Function {
  /// A function for the time derivative, as the user gave it. It takes this function's inputs and
  /// then the derivatives of those in `differentiated`, and returns the derivatives of the real
  /// outputs. It applies only if the inputs in `held_constant` do not vary.
  struct Derivative {
    FunctionId function = absent;
    std::vector<std::uint32_t> differentiated = {};
    std::vector<std::uint32_t> held_constant = {};
  };

  std::string name;
  std::vector<ir::Local> locals = {};
  std::vector<Expr> inputs = {};   ///< The `local` cell that receives each input.
  std::vector<Expr> outputs = {};  ///< The `local` cell that holds each output.
  std::vector<Statement> body = {};
  std::optional<ir::External> external = {};
  std::vector<Derivative> derivatives = {};  ///< The first that applies is used.
  /// If set, there is no body: this takes the inputs of that function and then a tangent for each
  /// real one, and returns a tangent for each real output.
  FunctionId tangent_of = absent;
  bool impure = false;
  base::Span span = {};
};

}  // namespace looprig::equations
