#pragma once

#include <cstdint>

#include "modelica/functions/executor.hpp"

namespace looprig::modelica {

/// Executes statements symbolically: loops unroll, and branches merge into choices. On constants
/// it is an interpreter. Throws `Unresolved` for a loop that does not unroll, and when
/// `Session::work` passes `work_limit`.
class Inliner : public Executor {
 public:
  Inliner(Pool& pool, Frame& frame, std::int64_t work_limit);

  void run(const Context& context, Statements statements) override;

 private:
  void branch(const Context& context, Expr condition, const Block& then,
              const Block& otherwise) override;
  void loop(const Context& context, const syntax::Statement& statement) override;
  void jump(const syntax::Statement& statement) override;
  void write(Pool& pool, Expr& current, const Expr* storage, Expr value, Expr condition) override;
  void resize(Value& current, Value* storage, const Value& value, const Span& span) override;

  void unroll(const Context& context, const syntax::Statement& statement);
  Expr skipping() const { return pool_.logical_or(stopped_, returned_); }

  Pool& pool_;
  std::int64_t work_limit_;
  std::int64_t iterations_ = 0;
  Expr stopped_;  ///< Whether a `break` has left the innermost loop.
  Expr returned_;
};

}  // namespace looprig::modelica
