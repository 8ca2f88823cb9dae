#include "modelica/functions/external.hpp"

#include <algorithm>

#include "modelica/evaluation/expressions.hpp"

namespace looprig::modelica {
namespace {

using syntax::Expression;

struct Argument {
  std::vector<Expr> cells;         ///< In the order that the foreign function wants.
  std::vector<std::size_t> order;  ///< For each of them, its place among the variable's cells.
  Base base = Base::none;
  const Member* written = nullptr;
};

struct Plan {
  ir::External external;
  std::vector<Argument> arguments;
  const Member* result = nullptr;
};

/// The output or local variable that an expression names, or null.
const Member* variable_named(const Context& context, const Expression& expression) {
  if (expression.kind != Expression::Kind::reference) return nullptr;
  const auto& parts = expression.reference.parts;
  const Member* member = context.session.classes.find(*context.frame->instance, parts[0].name);
  if (member == nullptr || member->is_class || member->causality == syntax::Causality::input ||
      member->variability == Variability::constant) {
    return nullptr;
  }
  if (parts.size() > 1 || !parts[0].subscripts.empty()) {
    fail(expression.span, "unsupported", "an external function can write only whole variables");
  }
  return member;
}

const Member& result_of(const Context& context, const Signature& signature) {
  const Member* member = variable_named(context, *signature.external_result);
  if (member == nullptr) {
    fail(signature.external->span, "invalid-external", "the result must go to an output");
  }
  return *member;
}

std::vector<std::size_t> foreign_order(const Shape& shape, std::size_t count, bool column_major) {
  std::vector<std::size_t> order(count);
  for (std::size_t i = 0; i < count; ++i) {
    order[i] = column_major ? 0 : i;
    std::size_t rest = i;
    for (std::size_t k = 0; column_major && k < shape.size(); ++k) {
      order[i] = order[i] * shape[k] + rest % shape[k];
      rest /= shape[k];
    }
  }
  return order;
}

/// A record whose fields are of one type has the layout of an array.
Base base_of_cells(const Value& value, const Span& span) {
  if (!value.type.has_fields()) return value.type.base;
  const Base base = value.fields.empty() ? Base::none : base_of_cells(value.fields.front(), span);
  const auto is_alike = [&](const Value& field) {
    return cell_type(base_of_cells(field, span)) == cell_type(base);
  };
  if (base == Base::none || !std::ranges::all_of(value.fields, is_alike)) {
    fail(span, "unsupported", "an external function cannot take a record of mixed types");
  }
  return base;
}

void add_argument(const Context& context, Plan& plan, const Expression& expression) {
  const Value value = evaluate(context, expression);
  const std::vector<Expr> cells = cells_of(value);
  const bool fortran = plan.external.fortran;
  Argument argument{{},
                    foreign_order(value.shape, cells.size(), fortran && value.fields.empty()),
                    base_of_cells(value, expression.span),
                    variable_named(context, expression)};
  // Fortran passes everything by reference, so a local text is only an option that it reads.
  if (fortran && argument.base == Base::string && argument.written != nullptr &&
      argument.written->is_protected) {
    argument.written = nullptr;
  }
  for (const std::size_t position : argument.order) argument.cells.push_back(cells[position]);
  const bool by_pointer =
      !value.is_scalar() || !value.fields.empty() || argument.written != nullptr;
  const std::uint32_t length = cells.empty() ? ir::External::empty_array : cells.size();
  const bool is_size =
      expression.kind == Expression::Kind::call && expression.reference.text() == "size";
  plan.external.arguments.push_back({cell_type(argument.base), by_pointer ? length : 0,
                                     argument.written != nullptr, is_size && !fortran});
  plan.arguments.push_back(std::move(argument));
}

std::vector<std::string> texts_in(const Signature& signature, std::string_view name) {
  const Expression* value = signature.external->annotation.find_value(name);
  if (value == nullptr) value = signature.scope->definition->annotation.find_value(name);
  std::vector<std::string> texts;
  if (value == nullptr) return texts;
  if (value->kind == Expression::Kind::string) texts.push_back(value->text);
  for (const Expression& operand : value->operands) texts.push_back(operand.text);
  return texts;
}

std::vector<std::string> folders(const Context& context, const Signature& signature,
                                 std::string_view name,
                                 std::initializer_list<std::string_view> defaults) {
  std::vector<std::string> uris = texts_in(signature, name);
  if (uris.empty()) {
    const Scope* top = signature.scope;
    while (top->enclosing->definition != nullptr) top = top->enclosing;
    for (const std::string_view folder : defaults) {
      uris.push_back(fmt::format("modelica://{}/Resources/{}", top->definition->name, folder));
    }
  }
  std::vector<std::string> paths;
  for (const std::string& uri : uris) {
    if (auto path = context.session.loader.resolve_uri(uri)) paths.push_back(std::move(*path));
  }
  return paths;
}

Plan plan_call(const Context& context, const Signature& signature) {
  const syntax::External& clause = *signature.external;
  Plan plan;
  ir::External& external = plan.external;
  external.symbol = signature.external_call.reference.text();
  external.fortran = clause.language.starts_with("FORTRAN");
  if (!external.fortran && !clause.language.empty() && !clause.language.starts_with("C")) {
    fail(clause.span, "unsupported", "external \"{}\" {} is not supported", clause.language,
         external.symbol);
  }
  for (const Expression& operand : signature.external_call.operands) {
    add_argument(context, plan, operand);
  }
  if (signature.external_result) {
    plan.result = &result_of(context, signature);
    const Value& result = context.frame->values[plan.result->position];
    if (!result.is_scalar()) {
      fail(clause.span, "invalid-external", "an external function cannot return an array");
    }
    if (result.type.has_fields()) {
      fail(clause.span, "unsupported", "an external function that returns a record");
    }
    external.result = cell_type(result.type.base);
  }
  external.includes = texts_in(signature, "Include");
  external.libraries = texts_in(signature, "Library");
  external.include_folders = folders(context, signature, "IncludeDirectory", {"Include"});
  external.library_folders = folders(context, signature, "LibraryDirectory", {"Library"});
  external.source_folders = folders(context, signature, "SourceDirectory", {"Source", "C-Sources"});
  external.place = clause.span.place();
  return plan;
}

Expr from_foreign(Pool& pool, const foreign::Value& value, std::size_t i, ir::Type type) {
  if (type == ir::Type::string) return pool.string(value.texts[i]);
  return type == ir::Type::real ? pool.real(value.cells[i].real())
                                : pool.constant(type, value.cells[i]);
}

}  // namespace

const Builtin* builtin_behind(const Signature& signature) {
  const syntax::External* clause = signature.external;
  if (clause == nullptr || !signature.external_result) return nullptr;
  const std::string& name = signature.external_call.reference.parts.front().name;
  if (clause->language == "builtin") return find_builtin(name);
  // These mean the same in C, and as built-in functions they can be folded and differentiated.
  constexpr std::string_view same_in_c[] = {"sin",  "cos",   "tan",   "asin", "acos",
                                            "atan", "atan2", "sinh",  "cosh", "tanh",
                                            "exp",  "log",   "log10", "sqrt"};
  const bool is_plain = clause->annotation.arguments.empty() && clause->language != "FORTRAN 77";
  return is_plain && std::ranges::count(same_in_c, name) > 0 ? find_builtin(name) : nullptr;
}

void apply_builtin_external(const Context& context, const Signature& signature) {
  Value& result = context.frame->values[result_of(context, signature).position];
  Value value = apply_builtin(context, *builtin_behind(signature), signature.external_call);
  conform(context.pool(), value, result.type, result.shape, signature.external->span);
  result = std::move(value);
}

void run_external(const Context& context, const Signature& signature,
                  foreign::Evaluator& evaluator) {
  Pool& pool = context.pool();
  const Plan plan = plan_call(context, signature);
  const bool has_objects = plan.external.result == ir::Type::object ||
                           std::ranges::count(plan.arguments, Base::object, &Argument::base) > 0;
  if (has_objects || (signature.impure && context.mode != Mode::forced)) {
    throw Unresolved("not-a-parameter",
                     fmt::format("{} cannot be called before the run", signature.type->name()),
                     signature.external->span);
  }
  std::vector<foreign::Value> values;
  for (const Argument& argument : plan.arguments) {
    foreign::Value& value = values.emplace_back();
    for (const Expr cell : argument.cells) {
      if (argument.base == Base::string) {
        value.texts.push_back(pool.text(cell));
      } else {
        value.cells.push_back({pool[cell].payload});
      }
    }
  }
  const foreign::Value returned = evaluator.call(plan.external, values);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Argument& argument = plan.arguments[i];
    if (argument.written == nullptr) continue;
    std::vector<Expr> cells(argument.cells.size());
    for (std::size_t k = 0; k < cells.size(); ++k) {
      cells[argument.order[k]] = from_foreign(pool, values[i], k, cell_type(argument.base));
    }
    std::size_t next = 0;
    for_each_cell(context.frame->values[argument.written->position],
                  [&](Expr& cell) { cell = cells[next++]; });
  }
  if (plan.result == nullptr) return;
  context.frame->values[plan.result->position].cells = {
      from_foreign(pool, returned, 0, plan.external.result)};
}

ir::External compile_external(const Context& context, const Signature& signature,
                              Compiler& compiler) {
  Plan plan = plan_call(context, signature);
  const Span& span = signature.external->span;
  equations::Statement call{.kind = equations::Statement::Kind::external, .span = span};
  std::vector<std::pair<Expr, Expr>> copies_back;
  for (std::size_t i = 0; i < plan.arguments.size(); ++i) {
    const Argument& argument = plan.arguments[i];
    if (plan.external.arguments[i].length == 0) {
      call.values.push_back(argument.cells.front());
      continue;
    }
    const std::size_t length = std::max<std::size_t>(argument.cells.size(), 1);
    const Value buffer = compiler.allocate({{argument.base}, {}, std::vector<Expr>(length)});
    call.values.push_back(buffer.cell());
    const std::vector<Expr> home = argument.written != nullptr
                                       ? cells_of(compiler.storage(argument.written->position))
                                       : std::vector<Expr>();
    for (std::size_t k = 0; k < argument.cells.size(); ++k) {
      if (!context.pool().is_zero(argument.cells[k])) {
        compiler.assign_cell(buffer.cells[k], argument.cells[k]);
      }
      if (!home.empty()) copies_back.emplace_back(home[argument.order[k]], buffer.cells[k]);
    }
  }
  if (plan.result != nullptr) call.targets = {compiler.storage(plan.result->position).cell()};
  compiler.flush(span);
  compiler.emit(std::move(call));
  for (const auto& [home, buffer] : copies_back) compiler.assign_cell(home, buffer);
  compiler.flush(span);
  return std::move(plan.external);
}

}  // namespace looprig::modelica
