#include "equations/lower/functions.hpp"

#include <fmt/core.h>

#include "equations/lower/emitter.hpp"
#include "ir/tangent.hpp"

namespace looprig::equations {
namespace {

class FunctionLowering {
 public:
  FunctionLowering(Context& context, const Function& function, ir::Routine signature)
      : context_(context),
        pool_(context.dae.pool),
        function_(function),
        emitter_(context, std::move(signature)),
        code_(emitter_.code) {}

  ir::Routine run() && {
    for (std::size_t position = 0; position < function_.inputs.size(); ++position) {
      const Expr input = function_.inputs[position];
      store(input, code_.emit(Op::argument, pool_.type_of(input), {},
                              static_cast<std::int64_t>(position)));
    }
    lower(function_.body);
    leave();
    return std::move(emitter_).finish();
  }

 private:
  void store(Expr target, ir::Value value) {
    const Node node = pool_[target];
    if (node.type == Type::real && code_.type_of(value) != Type::real)
      value = code_.apply(Op::to_real, value);
    if (node.kind == Kind::element) {
      code_.emit(Op::store_local, Type::none, {value, emitter_.value(node.first[0])}, node.payload);
    } else {
      code_.store_local(static_cast<std::uint32_t>(node.payload), value,
                        static_cast<std::uint32_t>(node.payload >> 32));
    }
  }

  void leave() {
    emitter_.forget();
    code_.emit(Op::leave, Type::none, emitter_.values(function_.outputs));
  }

  void lower(const std::vector<Statement>& statements) {
    for (const Statement& statement : statements) {
      emitter_.forget();
      lower(statement);
    }
  }

  void lower(const Statement& statement) {
    switch (statement.kind) {
      case Statement::Kind::assign: return assign(statement);
      case Statement::Kind::branch:
        code_.emit(Op::begin_if, Type::none, {emitter_.value(statement.condition)});
        lower(statement.body);
        if (!statement.otherwise.empty()) code_.emit(Op::begin_else);
        lower(statement.otherwise);
        code_.emit(Op::end_if);
        break;
      case Statement::Kind::loop:
        code_.emit(Op::begin_loop);
        lower(statement.body);
        code_.emit(Op::end_loop);
        break;
      case Statement::Kind::stop:
        code_.emit(Op::break_if, Type::none, {code_.boolean(true)});
        break;
      case Statement::Kind::leave: return leave();
      case Statement::Kind::evaluate: emitter_.values(statement.values); break;
      case Statement::Kind::error: return report(statement, ir::Message::Kind::error);
      case Statement::Kind::warning: return report(statement, ir::Message::Kind::warning);
      case Statement::Kind::external: return call_external(statement);
    }
  }

  void assign(const Statement& statement) {
    const std::vector<ir::Value> values = emitter_.values(statement.values);
    for (const Expr target : statement.targets) emitter_.values(pool_[target].operands());
    for (std::size_t position = 0; position < values.size(); ++position)
      store(statement.targets[position], values[position]);
  }

  void report(const Statement& statement, ir::Message::Kind kind) {
    code_.emit(Op::report, Type::none, {emitter_.value(statement.values[0])},
               context_.message(kind, "assertion", statement.span));
  }

  void call_external(const Statement& statement) {
    if (!function_.external)
      throw std::logic_error("a function calls an external that it does not declare");
    const ir::External& external = *function_.external;
    std::vector<ir::Value> arguments;
    for (std::size_t position = 0; position < statement.values.size(); ++position) {
      const Expr value = statement.values[position];
      const std::uint32_t length = external.arguments[position].length;
      if (length == 0) {
        arguments.push_back(emitter_.value(value));
        continue;
      }
      const bool is_empty = length == ir::External::empty_array;
      const std::uint32_t local = is_empty ? code_.add_local({external.arguments[position].type})
                                           : static_cast<std::uint32_t>(pool_[value].payload);
      arguments.push_back(code_.emit(Op::reference, Type::none, {}, local));
    }
    context_.program.externals.push_back(external);
    const auto position = static_cast<std::int64_t>(context_.program.externals.size() - 1);
    const ir::Value result = code_.emit(Op::call_external, external.result, arguments, position);
    if (!statement.targets.empty()) store(statement.targets[0], result);
  }

  Context& context_;
  Pool& pool_;
  const Function& function_;
  Emitter emitter_;
  ir::Builder& code_;
};

}  // namespace

ir::RoutineId lower_function(Context& context, FunctionId id) {
  const auto known = context.functions.find(id);
  if (known != context.functions.end()) return known->second;
  const Function& function = context.dae.functions[id];
  if (function.tangent_of != absent) {
    const ir::RoutineId original = lower_function(context, function.tangent_of);
    return context.functions[id] = ir::add_tangent_routine(context.program, original);
  }
  ir::Routine signature{fmt::format("{}#{}", function.name, id)};
  for (const Expr input : function.inputs)
    signature.arguments.push_back(context.dae.pool.type_of(input));
  for (const Expr output : function.outputs)
    signature.results.push_back(context.dae.pool.type_of(output));
  // Entered before its body, which may call it.
  const ir::RoutineId routine = context.functions[id] = context.add_routine(signature);
  signature.locals = function.locals;
  ir::Routine lowered = FunctionLowering(context, function, std::move(signature)).run();
  context.program.routines[routine] = std::move(lowered);
  return routine;
}

}  // namespace looprig::equations
