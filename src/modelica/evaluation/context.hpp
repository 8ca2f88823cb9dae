#pragma once

#include <string_view>

#include "modelica/session.hpp"

namespace looprig::modelica {

struct Frame;

struct Iterator {
  std::string_view name;
  Value value;
  const Iterator* outer = nullptr;
  std::size_t rounds = 1;  ///< The length of its range, times those of the outer ones.
};

/// How far evaluation goes with functions that cannot be inlined.
enum class Mode : std::uint8_t {
  symbolic,  ///< They stay calls.
  pure,      ///< All values are constants, and external functions that are declared pure are run.
  constant,  ///< So are those that are declared neither pure nor impure.
  forced,    ///< Impure ones are run too, since the structure of the model depends on them.
};

/// The circumstances in which an expression is evaluated.
struct Context {
  Session& session;
  Scope* scope = nullptr;
  Expr guard = {};  ///< Holds whenever the expression takes effect.
  Effects* effects = nullptr;
  const Iterator* iterators = nullptr;
  Frame* frame = nullptr;  ///< The variables of the running function or algorithm.
  const Value* end = nullptr;
  Mode mode = Mode::symbolic;
  bool events = true;
  bool in_function = false;
  bool compiling = false;  ///< The result goes into a function that stays a call.
  bool in_when = false;
  bool initial = false;
  bool as_places = false;  ///< A reference gives the variables, not what an algorithm has assigned.

  /// For what is evaluated once for the whole model, such as a binding.
  static Context of(Session& session, Scope* scope) {
    return {session, scope, session.model.pool.boolean(true), &session.effects};
  }

  Pool& pool() const { return session.model.pool; }
  bool is_unconditional() const { return guard == pool().boolean(true); }

  Context in(Scope* other) const {
    Context result = *this;
    result.scope = other;
    result.iterators = nullptr;
    result.end = nullptr;
    return result;
  }
  Context under(Expr condition) const {
    Context result = *this;
    result.guard = pool().logical_and(guard, condition);
    return result;
  }
  Context with(const Iterator& iterator) const {
    Context result = *this;
    result.iterators = &iterator;
    return result;
  }

  equations::Origin origin(const Span& span) const { return {span, scope->instance->origin}; }
  /// Records that something happens if `condition` and the guard hold.
  void act(equations::Action::Kind kind, Expr condition, Expr value, const Span& span,
           Expr target = {}) const {
    const Expr when = pool().logical_and(guard, condition);
    if (pool().is_zero(when)) return;
    effects->actions.push_back({kind, when, value, target, initial, origin(span)});
  }
};

}  // namespace looprig::modelica
