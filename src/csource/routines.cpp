#include "csource/routines.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "csource/nesting.hpp"
#include "csource/spelling.hpp"
#include "ir/protocol.hpp"
#include "ir/usage.hpp"

namespace looprig::csource {
namespace {

using ir::Instruction;
using ir::Op;
using ir::Type;
using ir::Value;

/// How tightly an expression holds together; the first is the tightest.
enum class Binding : std::uint8_t { atom, prefix, product, sum, comparison, logic, choice };

struct Expression {
  std::string text;
  Binding binding = Binding::atom;

  std::string within(Binding loosest) const { return binding <= loosest ? text : '(' + text + ')'; }
};

Expression constant(Type type, ir::Cell value) {
  const std::string text = literal(type, value);
  return {text, text.starts_with('-') ? Binding::prefix : Binding::atom};
}

/// The function that does a pure operation for which C has no fitting operator.
std::string function_for(Op op, Type type) {
  const std::string name(ir::name_of(op));
  if (op == Op::abs && type == Type::real) return "fabs";
  if (op == Op::abs || op == Op::min || op == Op::max) {
    return name + (type == Type::real ? "_real" : "_integer");
  }
  return op == Op::multiply_add ? "fma" : op == Op::power ? "pow" : name;
}

Expression operation(Op op, Type type, const std::vector<Expression>& operands) {
  const Expression& a = operands.front();
  const Expression& b = operands.back();
  const auto infix = [&](std::string_view sign, Binding own, Binding left, Binding right) {
    return Expression{fmt::format("{} {} {}", a.within(left), sign, b.within(right)), own};
  };
  const auto prefix = [&](std::string_view sign) {
    return Expression{std::string(sign) + a.within(Binding::atom), Binding::prefix};
  };
  const Binding compared = type == Type::boolean ? Binding::atom : Binding::sum;
  switch (op) {
    case Op::less: return infix("<", Binding::comparison, compared, compared);
    case Op::less_equal: return infix("<=", Binding::comparison, compared, compared);
    case Op::equal: return infix("==", Binding::comparison, compared, compared);
    case Op::not_equal: return infix("!=", Binding::comparison, compared, compared);
    case Op::logical_not: return prefix("!");
    case Op::logical_and:
      return infix("&&", Binding::logic, Binding::comparison, Binding::comparison);
    case Op::logical_or:
      return infix("||", Binding::logic, Binding::comparison, Binding::comparison);
    case Op::to_real: return prefix("(double)");
    case Op::select:
      return {fmt::format("{} ? {} : {}", a.within(Binding::logic),
                          operands[1].within(Binding::logic), b.text),
              Binding::choice};
    default: break;
  }
  if (type == Type::real) {
    switch (op) {
      case Op::negate: return prefix("-");
      case Op::add: return infix("+", Binding::sum, Binding::sum, Binding::product);
      case Op::subtract: return infix("-", Binding::sum, Binding::sum, Binding::product);
      case Op::multiply: return infix("*", Binding::product, Binding::product, Binding::prefix);
      case Op::divide: return infix("/", Binding::product, Binding::product, Binding::prefix);
      default: break;
    }
  } else if (op == Op::to_integer) {
    return prefix("(int64_t)");
  }
  std::string arguments;
  for (const Expression& operand : operands)
    arguments += (arguments.empty() ? "" : ", ") + operand.text;
  return {fmt::format("{}({})", function_for(op, type), arguments)};
}

/// A compiler's time grows faster than a function's length, and pays off only where it runs often.
bool is_worth_optimising(const Layout& layout, ir::RoutineId id) {
  namespace names = ir::protocol::routine;
  constexpr std::size_t longest_at_steps = 30000;
  constexpr std::size_t longest_at_events = 4000;
  const ir::Routine& routine = layout.program.routines[id];
  if (routine.name == names::parameters || routine.name == names::initialise ||
      routine.name == names::prepare || routine.name == names::diagnose) {
    return false;
  }
  return routine.body.size() <= (layout.runs_at_steps[id] ? longest_at_steps : longest_at_events);
}

class RoutineWriter {
 public:
  RoutineWriter(const Layout& layout, ir::RoutineId id)
      : layout_(layout),
        program_(layout.program),
        id_(id),
        routine_(program_.routines[id]),
        placements_(place_values(program_, routine_)),
        locals_(routine_.locals.size()),
        used_arguments_(routine_.arguments.size()) {}

  std::string write() {
    survey();
    for (std::size_t local = 0; local < locals_.size(); ++local) declare(local);
    for (std::size_t number = 0; number < used_arguments_.size(); ++number) {
      if (!used_arguments_[number]) line(fmt::format("(void)argument_{};", number));
    }
    for (Value at = 0; at < routine_.body.size(); ++at) {
      if (placements_[at] == Placement::variable) statement(at);
    }
    if (routine_.body.empty() || routine_.body.back().op != Op::leave) line("return true;");
    return fmt::format("{}\n{}{} {{\n  {}\n{}}}\n", comment(routine_.name),
                       is_worth_optimising(layout_, id_) ? "" : "UNOPTIMISED ",
                       routine_heading(layout_, id_),
                       uses_cells_ ? "Cell* const cell = model->cells;" : "(void)model;", text_);
  }

 private:
  struct LocalUse {
    bool is_read = false;
    bool is_stored = false;
    bool is_array = false;
  };

  /// An array that is stored into or read.
  struct Access {
    Type type;
    std::uint32_t length;
  };

  void survey() {
    const std::vector<bool> written = ir::written_locals(routine_);
    for (std::size_t local = 0; local < locals_.size(); ++local) {
      locals_[local] = {false, written[local], routine_.locals[local].length != 1};
    }
    for (Value at = 0; at < routine_.body.size(); ++at) {
      const Instruction& instruction = routine_.body[at];
      if (placements_[at] == Placement::unused) continue;
      if (instruction.op == Op::argument) used_arguments_[instruction.immediate] = true;
      if (instruction.op != Op::reference && !ir::is_local_access(instruction.op)) continue;
      LocalUse& use = locals_[instruction.immediate];
      use.is_read = use.is_read || instruction.op != Op::store_local;
      use.is_array = use.is_array || instruction.op == Op::reference || ir::is_indexed(instruction);
    }
  }

  /// A local is held as a cell is, so Booleans are integers.
  static std::string_view local_type(Type type) {
    return c_type(type == Type::boolean ? Type::integer : type);
  }

  void declare(std::size_t number) {
    const ir::Local& local = routine_.locals[number];
    const LocalUse use = locals_[number];
    if (!use.is_read) return;
    std::vector<std::string> values;
    for (const ir::Cell value : local.initial) values.push_back(literal(local.type, value));
    if (values.empty()) values.push_back(literal(local.type, {}));
    const std::string name =
        fmt::format("{}{}{} local_{}", use.is_stored ? "" : "static ", local_type(local.type),
                    use.is_stored ? "" : " const", number);
    if (!use.is_array) return line(fmt::format("{} = {};", name, values.front()));
    line(fmt::format("{}[{}] = {{{}}};", name, std::max(local.length, 1U),
                     values.size() == 1 ? values.front() : wrapped(values, "      ")));
  }

  void line(const std::string& text) { text_.append(2 * depth_, ' ').append(text) += '\n'; }

  Value operand(Value at, std::size_t number) const {
    return routine_.operands_of(routine_.body[at])[number];
  }
  std::string argument(Value at, std::size_t number) { return use(operand(at, number)).text; }

  Expression use(Value at) {
    return placements_[at] == Placement::nested ? compute(at) : Expression{fmt::format("v{}", at)};
  }

  Expression compute(Value at) {
    const Instruction& instruction = routine_.body[at];
    switch (instruction.op) {
      case Op::constant: return constant(instruction.type, {instruction.immediate});
      case Op::argument: return {fmt::format("argument_{}", instruction.immediate)};
      case Op::result: return {fmt::format("v{}_{}", operand(at, 0), instruction.immediate)};
      case Op::load:
      case Op::load_local: return load(at);
      case Op::reference:
        return {
            fmt::format("({}*)local_{}", local_type(routine_.locals[instruction.immediate].type),
                        instruction.immediate),
            Binding::prefix};
      default: break;
    }
    std::vector<Expression> operands;
    for (const Value value : routine_.operands_of(instruction)) operands.push_back(use(value));
    if (ir::is_pure(instruction.op)) {
      return operation(instruction.op, routine_.body[routine_.operands_of(instruction).back()].type,
                       operands);
    }
    std::string function(ir::name_of(instruction.op));
    if (instruction.op == Op::format) {
      function += routine_.body[operand(at, 0)].type == Type::real ? "_real" : "_integer";
    }
    return {fmt::format("{}(model, {}, {})", function, operands[0].text, operands[1].text)};
  }

  Access access_of(const Instruction& access) const {
    if (ir::is_local_access(access.op)) {
      return {routine_.locals[access.immediate].type, routine_.locals[access.immediate].length};
    }
    return {program_.slots[access.immediate].type, program_.slots[access.immediate].length};
  }

  /// Empty if the access has no index.
  std::string index_of(const Instruction& access) {
    if (!ir::is_indexed(access)) return {};
    const Expression index = use(routine_.operands_of(access).back());
    if (access.element == 0) return index.within(Binding::prefix);
    return fmt::format("add({}, {})", index.text, access.element);
  }

  std::string place_of(const Instruction& access, const std::string& index) {
    const auto number = static_cast<std::uint32_t>(access.immediate);
    if (ir::is_local_access(access.op)) {
      if (!locals_[number].is_array) return fmt::format("local_{}", number);
      return fmt::format("local_{}[{}]", number,
                         index.empty() ? std::to_string(access.element) : index);
    }
    uses_cells_ = true;
    return fmt::format("cell[{}].{}",
                       index.empty() ? layout_.cell_name({number, access.element})
                                     : layout_.slot_name(number) + " + " + index,
                       member_for(program_.slots[number].type));
  }

  Expression load(Value at) {
    const Instruction& access = routine_.body[at];
    const auto [type, length] = access_of(access);
    const std::string index = index_of(access);
    const std::string place = place_of(access, index);
    Expression value = type == Type::boolean ? Expression{place + " != 0", Binding::comparison}
                                             : Expression{place};
    if (index.empty()) return value;
    return {
        fmt::format("is_within({}, {}) ? {} : {}", index, length, value.text, literal(type, {})),
        Binding::choice};
  }

  void store(Value at) {
    const Instruction& access = routine_.body[at];
    const std::string index = index_of(access);
    if (access.op == Op::store_local && !locals_[access.immediate].is_read) {
      if (!index.empty()) line(fmt::format("(void){};", index));
      return line(fmt::format("(void){};", use(operand(at, 0)).within(Binding::atom)));
    }
    const std::string check =
        index.empty() ? ""
                      : fmt::format("if (is_within({}, {})) ", index, access_of(access).length);
    line(fmt::format("{}{} = {};", check, place_of(access, index), argument(at, 0)));
  }

  /// Declares the results, and returns the C call.
  std::string call(Value at, const std::string& function, std::span<const Type> results) {
    std::vector<std::string> arguments = {"model"};
    for (const Value value : routine_.operands_of(routine_.body[at]))
      arguments.push_back(use(value).text);
    for (std::size_t number = 0; number < results.size(); ++number) {
      const std::string name = routine_.body[at].op == Op::call ? fmt::format("v{}_{}", at, number)
                                                                : fmt::format("v{}", at);
      line(fmt::format("{} {} = {};", c_type(results[number]), name, literal(results[number], {})));
      arguments.push_back('&' + name);
    }
    const std::string indent(2 * depth_ + 4, ' ');
    return fmt::format("{}({})", function, wrapped(arguments, indent).substr(indent.size() + 1));
  }

  void require(const std::string& success) { line(fmt::format("if (!{}) return false;", success)); }

  void call_routine(Value at, ir::RoutineId callee) {
    const std::string text =
        call(at, layout_.routine_names[callee], program_.routines[callee].results);
    if (!layout_.recurses(id_, callee)) return require(text);
    line(fmt::format("if (++model->depth > MOST_NESTED_CALLS) return overrun(model, {});",
                     string_literal(program_.routines[callee].name)));
    line(fmt::format("const bool v{} = {};", at, text));
    line("--model->depth;");
    require(fmt::format("v{}", at));
  }

  void report(Value at, std::int64_t number) {
    const ir::Message& message = program_.messages[number];
    const std::string text = argument(at, 0);
    const std::string place = string_literal(place_suffix(message.place));
    if (message.kind == ir::Message::Kind::error) {
      line(fmt::format("return raise_error(model, {}, {});", text, place));
    } else if (message.kind == ir::Message::Kind::warning) {
      line(fmt::format("raise_warning(model, {}, {}, {});", number, text, place));
    } else {
      line(fmt::format("raise_termination(model, {});", text));
    }
  }

  void control(Value at, Op op) {
    if (op == Op::begin_else || ir::closes_region(op)) --depth_;
    if (op == Op::begin_if) line(fmt::format("if ({}) {{", argument(at, 0)));
    if (op == Op::begin_else) line("} else {");
    if (op == Op::begin_loop) line(fmt::format("for (long round_{0} = 0;; ++round_{0}) {{", at));
    if (op == Op::break_if) line(fmt::format("if ({}) break;", argument(at, 0)));
    if (ir::closes_region(op)) line("}");
    if (op == Op::begin_else || ir::opens_region(op)) ++depth_;
    if (op == Op::begin_loop) {
      line(fmt::format("if (round_{} == MOST_ROUNDS) return overrun(model, {});", at,
                       string_literal(routine_.name)));
    }
    if (op != Op::leave) return;
    for (std::size_t number = 0; number < routine_.results.size(); ++number) {
      line(fmt::format("*result_{} = {};", number, argument(at, number)));
    }
    line("return true;");
  }

  void statement(Value at) {
    constexpr std::array kinds = {"linear", "nonlinear", "switching", "pivoting"};
    const Instruction& instruction = routine_.body[at];
    const auto number = static_cast<std::uint32_t>(instruction.immediate);
    if (ir::is_control(instruction.op)) return control(at, instruction.op);
    switch (instruction.op) {
      case Op::store:
      case Op::store_local: return store(at);
      case Op::call: return call_routine(at, number);
      case Op::report: return report(at, number);
      case Op::call_external:
        return require(call(at, fmt::format("call_external_{}", number),
                            {&instruction.type, instruction.type == Type::none ? 0U : 1U}));
      case Op::solve:
        return require(
            fmt::format("solve_{}(model, &system_{})",
                        kinds.at(static_cast<std::size_t>(program_.systems[number].kind)), number));
      default:
        line(fmt::format("{} const v{} = {};", c_type(instruction.type), at, compute(at).text));
    }
  }

  const Layout& layout_;
  const ir::Program& program_;
  ir::RoutineId id_;
  const ir::Routine& routine_;
  std::vector<Placement> placements_;
  std::vector<LocalUse> locals_;
  std::vector<bool> used_arguments_;
  std::string text_;
  std::size_t depth_ = 1;
  bool uses_cells_ = false;
};

}  // namespace

std::string routine_heading(const Layout& layout, ir::RoutineId routine) {
  const ir::Routine& written = layout.program.routines[routine];
  std::vector<std::string> parameters = {"Model* model"};
  for (std::size_t number = 0; number < written.arguments.size(); ++number) {
    parameters.push_back(fmt::format("{} argument_{}", c_type(written.arguments[number]), number));
  }
  for (std::size_t number = 0; number < written.results.size(); ++number) {
    parameters.push_back(fmt::format("{}* result_{}", c_type(written.results[number]), number));
  }
  return fmt::format("static bool {}({})", layout.routine_names[routine],
                     parameters.size() == 1 ? parameters.front() : wrapped(parameters, "    "));
}

std::string routine_definition(const Layout& layout, ir::RoutineId routine) {
  return RoutineWriter(layout, routine).write();
}

std::string place_suffix(const base::Place& place) {
  if (place.line <= 0) return {};
  return fmt::format(" ({}:{})", place.path.substr(place.path.rfind('/') + 1), place.line);
}

}  // namespace looprig::csource
