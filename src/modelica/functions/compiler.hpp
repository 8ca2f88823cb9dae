#pragma once

#include <vector>

#include "equations/function.hpp"
#include "modelica/functions/executor.hpp"

namespace looprig::modelica {

/// Turns statements into the body of a function that stays a call. Each variable that is assigned
/// has locals as its storage, and the frame holds the constants that it is known to have.
class Compiler : public Executor {
 public:
  Compiler(Pool& pool, Frame& frame, equations::Function& function);

  /// `context` for expressions that go into this function.
  Context inside(const Context& context);

  /// New locals with the structure of `value`.
  Value allocate(const Value& value);
  /// Gives a variable of the frame storage, in which the caller puts its value.
  const Value& receive(std::size_t position);
  /// Gives a variable of the frame storage that starts with its present value, at the next `flush`.
  void keep(std::size_t position);
  const Value& storage(std::size_t position) const { return storage_[position]; }
  /// The variables of the frame that some statements assign to.
  std::vector<std::size_t> assigned_by(const Context& context, Statements statements) const;

  void assign_cell(Expr target, Expr value);
  /// Emits the effects and the assignments that have gathered, as one step.
  void flush(const Span& span);
  void emit(equations::Statement statement) { block_->push_back(std::move(statement)); }

  void run(const Context& context, Statements statements) override;

 private:
  void branch(const Context& context, Expr condition, const Block& then,
              const Block& otherwise) override;
  void loop(const Context& context, const syntax::Statement& statement) override;
  void jump(const syntax::Statement& statement) override;
  Value* storage_of(std::size_t position) override { return &storage_[position]; }
  void write(Pool& pool, Expr& current, const Expr* storage, Expr value, Expr condition) override;
  void write_at(Pool& pool, Value& current, Value* storage, Expr position, Expr value,
                Expr condition) override;
  void resize(Value& current, Value* storage, const Value& value, const Span& span) override;

  std::vector<equations::Statement> nested(const Context& context, const Block& block);
  void repeat_block(const Context& context, const syntax::Statement& statement, const Block& body);
  void stop_if(Expr condition, const Span& span);
  Expr temporary(Expr value);
  void iterate(const Context& context, const syntax::Statement& statement, std::size_t index);
  bool count_through(const Context& context, const syntax::Statement& statement, std::size_t index);
  void unroll(const Context& context, const syntax::Statement& statement, std::size_t index);
  void forget(const Context& context, Statements statements);

  Pool& pool_;
  equations::Function& function_;
  std::vector<equations::Statement>* block_;
  std::vector<Value> storage_;
  equations::Statement pending_;
  Effects effects_;
  bool jumped_ = false;  ///< The rest of the present block cannot be reached.
};

/// Executes one loop of an algorithm section by calling a function that is made of it.
void outline(const Context& context, const syntax::Statement& loop);

}  // namespace looprig::modelica
