#include "modelica/functions/compiler.hpp"

#include <algorithm>
#include <utility>

#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/loops.hpp"
#include "modelica/sections/algorithms.hpp"

namespace looprig::modelica {
namespace {

using equations::Action;
using syntax::Expression;
using Code = equations::Statement;

constexpr double longest_unrolled_loop = 4;

bool breaks(Statements statements) {
  return std::ranges::any_of(statements, [](const syntax::Statement& statement) {
    return statement.kind == syntax::Statement::Kind::break_ ||
           std::ranges::any_of(statement.branches,
                               [](const auto& branch) { return breaks(branch.body); });
  });
}

}  // namespace

Compiler::Compiler(Pool& pool, Frame& frame, equations::Function& function)
    : Executor(frame),
      pool_(pool),
      function_(function),
      block_(&function.body),
      storage_(frame.values.size()) {}

Context Compiler::inside(const Context& context) {
  Context result = context;
  result.guard = pool_.boolean(true);
  result.effects = &effects_;
  result.frame = &frame_;
  result.mode = Mode::symbolic;
  result.events = false;
  result.compiling = true;
  return result;
}

Value Compiler::allocate(const Value& value) {
  Value result{value.type, value.shape};
  for (const Value& field : value.fields) result.fields.push_back(allocate(field));
  if (value.cells.empty()) return result;
  const ir::Type type = cell_type(value.type.base);
  const auto local = static_cast<std::int64_t>(function_.locals.size());
  function_.locals.push_back({type, static_cast<std::uint32_t>(value.cells.size())});
  for (std::int64_t i = 0; i < static_cast<std::int64_t>(value.cells.size()); ++i) {
    result.cells.push_back(pool_.make(Kind::local, type, {}, i << 32U | local));
  }
  return result;
}

const Value& Compiler::receive(std::size_t position) {
  storage_[position] = allocate(frame_.values[position]);
  frame_.values[position] = storage_[position];
  for_each_cell(storage_[position], [&](Expr cell) { function_.inputs.push_back(cell); });
  return storage_[position];
}

void Compiler::keep(std::size_t position) {
  storage_[position] = allocate(frame_.values[position]);
  const std::vector<Expr> cells = cells_of(storage_[position]);
  std::size_t next = 0;
  for_each_cell(frame_.values[position], [&](Expr& current) {
    const Expr cell = cells[next++];
    if (!pool_.is_zero(current)) write(pool_, current, &cell, current, pool_.boolean(true));
  });
}

std::vector<std::size_t> Compiler::assigned_by(const Context& context,
                                               Statements statements) const {
  std::vector<std::size_t> positions;
  for_each_target(statements, [&](const Expression& target, bool /*in_when*/) {
    if (frame_.instance == nullptr) {
      for (const Member* member : components_named(context, target)) {
        const auto found = frame_.positions.find(member);
        if (found != frame_.positions.end()) positions.push_back(found->second);
      }
      return;
    }
    const Member* member =
        context.session.classes.find(*frame_.instance, target.reference.parts.front().name);
    if (member != nullptr && !member->is_class) positions.push_back(member->position);
  });
  std::ranges::sort(positions);
  positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
  return positions;
}

void Compiler::assign_cell(Expr target, Expr value) {
  pending_.targets.push_back(target);
  pending_.values.push_back(value);
}

void Compiler::flush(const Span& span) {
  for (const Action& action : effects_.actions) {
    const Code::Kind kind = action.kind == Action::Kind::error     ? Code::Kind::error
                            : action.kind == Action::Kind::warning ? Code::Kind::warning
                                                                   : Code::Kind::evaluate;
    if (action.kind == Action::Kind::reinit || action.kind == Action::Kind::terminate) {
      fail(action.origin.span, "unsupported", "this is not supported in a loop of varying length");
    }
    Code effect{.kind = kind, .values = {action.value}, .span = action.origin.span};
    if (!pool_.is_constant(action.condition)) {
      effect = {Code::Kind::branch, {}, {}, action.condition, {effect}, {}, span};
    }
    emit(std::move(effect));
  }
  effects_ = {};
  pending_.span = span;
  if (!pending_.targets.empty()) emit(std::move(pending_));
  pending_ = {};
}

void Compiler::run(const Context& context, Statements statements) {
  for (const syntax::Statement& statement : statements) {
    if (jumped_) return;
    execute(context, statement);
    flush(statement.span);
  }
}

std::vector<Code> Compiler::nested(const Context& context, const Block& block) {
  std::vector<Code> code;
  std::vector<Code>* const outer = std::exchange(block_, &code);
  try {
    block(context);
  } catch (const base::Error&) {
    block_ = outer;
    throw;
  }
  block_ = outer;
  jumped_ = false;
  return code;
}

void Compiler::branch(const Context& context, Expr condition, const Block& then,
                      const Block& otherwise) {
  const Span& span = context.scope->definition->span;
  flush(span);
  Code code{.kind = Code::Kind::branch, .condition = condition, .span = span};
  std::vector<Value> values = frame_.values;
  code.body = nested(context, then);
  std::swap(values, frame_.values);
  code.otherwise = nested(context, [&](const Context& inner) {
    otherwise(inner);
    flush(span);
  });
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] != frame_.values[i]) frame_.values[i] = storage_[i];
  }
  emit(std::move(code));
}

void Compiler::forget(const Context& context, Statements statements) {
  for (const std::size_t i : assigned_by(context, statements)) frame_.values[i] = storage_[i];
}

void Compiler::repeat_block(const Context& context, const syntax::Statement& statement,
                            const Block& body) {
  flush(statement.span);
  emit({.kind = Code::Kind::loop, .body = nested(context, body), .span = statement.span});
  forget(context, statement.body);
}

void Compiler::stop_if(Expr condition, const Span& span) {
  flush(span);
  emit({Code::Kind::branch, {}, {}, condition, {Code{Code::Kind::stop}}, {}, span});
}

Expr Compiler::temporary(Expr value) {
  const ir::Type type = pool_.type_of(value);
  const auto local = static_cast<std::int64_t>(function_.locals.size());
  function_.locals.push_back({type});
  const Expr cell = pool_.make(Kind::local, type, {}, local);
  assign_cell(cell, value);
  return cell;
}

/// False if the range is no range of numbers, or is short enough to unroll.
bool Compiler::count_through(const Context& context, const syntax::Statement& statement,
                             std::size_t index) {
  const syntax::ForIndex& own = statement.indices[index];
  if (!own.range || own.range->kind != Expression::Kind::range) return false;
  std::vector<Value> given;
  for (const Expression& operand : own.range->operands) given.push_back(evaluate(context, operand));
  if (given.size() == 2)
    given.insert(given.begin() + 1, Value::scalar(Base::integer, pool_.integer(1)));
  if (!given.front().type.is_number()) return false;
  const Value bounds = stack(pool_, std::move(given), {3}, own.span);
  if (bounds.rank() != 1) return false;
  const Expr length =
      pool_.divide(pool_.subtract(bounds.cells[2], bounds.cells[0]), bounds.cells[1]);
  const Expr steps = pool_.add(length, pool_.real(bounds.type.is(Base::real) ? 1e-10 : 0));
  if (pool_.number(steps).value_or(longest_unrolled_loop) < longest_unrolled_loop) return false;
  const auto held = [&](Expr value) { return pool_.is_constant(value) ? value : temporary(value); };
  const Expr first = held(bounds.cells[0]);
  const Expr step = held(bounds.cells[1]);
  const Expr last = held(pool_.apply(Op::to_integer, pool_.apply(Op::floor, steps)));
  const Expr counter = temporary(pool_.integer(0));
  forget(context, statement.body);
  repeat_block(context, statement, [&](const Context& inner) {
    stop_if(pool_.apply(Op::less, last, counter), statement.span);
    const Expr value = pool_.add(first, pool_.multiply(counter, step));
    const Iterator iterator{own.name, Value::scalar(bounds.type, value), inner.iterators};
    iterate(inner.with(iterator), statement, index + 1);
    assign_cell(counter, pool_.add(counter, pool_.integer(1)));
    flush(statement.span);
  });
  return true;
}

void Compiler::unroll(const Context& context, const syntax::Statement& statement,
                      std::size_t index) {
  const syntax::ForIndex& own = statement.indices[index];
  Value range = values_of_index(context, own, body_of(statement.body));
  for_each_cell(range,
                [&](Expr& cell) { cell = pool_.is_constant(cell) ? cell : temporary(cell); });
  flush(statement.span);
  const Block all = [&](const Context& inner) {
    for (std::size_t i = 0; i < range.count() && !jumped_; ++i) {
      const Iterator iterator{own.name, range.element(i), inner.iterators};
      iterate(inner.with(iterator), statement, index + 1);
    }
  };
  if (!breaks(statement.body)) {
    all(context);
    return;
  }
  repeat_block(context, statement, [&](const Context& inner) {
    all(inner);
    emit({Code::Kind::stop});
  });
}

void Compiler::iterate(const Context& context, const syntax::Statement& statement,
                       std::size_t index) {
  if (index == statement.indices.size()) {
    run(context, statement.body);
    return;
  }
  const std::vector<Value> values = frame_.values;
  const std::size_t length = block_->size();
  try {
    if (count_through(context, statement, index)) return;
  } catch (const Unresolved&) {
    // The body needs the iterator's value, for the size of an array.
    frame_.values = values;
    block_->resize(length);
    pending_ = {};
    effects_ = {};
    jumped_ = false;
  }
  unroll(context, statement, index);
}

void Compiler::loop(const Context& context, const syntax::Statement& statement) {
  if (statement.kind == syntax::Statement::Kind::for_) {
    iterate(context, statement, 0);
    return;
  }
  forget(context, statement.body);
  repeat_block(context, statement, [&](const Context& inner) {
    stop_if(pool_.logical_not(evaluate_condition(inner, statement.left)), statement.span);
    run(inner, statement.body);
  });
}

void Compiler::jump(const syntax::Statement& statement) {
  const bool is_break = statement.kind == syntax::Statement::Kind::break_;
  emit({.kind = is_break ? Code::Kind::stop : Code::Kind::leave, .span = statement.span});
  jumped_ = true;
}

void Compiler::write(Pool& pool, Expr& current, const Expr* storage, Expr value, Expr condition) {
  const Expr result = pool.select(condition, value, *storage);
  if (result != *storage) assign_cell(*storage, result);
  current = pool.is_constant(result) ? result : *storage;
}

void Compiler::write_at(Pool& pool, Value& current, Value* storage, Expr position, Expr value,
                        Expr condition) {
  if (current.cells.empty()) return;
  const Expr element = element_of_local(pool, storage->cells, position);
  assign_cell(element, pool.select(condition, value, element));
  current.cells = storage->cells;
}

void Compiler::resize(Value& current, Value* storage, const Value& value, const Span& span) {
  if (storage->shape != value.shape || !same_shape(*storage, value)) {
    if (storage->count() > 0 && block_ != &function_.body) {
      throw Unresolved("unsupported",
                       "an array whose size changes while the model runs is not supported", span);
    }
    *storage = allocate(value);
  }
  current = *storage;
}

}  // namespace looprig::modelica
