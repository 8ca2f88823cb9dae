#include "jit/assembly.hpp"

#include <algorithm>
#include <set>

#include "ir/usage.hpp"
#include "jit/function_text.hpp"
#include "jit/plan.hpp"
#include "jit/runtime.hpp"

namespace looprig::jit {
namespace {

using ir::absent;
using ir::Instruction;
using ir::Op;
using ir::Type;
using ir::Value;
using Kind = Plan::Home::Kind;

// The step program comes optimised, so only loops are worth more than the cheapest passes.
constexpr std::string_view straight_passes = "function(sroa,early-cse)";
constexpr std::string_view loop_passes =
    "function(sroa,early-cse,instcombine,simplifycfg,loop-mssa(loop-rotate,licm),"
    "loop(indvars),instcombine,simplifycfg,loop-vectorize,simplifycfg)";

constexpr std::string_view parameters =
    "(i64* noalias %block.i64, i8* %machine, i64* noalias %exchange.i64, i64* noalias %frame.i64)";

int code(Exit exit) { return static_cast<int>(exit); }

std::string contents(const ir::Local& local) {
  const std::string array = fmt::format("[{} x {}]", local.length, cell_type(local.type));
  if (local.initial.empty()) return array + " zeroinitializer";
  std::string text = array + " [";
  for (std::size_t i = 0; i < local.length; ++i) {
    const ir::Cell cell = i < local.initial.size() ? local.initial[i] : ir::Cell{};
    text.append(i > 0 ? ", " : "").append(cell_type(local.type)).append(" ");
    text += cell_literal(local.type, cell);
  }
  return text + "]";
}

class Writer {
 public:
  Writer(const ir::Program& program, ir::RoutineId id, std::span<const std::uint32_t> offsets,
         ir::Limits limits)
      : program_(program),
        id_(id),
        routine_(program.routines[id]),
        offsets_(offsets),
        limits_(limits),
        plan_(make_plan(program, routine_)),
        partner_(ir::partners(routine_)),
        functions_(plan_.pieces),
        names_(routine_.body.size()) {
    for (at_ = 0; at_ < routine_.body.size(); ++at_) {
      const Op op = routine_.body[at_].op;
      if (op == Op::sin || op == Op::cos) angles_.emplace(plan_.piece_of[at_], operand_at(0), op);
    }
  }

  Assembly run() && {
    Assembly made = {runtime_declarations(), std::string(straight_passes),
                     fmt::format("routine.{}", id_)};
    declare_locals(made.text);
    for (at_ = 0; at_ < routine_.body.size(); ++at_) {
      if (plan_.piece_of[at_] != piece_) enter(plan_.piece_of[at_]);
      if (routine_.body[at_].op == Op::begin_loop) made.passes = loop_passes;
      write(routine_.body[at_]);
    }
    for (std::uint32_t piece = 0; piece < plan_.pieces; ++piece) {
      made.text += piece == 0 ? "define i32 @" + made.function
                              : fmt::format("define internal i32 @piece.{}", piece);
      made.text += definition(functions_[piece]);
    }
    made.frame_start = std::move(plan_.frame_start);
    made.frame_length = plan_.frame_length;
    return made;
  }

 private:
  FunctionText& out() { return functions_[piece_]; }

  static std::string definition(const FunctionText& function) {
    return fmt::format(
        "{} nounwind noinline {{\n"
        "%block.double = bitcast i64* %block.i64 to double*\n"
        "%exchange.double = bitcast i64* %exchange.i64 to double*\n"
        "%frame.double = bitcast i64* %frame.i64 to double*\n"
        "{}{}ret i32 {}\nleft:\nret i32 {}\nabandoned:\nret i32 {}\nbroke:\nret i32 {}\n}}\n",
        parameters, function.entry, function.body, code(Exit::went_on), code(Exit::left),
        code(Exit::abandoned), code(Exit::broke));
  }

  void declare_locals(std::string& module) {
    for (std::size_t number = 0; number < routine_.locals.size(); ++number) {
      const ir::Local& local = routine_.locals[number];
      const Plan::Home home = plan_.homes[number];
      if (home.kind == Kind::table) {
        module += fmt::format("@local.{} = private constant {}\n", number, contents(local));
      } else if (home.kind == Kind::stack) {
        functions_[home.place].entry +=
            fmt::format("%local.{0} = alloca [{1} x {2}]\nstore {3}, [{1} x {2}]* %local.{0}\n",
                        number, local.length, cell_type(local.type), contents(local));
      }
    }
  }

  void enter(std::uint32_t piece) {
    piece_ = 0;
    if (piece == 0) return;
    const std::string exit = out().value(
        "call i32 @piece.{}(i64* %block.i64, i8* %machine, i64* %exchange.i64, i64* %frame.i64)",
        piece);
    bool can_stop = false;
    for (Value at = at_; at < routine_.body.size() && plan_.piece_of[at] == piece; ++at) {
      can_stop = can_stop || routine_.body[at].op >= Op::begin_loop;
    }
    if (can_stop) {
      const std::string next = out().fresh_name();
      out().line(
          "switch i32 {}, label {} [i32 {}, label %left i32 {}, label %abandoned i32 {}, label {}]",
          exit, next, code(Exit::left), code(Exit::abandoned), code(Exit::broke),
          loops_.empty() ? "%broke" : after(partner_[loops_.back()]));
      out().label(next);
    }
    piece_ = piece;
  }

  /// The block that starts after an instruction.
  static std::string after(Value at) { return fmt::format("%after.{}", at); }

  std::string cell(std::string_view array, Type type, std::string_view index) {
    return out().value("getelementptr inbounds {0}, {0}* %{1}.{0}, i64 {2}", cell_type(type), array,
                       index);
  }
  std::string cell(std::string_view array, Type type, std::int64_t index) {
    return cell(array, type, std::to_string(index));
  }

  std::string pointer(const Instruction& access, std::string_view index) {
    const auto number = static_cast<std::size_t>(access.immediate);
    const bool in_block = access.op == Op::load || access.op == Op::store;
    const Type type = in_block ? program_.slots[number].type : routine_.locals[number].type;
    if (!in_block && plan_.homes[number].kind != Kind::frame) {
      return out().value(
          "getelementptr inbounds [{0} x {1}], [{0} x {1}]* {2}local.{3}, i64 0, i64 {4}",
          routine_.locals[number].length, cell_type(type),
          plan_.homes[number].kind == Kind::table ? '@' : '%', number, index);
    }
    const std::string_view array = in_block ? "block" : "frame";
    const std::int64_t first = in_block ? offsets_[number] : plan_.homes[number].place;
    if (index.empty()) return cell(array, type, first + access.element);
    return out().value("getelementptr inbounds {0}, {0}* {1}, i64 {2}", cell_type(type),
                       cell(array, type, first), index);
  }

  std::string fixed_pointer(const Instruction& access) {
    const bool own_array = access.op != Op::load && access.op != Op::store &&
                           plan_.homes[access.immediate].kind != Kind::frame;
    return pointer(access, own_array ? std::to_string(access.element) : "");
  }

  std::string use(Value value) {
    const Instruction& source = routine_.body[value];
    if (source.op == Op::constant) return cell_literal(source.type, {source.immediate});
    if (source.op == Op::reference) {
      return out().value("ptrtoint {}* {} to i64",
                         cell_type(routine_.locals[source.immediate].type), pointer(source, "0"));
    }
    if (plan_.piece_of[value] == piece_) return names_[value];
    if (plan_.cell_of[value] == absent) return out().load(source.type, fixed_pointer(source));
    return out().load(source.type, cell("frame", source.type, plan_.cell_of[value]));
  }

  Value operand_at(std::size_t number) const {
    return routine_.operands[routine_.body[at_].first + number];
  }
  std::string operand(std::size_t number) { return use(operand_at(number)); }
  Type operand_type(std::size_t number) const {
    const Instruction& source = routine_.body[operand_at(number)];
    return source.op == Op::reference ? Type::object : source.type;
  }

  void store_operands(std::string_view array, std::int64_t first) {
    for (std::uint32_t number = 0; number < routine_.body[at_].count; ++number) {
      // No piece ends within an instruction, and LLVM's scheduler is quadratic between fences.
      if (number % 64 == 63) out().line("fence syncscope(\"singlethread\") seq_cst");
      const std::string value = operand(number);
      out().store(operand_type(number), value, cell(array, operand_type(number), first + number));
    }
  }

  /// Whether this piece takes both the sine and the cosine of the instruction's operand.
  bool has_twin(const Instruction& instruction) const {
    if (instruction.op != Op::sin && instruction.op != Op::cos) return false;
    return angles_.contains({piece_, operand_at(0), instruction.op == Op::sin ? Op::cos : Op::sin});
  }

  std::string write_pure(const Instruction& instruction) {
    std::array<std::string, 3> operands;
    for (std::uint32_t number = 0; number < instruction.count; ++number) {
      operands.at(number) = operand(number);
    }
    if (has_twin(instruction)) {
      const std::string both =
          out().value("call {{double, double}} @looprig.sincos(double {})", operands[0]);
      return out().value("extractvalue {{double, double}} {}, {}", both,
                         instruction.op == Op::sin ? 0 : 1);
    }
    return out().apply(instruction.op, operand_type(instruction.count - 1), operands);
  }

  /// Whether an index comes from a table all of whose entries are below `limit`.
  bool is_from_table(Value index, std::int64_t limit) const {
    const Instruction& source = routine_.body[index];
    if (source.op != Op::load_local || plan_.homes[source.immediate].kind != Kind::table)
      return false;
    return limit > 0 &&
           std::ranges::all_of(routine_.locals[source.immediate].initial,
                               [&](ir::Cell at) { return at.bits >= 0 && at.bits < limit; });
  }

  std::string write_indexed(const Instruction& access) {
    const bool store = ir::is_store(access.op);
    const std::int64_t length = ir::is_local_access(access.op)
                                    ? routine_.locals[access.immediate].length
                                    : program_.slots[access.immediate].length;
    std::string zero = cell_literal(access.type, {});
    if (length == 0) return zero;
    const std::string index = out().value("add i64 {}, {}", operand(store ? 1 : 0), access.element);
    const std::string within = is_from_table(operand_at(store ? 1 : 0), length - access.element)
                                   ? "true"
                                   : out().value("icmp ult i64 {}, {}", index, length);
    if (!store) {
      const std::string safe = out().apply(Op::select, Type::integer, {within, index, "0"});
      return out().apply(Op::select, access.type,
                         {within, out().load(access.type, pointer(access, safe)), zero});
    }
    out().go_on_if(within, true, after(at_));
    const std::string value = operand(0);
    out().store(operand_type(0), value, pointer(access, index));
    jump(after(at_));
    return {};
  }

  /// Ends a block, and starts the one after this instruction.
  void jump(std::string_view destination) {
    out().line("br label {}", destination);
    out().label(after(at_));
  }

  void end_loop() {
    const std::string counter = fmt::format("%rounds.{}", partner_[at_]);
    const std::string rounds = out().value("add i64 {}, 1", out().load(Type::integer, counter));
    out().store(Type::integer, rounds, counter);
    out().go_on_if(out().value("icmp slt i64 {}, {}", rounds, limits_.rounds), false,
                   after(partner_[at_]));
    out().line("call void @looprig.overran(i8* %machine, i32 {})", id_);
    jump("%abandoned");
    loops_.pop_back();
  }

  void write_control(Op op) {
    switch (op) {
      case Op::begin_if: return out().go_on_if(operand(0), true, after(partner_[at_]));
      case Op::begin_else: return jump(after(partner_[at_]));
      case Op::end_if: return jump(after(at_));
      case Op::begin_loop:
        out().entry += fmt::format("%rounds.{} = alloca i64\n", at_);
        out().store(Type::integer, "0", fmt::format("%rounds.{}", at_));
        loops_.push_back(at_);
        return jump(after(at_));
      case Op::break_if: {
        const bool here = plan_.piece_of[partner_[at_]] == piece_;
        return out().go_on_if(operand(0), false, here ? after(partner_[partner_[at_]]) : "%broke");
      }
      case Op::end_loop: return end_loop();
      default: store_operands("exchange", 0); return jump("%left");
    }
  }

  void ask(std::string_view service, std::int64_t number, std::string_view arguments) {
    const std::string done = out().value("call zeroext i1 @looprig.{}(i8* %machine, i32 {}, {})",
                                         service, number, arguments);
    out().go_on_if(done, true, "%abandoned");
  }

  std::string write_external(const Instruction& call) {
    const std::int64_t result = plan_.cell_of[at_];
    store_operands("frame", result - call.count);
    const std::string arguments = cell("frame", Type::integer, result - call.count);
    ask("call_external", call.immediate,
        fmt::format("i64* {}, i64* {}", arguments, cell("frame", Type::integer, result)));
    return call.type == Type::none ? "" : out().load(call.type, cell("frame", call.type, result));
  }

  std::string write_text(const Instruction& instruction) {
    std::string first = operand(0);
    if (operand_type(0) == Type::real) first = out().value("bitcast double {} to i64", first);
    std::string text = out().value(
        "call i64 @looprig.text(i8* %machine, i32 {}, i32 {}, i64 {}, i64 {})",
        static_cast<int>(instruction.op), static_cast<int>(operand_type(0)), first, operand(1));
    if (instruction.op != Op::compare_text)
      out().go_on_if(out().value("icmp sge i64 {}, 0", text), true, "%abandoned");
    return text;
  }

  /// Returns the name of the instruction's value, if it has one.
  std::string write_other(const Instruction& instruction) {
    const Type type = instruction.type;
    const std::int64_t number = instruction.immediate;
    switch (instruction.op) {
      case Op::constant:
      case Op::reference: return {};
      case Op::argument: return out().load(type, cell("exchange", type, number));
      case Op::load:
      case Op::load_local: return out().load(type, fixed_pointer(instruction));
      case Op::store:
      case Op::store_local: {
        const std::string value = operand(0);
        out().store(operand_type(0), value, fixed_pointer(instruction));
        return {};
      }
      case Op::call:
        store_operands("frame", plan_.cell_of[at_]);
        ask("call", number,
            "i64* %block.i64, i64* " + cell("frame", Type::integer, plan_.cell_of[at_]));
        return {};
      case Op::result:
        return out().load(type, cell("frame", type, plan_.cell_of[operand_at(0)] + number));
      case Op::call_external: return write_external(instruction);
      case Op::solve: ask("solve", number, "i64* %block.i64"); return {};
      case Op::report: ask("report", number, "i64 " + operand(0)); return {};
      default: return write_text(instruction);
    }
  }

  void write(const Instruction& instruction) {
    const Op op = instruction.op;
    if (ir::is_control(op)) return write_control(op);
    const bool indexed = (ir::is_load(op) || ir::is_store(op)) && ir::is_indexed(instruction);
    names_[at_] = ir::is_pure(op) ? write_pure(instruction)
                  : indexed       ? write_indexed(instruction)
                                  : write_other(instruction);
    if (plan_.cell_of[at_] == absent || op == Op::call || op == Op::call_external) return;
    out().store(instruction.type, names_[at_], cell("frame", instruction.type, plan_.cell_of[at_]));
  }

  const ir::Program& program_;
  ir::RoutineId id_;
  const ir::Routine& routine_;
  std::span<const std::uint32_t> offsets_;
  ir::Limits limits_;
  Plan plan_;
  std::vector<Value> partner_;
  std::vector<FunctionText> functions_;
  std::vector<std::string> names_;
  std::vector<Value> loops_;  ///< Those that are open.
  std::set<std::tuple<std::uint32_t, Value, Op>> angles_;
  std::uint32_t piece_ = 0;
  Value at_ = 0;
};

}  // namespace

Assembly write_assembly(const ir::Program& program, ir::RoutineId routine,
                        std::span<const std::uint32_t> slot_offsets, ir::Limits limits) {
  return Writer(program, routine, slot_offsets, limits).run();
}

}  // namespace looprig::jit
