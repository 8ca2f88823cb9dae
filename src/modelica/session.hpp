#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "equations/model.hpp"
#include "modelica/instances/classes.hpp"

namespace looprig::modelica {

class Connections;
class Functions;
class Known;

/// What evaluating something does, besides giving a value.
struct Effects {
  std::vector<equations::Action> actions;
  Expr last_impure_call;
};

/// The state of one translation, which all parts of the front end share.
struct Session {
  syntax::Loader& loader;
  Classes& classes;
  base::Reporter warn;
  Known* known = nullptr;
  Functions* functions = nullptr;
  Connections* connections = nullptr;

  equations::Model model = {};
  Effects effects = {};                   ///< Of bindings and attributes.
  std::vector<Instance*> instances = {};  ///< Those of the model, in the order of their making.
  std::vector<Member*> primitives = {};   ///< Likewise, the components that are variables.
  std::vector<Member*> owners = {};       ///< For each variable.
  /// The values of modifiers that are shared out among elements or fields.
  std::map<std::pair<const syntax::Expression*, const Scope*>, Value> shared_values = {};
  /// Values from the command line for names with subscripts, which no modifier can express.
  std::map<std::string, Layer> element_overrides = {};
  std::uint32_t serial = 0;        ///< Tells apart nodes that must not be merged.
  std::int64_t work = 0;           ///< Counts symbolic operations, to judge what inlining costs.
  std::uintptr_t stack_floor = 0;  ///< Nesting may not take the stack below this address.
  int nesting = 0;  ///< Of function calls and of components that wait for each other.

  void warning(const Span& span, const char* code, std::string message) const {
    if (warn) warn({base::Severity::warning, code, std::move(message), span.place()});
  }
};

/// Counts one level of `Session::nesting`, so that endless recursion is an error and not a crash.
class Nesting {
 public:
  Nesting(Session& session, const Span& span) : session_(session) {
    constexpr int deepest = 20'000;
    if (session.nesting == deepest) {
      fail(span, "recursion-limit", "this is nested more than {} levels deep", deepest);
    }
    if (reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)) < session.stack_floor) {
      fail(span, "recursion-limit", "{} levels of so deep an expression are too many",
           session.nesting);
    }
    ++session.nesting;
  }
  Nesting(const Nesting&) = delete;
  Nesting& operator=(const Nesting&) = delete;
  ~Nesting() { --session_.nesting; }

 private:
  Session& session_;
};

}  // namespace looprig::modelica
