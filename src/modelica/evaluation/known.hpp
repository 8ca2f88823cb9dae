#pragma once

#include <string_view>
#include <unordered_map>
#include <vector>

#include "equations/traverse.hpp"
#include "modelica/session.hpp"

namespace looprig::modelica {

/// What an expression's value depends on, as a set of bits.
enum Dependence : std::uint8_t {
  on_real_parameter = 1,
  on_other_parameter = 2,
  on_discrete = 4,
  on_continuous = 8,
  on_local = 16,  ///< A variable of a function that stays a call.
  on_varying = on_discrete | on_continuous | on_local,
};

/// Finds the values of parameter expressions during translation. Each parameter that it reads
/// becomes structural.
class Known {
 public:
  explicit Known(Session& session) : session_(session), pool_(session.model.pool) {}

  unsigned dependence(Expr expr);
  unsigned dependence(const Value& value);
  template <class ExprOrValue>
  bool varies(const ExprOrValue& value) {
    return (dependence(value) & on_varying) != 0;
  }
  /// To be called when the variability of a variable has changed.
  void forget_dependences() { dependences_.clear(); }

  /// The constant that `expr` comes to, or nothing. If `forced`, impure functions are run for it.
  Expr attempt(Expr expr, bool forced = false);
  /// Makes `value` constant, or leaves it and returns false.
  bool attempt(Value& value);
  /// Throws `Unresolved`, which says that `what` must be known. Runs impure functions if need be.
  Expr require(Expr expr, const Span& span, std::string_view what);
  void require(Value& value, const Span& span, std::string_view what);
  std::int64_t require_integer(Expr expr, const Span& span, std::string_view what) {
    return pool_[require(expr, span, what)].payload;
  }

 private:
  std::uint8_t dependence_of_node(Expr expr);
  Expr evaluate(Expr expr, bool forced);
  Expr evaluate_node(Expr expr, bool forced);
  Expr evaluate_parameter(equations::VariableId id, bool forced);
  Expr evaluate_result(const equations::Node& node, bool forced);

  Session& session_;
  Pool& pool_;
  equations::ExprMap<std::uint8_t> dependences_;
  equations::ExprMap<Expr> values_;
  std::vector<bool> in_progress_;
  std::unordered_map<std::uint32_t, std::vector<Expr>> results_;
};

}  // namespace looprig::modelica
