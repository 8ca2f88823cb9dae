#include <fmt/core.h>

#include "ir/builder.hpp"
#include "ir/text/reader.hpp"

namespace looprig::ir::text {
namespace {

constexpr int deepest_nesting = 500;

class BodyParser {
 public:
  BodyParser(Reader& reader, const Routine& header) : in_(reader), out_(reader.program, header) {}

  Routine run(const std::vector<std::string>& arguments) && {
    for (std::size_t number = 0; number < arguments.size(); ++number) {
      if (!arguments[number].empty()) values_[arguments[number]] = argument(number);
    }
    block();
    return std::move(out_).finish();
  }

 private:
  struct Access {
    bool local = false;
    std::uint32_t id = 0;
    std::uint32_t element = 0;
    std::vector<Value> index = {};
  };

  template <class Item>
  const Item& numbered(const std::vector<Item>& items, std::size_t number) const {
    if (number >= items.size()) in_.fail(fmt::format("there is no number {}", number));
    return items[number];
  }

  void descend() {
    if (++depth_ > deepest_nesting) in_.fail("this is nested too deeply");
  }

  void block() {
    descend();
    for (in_.skip_separators(); !in_.accept("}"); in_.skip_separators()) {
      statement();
      if (!in_.at_statement_end()) in_.fail("expected the end of the statement");
    }
    --depth_;
  }

  void branch() {
    out_.emit(Op::begin_if, Type::none, {expression()});
    in_.expect("{");
    block();
    if (in_.accept("else")) {
      out_.emit(Op::begin_else);
      in_.expect("{");
      block();
    }
    out_.emit(Op::end_if);
  }

  void statement() {
    if (in_.accept("%")) {
      const std::string label = in_.label();
      in_.expect("=");
      const Value value = expression();
      values_[label] = value;
    } else if (in_.accept("local")) {
      const std::string label = in_.accept("&") ? "&" + in_.label() : in_.name();
      in_.expect(":");
      locals_[label] = out_.add_local(in_.cells());
    } else if (in_.accept("if")) {
      branch();
    } else if (in_.accept("loop")) {
      in_.expect("{");
      out_.emit(Op::begin_loop);
      block();
      out_.emit(Op::end_loop);
    } else if (in_.accept("break_if")) {
      out_.emit(Op::break_if, Type::none, {expression()});
    } else if (in_.accept("leave")) {
      std::vector<Value> results;
      while (results.empty() ? !in_.at_statement_end() : in_.accept(",")) {
        results.push_back(expression());
      }
      out_.emit(Op::leave, Type::none, results);
    } else if (in_.accept("solve")) {
      out_.emit(Op::solve, Type::none, {}, in_.count());
    } else if (in_.accept("report")) {
      const std::uint32_t message = in_.count();
      in_.expect(",");
      out_.emit(Op::report, Type::none, {expression()}, message);
    } else if (in_.next_word() == "call" || in_.next_word() == "call_external") {
      primary();
    } else {
      Access at = access();
      in_.expect("=");
      at.index.insert(at.index.begin(), expression());
      out_.emit(at.local ? Op::store_local : Op::store, Type::none, at.index, at.id, at.element);
    }
  }

  Access memory() {
    const std::size_t start = in_.position();
    const auto local = locals_.find(in_.accept("&") ? "&" + in_.label() : in_.name());
    if (local != locals_.end()) return {true, local->second};
    in_.seek(start);
    return {false, in_.slot()};
  }

  Access access() {
    Access at = memory();
    if (!in_.accept("[")) return at;
    if (is_digit(in_.peek())) {
      const std::size_t start = in_.position();
      at.element = in_.count();
      if (in_.accept("]")) return at;
      if (!in_.accept("+")) {
        at.element = 0;
        in_.seek(start);
      }
    }
    at.index = {expression()};
    in_.expect("]");
    return at;
  }

  Value expression() {
    const Value left = sum();
    if (in_.accept("<=")) return out_.apply(Op::less_equal, left, sum());
    if (in_.accept(">=")) return out_.apply(Op::less_equal, sum(), left);
    if (in_.accept("<")) return out_.apply(Op::less, left, sum());
    if (in_.accept(">")) return out_.apply(Op::less, sum(), left);
    if (in_.accept("==")) return out_.apply(Op::equal, left, sum());
    if (in_.accept("!=")) return out_.apply(Op::not_equal, left, sum());
    return left;
  }

  Value sum() {
    for (Value left = product();;) {
      const bool plus = in_.accept("+");
      if (!plus && !in_.accept("-")) return left;
      left = out_.apply(plus ? Op::add : Op::subtract, left, product());
    }
  }

  Value product() {
    for (Value left = factor();;) {
      const bool times = in_.accept("*");
      if (!times && !in_.accept("/")) return left;
      left = out_.apply(times ? Op::multiply : Op::divide, left, factor());
    }
  }

  Value factor() {
    descend();
    const Value value =
        !in_.at_literal() && in_.accept("-") ? out_.apply(Op::negate, factor()) : primary();
    --depth_;
    return value;
  }

  std::vector<Value> operands() {
    std::vector<Value> values;
    in_.expect("(");
    in_.list(")", [&] { values.push_back(expression()); });
    return values;
  }

  Value argument(std::size_t number) {
    return out_.emit(Op::argument, numbered(out_.routine().arguments, number), {},
                     static_cast<std::int64_t>(number));
  }

  Value call() {
    const std::size_t start = in_.position();
    const auto found = in_.routines.find(in_.name());
    if (found != in_.routines.end()) {
      return out_.emit(Op::call, Type::none, operands(), found->second);
    }
    in_.seek(start);
    in_.fail("there is no such routine or operation");
  }

  Value result(Value call, std::uint32_t number) {
    const Instruction& instruction = out_.routine().body[call];
    if (instruction.op != Op::call) in_.fail("only a call has results");
    const Type type = numbered(in_.program.routines[instruction.immediate].results, number);
    return out_.emit(Op::result, type, {call}, number);
  }

  /// One of the operations whose brackets hold something other than values.
  Value special(Op op) {
    if (op == Op::argument) return argument(in_.count());
    if (op == Op::result) {
      const Value call = expression();
      in_.expect(",");
      return result(call, in_.count());
    }
    const Access at = memory();
    if (!at.local) in_.fail("only a local has a reference");
    return out_.emit(Op::reference, Type::object, {}, at.id);
  }

  Value operation(Op op) {
    if (op == Op::call) return call();
    if (op == Op::call_external) {
      const std::uint32_t external = in_.count();
      const Type type = numbered(in_.program.externals, external).result;
      return out_.emit(op, type, operands(), external);
    }
    if (op == Op::argument || op == Op::result || op == Op::reference) {
      in_.expect("(");
      const Value value = special(op);
      in_.expect(")");
      return value;
    }
    if (!is_pure(op) && op < Op::concatenate) in_.fail("this operation has no value");
    const std::vector<Value> values = operands();
    if (values.empty()) in_.fail("this operation needs operands");
    if (is_pure(op)) return out_.emit(op, result_type(op, out_.type_of(values.back())), values);
    return out_.emit(op, op == Op::compare_text ? Type::integer : Type::string, values);
  }

  Value primary() {
    const std::size_t start = in_.position();
    if (in_.at_literal()) {
      const auto [type, value] = in_.literal();
      return out_.constant(type, value);
    }
    if (in_.accept("(")) {
      const Value value = expression();
      in_.expect(")");
      return value;
    }
    if (in_.accept("%")) {
      const auto found = values_.find(in_.label());
      if (found != values_.end()) return found->second;
      in_.seek(start);
      in_.fail("this value is not defined yet");
    }
    if (const std::optional<Op> op = op_named(in_.next_word())) {
      in_.label();
      return operation(*op);
    }
    in_.accept("&");
    in_.name();
    const bool called = in_.peek() == '(';
    in_.seek(start);
    if (called) return result(call(), 0);
    const Access at = access();
    const Type type = at.local ? out_.routine().locals[at.id].type : in_.program.slots[at.id].type;
    return out_.emit(at.local ? Op::load_local : Op::load, type, at.index, at.id, at.element);
  }

  Reader& in_;
  Builder out_;
  std::unordered_map<std::string, Value> values_;
  std::unordered_map<std::string, std::uint32_t> locals_;
  int depth_ = 0;
};

}  // namespace

void read_body(Reader& reader, RoutineId routine, const std::vector<std::string>& arguments) {
  Routine& target = reader.program.routines[routine];
  target = BodyParser(reader, target).run(arguments);
}

}  // namespace looprig::ir::text
