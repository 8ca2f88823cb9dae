#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "modelica/evaluation/context.hpp"

/// The functions and operators that the language itself provides.
namespace looprig::modelica {

/// One use of a built-in function. It evaluates the arguments as it sees fit.
struct BuiltinCall {
  const Context& context;
  std::string_view name;
  std::vector<const syntax::Expression*> arguments;  ///< Null for those that are left out.
  Span span;
  const syntax::Expression* reduction = nullptr;  ///< The whole call, if it has iterators.

  Pool& pool() const { return context.pool(); }
  bool has(std::size_t i) const { return i < arguments.size() && arguments[i] != nullptr; }
  Value value(std::size_t i) const;
  Expr scalar(std::size_t i, Base base) const;
  /// An Integer that must be known during translation.
  std::int64_t known_integer(std::size_t i) const;
  /// An argument of any shape, made Real.
  Value reals(std::size_t i) const;
  [[noreturn]] void refuse(std::size_t i, std::string_view wanted, const Value& given) const;
  /// Fails within a function.
  void require_model() const;
};

struct Builtin {
  std::string_view name;
  std::string_view parameters;  ///< Their names, between spaces. A last `...` allows any number.
  std::size_t required;
  Value (*apply)(const BuiltinCall&);  ///< Gives an empty value if the function has no result.
};

std::span<const Builtin> math_builtins();
std::span<const Builtin> array_builtins();
std::span<const Builtin> model_builtins();
std::span<const Builtin> clock_builtins();
std::span<const Builtin> text_builtins();

/// `sample(u)` and `sample(u, clock)`; `clock` is empty for the first.
Value sample_on_clock(const BuiltinCall& call, const Value& clock);

const Builtin* find_builtin(std::string_view name);
std::vector<std::string> builtin_names();
/// `call` gives the arguments, whatever its own name.
Value apply_builtin(const Context& context, const Builtin& builtin, const syntax::Expression& call);

}  // namespace looprig::modelica
