#include "equations/traverse.hpp"
#include "modelica/functions/compiler.hpp"

namespace looprig::modelica {
namespace {

bool belongs_to_model(Kind kind) {
  return kind == Kind::variable || kind == Kind::time || kind >= Kind::der;
}

/// Replaces what only a model can have by further inputs of the function.
class Capture {
 public:
  Capture(Pool& pool, equations::Function& function, std::vector<Expr>& arguments)
      : pool_(pool), function_(function), arguments_(arguments) {}

  void apply(std::vector<equations::Statement>& statements) {
    for (equations::Statement& statement : statements) {
      for (Expr& target : statement.targets) target = replace(target);
      for (Expr& value : statement.values) value = replace(value);
      if (statement.condition) statement.condition = replace(statement.condition);
      apply(statement.body);
      apply(statement.otherwise);
    }
  }

 private:
  Expr replace(Expr root) {
    const auto enter = [&](Expr expr) { return !belongs_to_model(pool_[expr].kind); };
    return equations::fold(pool_, root, images_, enter, [&](Expr expr) {
      if (enter(expr)) return equations::rebuild_from(pool_, expr, images_);
      const auto local = static_cast<std::int64_t>(function_.locals.size());
      function_.locals.push_back({pool_.type_of(expr)});
      function_.inputs.push_back(pool_.make(Kind::local, pool_.type_of(expr), {}, local));
      arguments_.push_back(expr);
      return function_.inputs.back();
    });
  }

  Pool& pool_;
  equations::Function& function_;
  std::vector<Expr>& arguments_;
  equations::ExprMap<Expr> images_;
};

}  // namespace

void outline(const Context& context, const syntax::Statement& loop) {
  Pool& pool = context.pool();
  Frame& frame = *context.frame;
  equations::Function function{.name = context.scope->definition->name + ".loop",
                               .span = loop.span};
  Compiler compiler(pool, frame, function);
  const std::vector<std::size_t> assigned = compiler.assigned_by(context, {&loop, 1});
  std::vector<Expr> arguments;
  for (const std::size_t position : assigned) {
    for (const Expr cell : frame.values[position].cells) arguments.push_back(cell);
    for (const Expr cell : compiler.receive(position).cells) function.outputs.push_back(cell);
  }
  compiler.run(compiler.inside(context), {&loop, 1});
  Capture(pool, function, arguments).apply(function.body);
  std::vector<equations::Function>& functions = context.session.model.functions;
  const Expr call = pool.call(functions.size(), context.guard, arguments);
  functions.push_back(std::move(function));
  std::uint32_t next = 0;
  for (const std::size_t position : assigned) {
    for (Expr& cell : frame.values[position].cells) {
      cell = pool.result(call, next++, pool.type_of(cell));
    }
  }
  if (next == 0) context.act(equations::Action::Kind::evaluate, context.guard, call, loop.span);
}

}  // namespace looprig::modelica
