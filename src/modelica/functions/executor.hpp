#pragma once

#include <functional>
#include <span>
#include <vector>

#include "modelica/evaluation/context.hpp"
#include "modelica/evaluation/subscripts.hpp"
#include "modelica/functions/frame.hpp"

namespace looprig::modelica {

using Statements = std::span<const syntax::Statement>;

/// Calls `visit` on each reference that the statements assign to, and says whether it stands in a
/// when-statement.
void for_each_target(Statements statements,
                     const std::function<void(const syntax::Expression&, bool)>& visit,
                     bool in_when = false);

/// The condition of a when-clause as an expression that holds while the clause is active; for a
/// clocked one, its clock.
Value evaluate_activation(const Context& context, const syntax::Expression& condition);

/// Runs statements on the values of a frame. What does not depend on known values alone is left to
/// a derived class, which either merges the alternatives or emits code for them.
class Executor {
 public:
  explicit Executor(Frame& frame) : frame_(frame) {}
  Executor(const Executor&) = delete;
  Executor& operator=(const Executor&) = delete;
  virtual ~Executor() = default;

  virtual void run(const Context& context, Statements statements) = 0;

 protected:
  using Block = std::function<void(const Context&)>;

  void execute(const Context& context, const syntax::Statement& statement);
  /// `storage` is where compiled code keeps `current`; null if there is no such code.
  void store(const Context& context, Value& current, Value* storage,
             std::span<const syntax::ReferencePart> parts, const Value& value, Expr condition);

  virtual void branch(const Context& context, Expr condition, const Block& then,
                      const Block& otherwise) = 0;
  virtual void loop(const Context& context, const syntax::Statement& statement) = 0;
  virtual void jump(const syntax::Statement& statement) = 0;

  virtual Value* storage_of(std::size_t /*position*/) { return nullptr; }
  /// Gives a cell a value if `condition` holds.
  virtual void write(Pool& pool, Expr& current, const Expr* storage, Expr value,
                     Expr condition) = 0;
  /// The same for the cell of an array at a varying position.
  virtual void write_at(Pool& pool, Value& current, Value* storage, Expr position, Expr value,
                        Expr condition);
  /// Gives a variable the sizes of `value`.
  virtual void resize(Value& current, Value* storage, const Value& value, const Span& span) = 0;

  Frame& frame_;

 private:
  void assign(const Context& context, const syntax::Statement& statement);
  void assign_to(const Context& context, const syntax::Expression& target, Value value);
  void store_whole(const Context& context, Value& current, Value* storage, Value value,
                   Expr condition, const Span& span);
  void store_in_record(const Context& context, Value& current, Value* storage, std::size_t element,
                       std::span<const syntax::ReferencePart> parts, const Value& value,
                       Expr condition);
  void store_in_model(const Context& context, Expr place, Expr value, Expr condition);
  void choose_branch(const Context& context,
                     std::span<const syntax::Branch<syntax::Statement>> branches, bool is_when);
};

}  // namespace looprig::modelica
