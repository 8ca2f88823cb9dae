#pragma once

#include <memory>
#include <span>

#include "equations/lower/context.hpp"
#include "ir/builder.hpp"

namespace looprig::equations {

/// Turns expressions into the instructions of one routine, each expression once. A variable that
/// has not been defined is loaded from its home. Values must be asked for outside any region that
/// they are to outlive.
class Emitter {
 public:
  Emitter(Context& context, ir::Routine routine);
  Emitter(const Emitter&) = delete;
  Emitter& operator=(const Emitter&) = delete;
  ~Emitter();

  Context& context;
  ir::Builder code;

  ir::Value value(Expr expr);
  ir::Value value(VariableId id) { return value(context.dae.reference(id)); }
  std::vector<ir::Value> values(std::span<const Expr> exprs);
  void define(VariableId id, ir::Value value) { values_->set(context.dae.reference(id), value); }
  /// To be called when memory has changed under the values computed so far.
  void forget() { values_->clear(); }

  /// Evaluates all, then stores each in its variable's home.
  void store_together(std::span<const Definition> definitions);
  /// Raises the message if `condition` holds. The text is put together only then.
  void report(Expr condition, std::uint32_t message, Expr text);
  /// Raises an error that names the variable, and what went wrong in `source`, unless it is finite.
  void require_finite(VariableId id, Expr source, const Origin& origin);

  ir::Routine finish() && { return std::move(code).finish(); }

 private:
  ir::Value compute(Expr expr);
  ir::Value emit_call(const Node& call);
  ir::Value emit_pick(const Node& pick);
  bool is_text_operation(Expr expr) const;
  void evaluate_below_text(Expr text);
  ir::Value assemble_text(Expr text);

  std::unique_ptr<ExprMap<ir::Value>> values_;
  /// For each guarded call, the first of the locals that hold its results.
  std::unordered_map<ir::Value, std::uint32_t> guarded_;
};

}  // namespace looprig::equations
