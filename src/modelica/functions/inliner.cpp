#include "modelica/functions/inliner.hpp"

#include <algorithm>

#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/evaluation/loops.hpp"
#include "modelica/functions/compiler.hpp"

namespace looprig::modelica {
namespace {

using syntax::Statement;

/// A loop with more iterations is left to compiled code.
constexpr std::int64_t most_iterations = 100'000;

}  // namespace

Inliner::Inliner(Pool& pool, Frame& frame, std::int64_t work_limit)
    : Executor(frame),
      pool_(pool),
      work_limit_(work_limit),
      stopped_(pool.boolean(false)),
      returned_(stopped_) {}

void Inliner::run(const Context& context, Statements statements) {
  for (std::size_t i = 0; i < statements.size(); ++i) {
    const Expr skip = skipping();
    if (skip == pool_.boolean(true)) return;
    if (!pool_.is_zero(skip)) {
      const Block rest = [&](const Context& inner) {
        stopped_ = returned_ = pool_.boolean(false);
        run(inner, statements.subspan(i));
      };
      branch(context, pool_.logical_not(skip), rest, [](const Context&) {});
      return;
    }
    if (context.session.work > work_limit_) {
      throw Unresolved("unsupported", "this is too large to unroll", statements[i].span);
    }
    execute(context, statements[i]);
  }
}

void Inliner::branch(const Context& context, Expr condition, const Block& then,
                     const Block& otherwise) {
  std::vector<Value> values = frame_.values;
  Expr stopped = stopped_;
  Expr returned = returned_;
  then(context.under(condition));
  std::swap(values, frame_.values);
  std::swap(stopped, stopped_);
  std::swap(returned, returned_);
  otherwise(context.under(pool_.logical_not(condition)));
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] == frame_.values[i]) continue;
    if (values[i].shape != frame_.values[i].shape || !same_shape(values[i], frame_.values[i])) {
      throw Unresolved("size-mismatch", "the size of an array depends on a varying condition",
                       context.scope->definition->span);
    }
    frame_.values[i] = choose(pool_, condition, values[i], frame_.values[i]);
    context.session.work += static_cast<std::int64_t>(values[i].count());
  }
  stopped_ = pool_.select(condition, stopped, stopped_);
  returned_ = pool_.select(condition, returned, returned_);
}

void Inliner::unroll(const Context& context, const Statement& statement) {
  const auto iterate = [&](const Context& inner) {
    const bool is_spent = context.mode == Mode::symbolic ? ++iterations_ > most_iterations
                                                         : ++context.session.work > work_limit_;
    if (is_spent)
      throw Unresolved("unsupported", "this loop is too long to unroll", statement.span);
    run(inner, statement.body);
  };
  if (statement.kind == Statement::Kind::for_) {
    // A `break` leaves only the innermost of the loops that several iterators stand for.
    const std::span indices(statement.indices);
    const LoopBody body = body_of(statement.body);
    for_each_iteration(context, indices.first(indices.size() - 1), body, [&](const Context& outer) {
      for_each_iteration(outer, indices.last(1), body, iterate);
      stopped_ = pool_.boolean(false);
    });
    return;
  }
  Context quiet = context;
  quiet.events = false;
  while (skipping() != pool_.boolean(true)) {
    const Expr condition = evaluate_condition(quiet, statement.left);
    if (!pool_.is_zero(skipping()) || !pool_.is_constant(condition)) {
      throw Unresolved("unsupported", "this loop does not unroll", statement.span);
    }
    if (pool_.is_zero(condition)) break;
    iterate(quiet);
  }
  stopped_ = pool_.boolean(false);
}

void Inliner::loop(const Context& context, const Statement& statement) {
  if (frame_.instance != nullptr) {
    unroll(context, statement);
    return;
  }
  // An algorithm section has no call to fall back on, so the loop becomes a function of its own.
  const std::vector<Value> values = frame_.values;
  const std::size_t actions = context.effects->actions.size();
  try {
    unroll(context, statement);
  } catch (const Unresolved&) {
    frame_.values = values;
    context.effects->actions.resize(actions);
    stopped_ = pool_.boolean(false);
    outline(context, statement);
  }
}

void Inliner::jump(const Statement& statement) {
  (statement.kind == Statement::Kind::break_ ? stopped_ : returned_) = pool_.boolean(true);
}

void Inliner::write(Pool& pool, Expr& current, const Expr* /*storage*/, Expr value,
                    Expr condition) {
  current = pool.select(condition, value, current);
}

void Inliner::resize(Value& current, Value* /*storage*/, const Value& value, const Span& /*span*/) {
  current = value;
}

}  // namespace looprig::modelica
