#include "modelica/functions/executor.hpp"

#include <algorithm>

#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/references.hpp"
#include "modelica/functions/calls.hpp"

namespace looprig::modelica {
namespace {

using syntax::Expression;
using syntax::Statement;
using Parts = std::span<const syntax::ReferencePart>;

Expr is_at(Pool& pool, Expr condition, Expr position, std::size_t wanted) {
  const Expr index = pool.integer(static_cast<std::int64_t>(wanted));
  return pool.logical_and(condition, pool.apply(Op::equal, position, index));
}

bool has_open_size(const Member& member) {
  return std::ranges::any_of(member.dimensions, [](const Dimension& dimension) {
    return dimension.size->kind == Expression::Kind::colon;
  });
}

/// Only `initial()` as it is written activates a clause during initialisation. Libraries also write
/// it as an operand of `or`.
bool names_initial(const Expression& condition) {
  if (condition.kind == Expression::Kind::call) return condition.reference.text() == "initial";
  const bool has_alternatives =
      condition.kind == Expression::Kind::array || condition.op == syntax::Operator::logical_or;
  return has_alternatives && std::ranges::any_of(condition.operands, names_initial);
}

}  // namespace

void for_each_target(Statements statements,
                     const std::function<void(const Expression&, bool)>& visit, bool in_when) {
  for (const Statement& statement : statements) {
    if (statement.kind == Statement::Kind::assignment) {
      if (statement.left.kind == Expression::Kind::reference) visit(statement.left, in_when);
      for (const Expression& target : statement.left.operands) {
        if (target.kind == Expression::Kind::reference) visit(target, in_when);
      }
    }
    for_each_target(statement.body, visit, in_when);
    for (const auto& branch : statement.branches) {
      for_each_target(branch.body, visit, in_when || statement.kind == Statement::Kind::when);
    }
  }
}

Value evaluate_activation(const Context& context, const Expression& condition) {
  Pool& pool = context.pool();
  Value value = evaluate(context, condition);
  if (value.is_scalar(Base::clock)) return value;
  if ((!value.type.is(Base::boolean) && value.count() > 0) || value.rank() > 1) {
    fail(condition.span, "type-mismatch",
         "when needs a Boolean, a vector of them or a clock, but this is {}", describe(value));
  }
  const Expr initial = pool.make(Kind::initial, ir::Type::boolean);
  Expr active = names_initial(condition) ? initial : pool.boolean(false);
  for (const Expr cell : value.cells) {
    if (cell == initial) continue;
    active = pool.logical_or(active, pool.make(Kind::trigger, ir::Type::boolean, {cell}));
  }
  return Value::scalar(Base::boolean, active);
}

void Executor::write_at(Pool& pool, Value& current, Value* storage, Expr position, Expr value,
                        Expr condition) {
  for (std::size_t i = 0; i < current.cells.size(); ++i) {
    write(pool, current.cells[i], storage != nullptr ? &storage->cells[i] : nullptr, value,
          is_at(pool, condition, position, i));
  }
}

void Executor::store_whole(const Context& context, Value& current, Value* storage, Value value,
                           Expr condition, const Span& span) {
  convert(context.pool(), value, current.type, span);
  if (current.shape != value.shape || current.type.is(Base::function)) {
    if (current.rank() != value.rank() && current.count() + value.count() > 0) {
      fail(span, "size-mismatch", "{} is assigned to {}", describe(value), describe(current));
    }
    if (condition != context.pool().boolean(true)) {
      throw Unresolved("size-mismatch", "an array changes its size under a varying condition",
                       span);
    }
    resize(current, storage, value, span);
  }
  for (std::size_t i = 0; i < value.cells.size(); ++i) {
    write(context.pool(), current.cells[i], storage != nullptr ? &storage->cells[i] : nullptr,
          value.cells[i], condition);
  }
  for (std::size_t i = 0; i < value.fields.size(); ++i) {
    store_whole(context, current.fields[i], storage != nullptr ? &storage->fields[i] : nullptr,
                std::move(value.fields[i]), condition, span);
  }
}

void Executor::store_in_record(const Context& context, Value& current, Value* storage,
                               std::size_t element, Parts parts, const Value& value,
                               Expr condition) {
  const Class& type = *current.type.of;
  const std::size_t first = element * type.fields.size();
  const auto stored = [&](std::size_t i) {
    return storage != nullptr ? &storage->fields[first + i] : nullptr;
  };
  if (parts.size() > 1) {
    const auto field = type.field_position(parts[1].name);
    if (!field) {
      fail_unknown(parts[1].span, "unknown-name",
                   fmt::format("{} has no element {}", type.name(), parts[1].name), parts[1].name,
                   {type.fields.begin(), type.fields.end()});
    }
    store(context, current.fields[first + *field], stored(*field), parts.subspan(1), value,
          condition);
    return;
  }
  for (std::size_t i = 0; i < value.fields.size(); ++i) {
    store_whole(context, current.fields[first + i], stored(i), value.fields[i], condition,
                parts.front().span);
  }
}

void Executor::store(const Context& context, Value& current, Value* storage, Parts parts,
                     const Value& value, Expr condition) {
  Pool& pool = context.pool();
  const syntax::ReferencePart& part = parts.front();
  if (parts.size() == 1 && part.subscripts.empty()) {
    store_whole(context, current, storage, value, condition, part.span);
    return;
  }
  if (parts.size() > 1 && !current.type.is(Base::record)) {
    fail(parts[1].span, "unknown-name", "{} has no element {}", part.name, parts[1].name);
  }
  const Selection selection = select(context, part.subscripts, current.shape, part.span);
  const std::size_t rank = selection.shape.size();
  Value given = value;
  if (parts.size() == 1) {
    conform(pool, given, current.type, selection.shape, part.span);
  } else if (given.rank() < rank ||
             !std::equal(selection.shape.begin(), selection.shape.end(), given.shape.begin())) {
    fail(part.span, "size-mismatch", "{} does not fit this target", describe(given));
  }
  for (std::size_t k = 0; k < selection.positions.size(); ++k) {
    const auto [fixed, varying] = selection.positions[k];
    const Expr position = varying ? selection.positions[k].expr(pool) : Expr{};
    if (!current.type.is(Base::record) && varying) {
      write_at(pool, current, storage, position, given.cells[k], condition);
    } else if (!current.type.is(Base::record)) {
      write(pool, current.cells[fixed], storage != nullptr ? &storage->cells[fixed] : nullptr,
            given.cells[k], condition);
    } else if (!varying) {
      store_in_record(context, current, storage, fixed, parts, given.slice(rank, k), condition);
    } else {
      for (std::size_t i = 0; i < current.count(); ++i) {
        store_in_record(context, current, storage, i, parts, given.slice(rank, k),
                        is_at(pool, condition, position, i));
      }
    }
  }
}

/// A place is a variable, or a choice among places.
void Executor::store_in_model(const Context& context, Expr place, Expr value, Expr condition) {
  Pool& pool = context.pool();
  const equations::Node node = pool[place];
  if (node.kind == Kind::pick) {
    for (std::uint32_t i = 1; i < node.count; ++i) {
      store_in_model(context, node.first[i], value, is_at(pool, condition, node.first[0], i - 1));
    }
  } else if (node.is(Op::select)) {
    store_in_model(context, node.first[1], value, pool.logical_and(condition, node.first[0]));
    store_in_model(context, node.first[2], value,
                   pool.logical_and(condition, pool.logical_not(node.first[0])));
  } else if (node.kind == Kind::variable) {
    const Member& owner = *context.session.owners[node.payload];
    const auto found = frame_.positions.find(&owner);
    if (found == frame_.positions.end()) return;
    frame_.written.insert(place.id);
    const std::size_t cell = node.payload - pool.variable_of(owner.variables.cell());
    const Value* storage = storage_of(found->second);
    write(pool, frame_.values[found->second].cells[cell],
          storage != nullptr ? &storage->cells[cell] : nullptr, value, condition);
  }
}

void Executor::assign_to(const Context& context, const Expression& target, Value value) {
  const Expr always = context.pool().boolean(true);
  if (target.kind != Expression::Kind::reference || find_iterator(context, target.reference)) {
    fail(target.span, "invalid-target", "only a variable can be assigned to");
  }
  if (frame_.instance == nullptr) {
    Context naming = context;
    naming.as_places = true;
    const Value places = evaluate(naming, target);
    conform(context.pool(), value, places.type, places.shape, target.span);
    if (!same_shape(places, value)) fail(target.span, "size-mismatch", "the fields differ in size");
    const std::vector<Expr> values = cells_of(value);
    std::size_t next = 0;
    for_each_cell(places,
                  [&](Expr place) { store_in_model(context, place, values[next++], always); });
    return;
  }
  const Parts parts = target.reference.parts;
  const Member& member =
      *context.session.classes.lookup_first(*context.scope, parts[0].name, false, parts[0].span)
           .member;
  if (member.is_class || member.owner != frame_.instance ||
      (member.causality == syntax::Causality::input && !member.is_protected) ||
      member.variability == Variability::constant) {
    fail(target.span, "invalid-target", "{} is no output or local variable, so it cannot change",
         member.name);
  }
  Value& current = frame_.values[member.position];
  if (parts.size() == 1 && parts[0].subscripts.empty() && !has_open_size(member)) {
    conform(context.pool(), value, current.type, current.shape, target.span);
  }
  store(context, current, storage_of(member.position), parts, value, always);
}

void Executor::assign(const Context& context, const Statement& statement) {
  if (statement.left.kind != Expression::Kind::tuple) {
    assign_to(context, statement.left, evaluate(context, statement.right));
    return;
  }
  std::vector<Value> results = evaluate_call(context, statement.right);
  const std::vector<Expression>& targets = statement.left.operands;
  if (targets.size() > results.size()) {
    fail(statement.span, "invalid-call", "{} has only {} outputs", statement.right.reference.text(),
         results.size());
  }
  for (std::size_t i = 0; i < targets.size(); ++i) {
    if (targets[i].kind == Expression::Kind::omitted) continue;
    assign_to(context, targets[i], std::move(results[i]));
  }
}

void Executor::choose_branch(const Context& context,
                             std::span<const syntax::Branch<Statement>> branches, bool is_when) {
  if (branches.empty()) return;
  const syntax::Branch<Statement>& first = branches.front();
  Expr condition = context.pool().boolean(true);
  if (is_when) {
    const Value active = evaluate_activation(context, *first.condition);
    if (active.type.is(Base::clock)) {
      fail(first.condition->span, "misplaced-when", "a when-statement cannot be clocked");
    }
    condition = active.cell();
  } else if (first.condition) {
    condition = evaluate_condition(context, *first.condition);
  }
  const Block then = [&](const Context& outer) {
    Context inner = outer;
    inner.in_when = inner.in_when || is_when;
    inner.events = inner.events && !is_when;
    run(inner, first.body);
  };
  const Block otherwise = [&](const Context& outer) {
    choose_branch(outer, branches.subspan(1), is_when);
  };
  if (!context.pool().is_constant(condition)) {
    branch(context, condition, then, otherwise);
  } else {
    (context.pool().is_zero(condition) ? otherwise : then)(context);
  }
}

void Executor::execute(const Context& context, const Statement& statement) {
  switch (statement.kind) {
    case Statement::Kind::assignment: assign(context, statement); break;
    case Statement::Kind::call: execute_call(context, statement.left); break;
    case Statement::Kind::if_:
    case Statement::Kind::when:
      choose_branch(context, statement.branches, statement.kind == Statement::Kind::when);
      break;
    case Statement::Kind::for_:
    case Statement::Kind::while_: loop(context, statement); break;
    default: jump(statement);
  }
}

}  // namespace looprig::modelica
