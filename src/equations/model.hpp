#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/source.hpp"
#include "equations/expression.hpp"
#include "equations/function.hpp"

namespace looprig::equations {

enum class Variability : std::uint8_t { constant, parameter, discrete, continuous };
enum class Causality : std::uint8_t { local, input, output };
enum class StateSelect : std::uint8_t { never, avoid, neutral, prefer, always };

struct Variable {
  std::string name;        ///< As the user writes it: `motor.v[2]`.
  Type type = Type::real;  ///< `none` for a clock.
  /// A real that an `assignment` defines is `discrete`, and so is every other type that varies.
  Variability variability = Variability::continuous;
  Causality causality = Causality::local;  ///< Only for the ports of the whole model.
  StateSelect state_select = StateSelect::neutral;
  /// A parameter that is not fixed is an unknown of the initial system, with `binding`, if it has
  /// one, as an equation. A variable that is fixed starts at `start`.
  bool fixed = false;
  bool structural = false;  ///< Translation has used this parameter's value, so it cannot change.
  bool hidden = false;      ///< Not recorded unless asked for.
  /// How near to the top of the model `start` was given (0 is the top), which settles conflicts.
  std::uint16_t start_depth = 0;
  /// A parameter's value, or what an input has when nothing drives it. Other bindings are
  /// equations.
  Expr binding = {};
  Expr start = {};  ///< This and the next three depend on parameters alone, and may be missing.
  Expr nominal = {};
  Expr min = {};
  Expr max = {};
  FunctionId destructor = absent;  ///< Of an external object; it takes the object.
  std::string unit = {};
  std::string description = {};
  base::Span span = {};
};

/// Where an equation comes from.
struct Origin {
  base::Span span = {};
  std::uint32_t component = absent;  ///< Its position in `Model::components`.
};

struct Component {
  std::string name;
  base::Span span = {};  ///< Of its declaration.
};

struct Equation {
  Expr left;
  Expr right;
  /// `left` is a variable that this equation must determine. That is how a when-clause arrives:
  /// `v = select(trigger(condition), value, pre(v))`.
  bool assignment = false;
  Origin origin = {};
  Expr clock = {};  ///< Of the clocked when-clause that holds it; then it has no `trigger`.
};

/// Something that happens if `condition` holds. Within a when-clause, the condition includes the
/// clause's `trigger`.
struct Action {
  enum class Kind : std::uint8_t {
    error,      ///< A failed assertion; `value` is the text.
    warning,    ///< Likewise.
    terminate,  ///< `value` is the text.
    reinit,     ///< The state `target` jumps to `value`.
    evaluate,   ///< `value` is a call, made for its effects. The call has its own guard.
  };

  Kind kind = Kind::error;
  Expr condition = {};
  Expr value = {};
  Expr target = {};
  bool initial = false;  ///< It comes from an initial section.
  Origin origin = {};
  Expr clock = {};  ///< As for an equation.
};

/// The settings that a model suggests for its own run.
struct Experiment {
  std::optional<double> start;
  std::optional<double> stop;
  std::optional<double> interval;
  std::optional<double> tolerance;
};

/// A flat system of scalar equations: what a front end delivers.
struct Model {
  std::string name;
  base::Span span;
  Pool pool;
  std::vector<Variable> variables;
  std::vector<Equation> equations;
  std::vector<Equation> initial_equations;
  std::vector<Action> actions;
  std::vector<Function> functions;
  std::vector<Component> components;
  Experiment experiment;
  std::vector<std::shared_ptr<const base::SourceFile>> sources;  ///< Keeps the spans valid.

  Expr add(Variable variable) {
    variables.push_back(std::move(variable));
    return reference(static_cast<VariableId>(variables.size() - 1));
  }
  Expr reference(VariableId id) { return pool.variable(id, variables[id].type); }
};

}  // namespace looprig::equations
