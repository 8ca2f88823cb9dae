#include "ir/verify.hpp"

#include <fmt/core.h>

#include <array>
#include <unordered_set>

#include "base/diagnostic.hpp"

namespace looprig::ir {
namespace {

[[noreturn]] void refuse(std::string_view where, std::string_view what) {
  throw base::Error("invalid-program", fmt::format("{}: {}", where, what));
}

bool is_number(Type type) { return type == Type::integer || type == Type::real; }

bool accepts(Op op, Type type) {
  if (op <= Op::max) return is_number(type);
  if (op <= Op::ceil) return type == Type::real;
  if (op <= Op::not_equal) return is_number(type) || type == Type::boolean;
  if (op <= Op::logical_or) return type == Type::boolean;
  if (op == Op::to_real) return type == Type::integer || type == Type::boolean;
  if (op == Op::to_integer) return type == Type::real || type == Type::boolean;
  return type != Type::none;
}

class RoutineVerifier {
 public:
  RoutineVerifier(const Program& program, const Routine& routine)
      : program_(program), routine_(routine) {}

  void run() {
    for (const Local& local : routine_.locals) {
      require(local.type != Type::none && local.initial.size() <= local.length,
              "a local has no type, or more initial values than cells");
    }
    for (at_ = 0; at_ < routine_.body.size(); ++at_) {
      region_of_.push_back(regions_.empty() ? 0 : regions_.back().id);
      check_operands();
      check(routine_.body[at_]);
    }
    require(regions_.empty(), "an `if` or a `loop` is not closed");
    require(routine_.results.empty() ||
                (!routine_.body.empty() && routine_.body.back().op == Op::leave),
            "a routine with results must end with `leave`");
  }

 private:
  struct Region {
    Op opener;
    std::uint32_t id;
  };

  void require(bool condition, std::string_view what) const {
    if (condition) return;
    if (at_ >= routine_.body.size()) refuse(fmt::format("routine {}", routine_.name), what);
    refuse(fmt::format("routine {}, %{} ({})", routine_.name, at_, name_of(routine_.body[at_].op)),
           what);
  }

  void check_operands() {
    const Instruction& instruction = routine_.body[at_];
    require(std::size_t{instruction.first} + instruction.count <= routine_.operands.size(),
            "its operands lie outside the routine's");
    types_.clear();
    for (const Value operand : routine_.operands_of(instruction)) {
      require(operand < at_ && open_[region_of_[operand]], "an operand is not visible here");
      require(routine_.body[operand].op != Op::reference || instruction.op == Op::call_external,
              "only an external function takes a reference");
      types_.push_back(routine_.body[operand].type);
    }
  }

  void expect(std::span<const Type> operands, Type value) const {
    require(types_.size() == operands.size(), "wrong number of operands");
    for (std::size_t i = 0; i < operands.size(); ++i) {
      if (types_[i] == operands[i]) continue;
      require(false, fmt::format("operand {} is {}, not {}", i + 1, name_of(types_[i]),
                                 name_of(operands[i])));
    }
    require(routine_.body[at_].type == value, "its value has the wrong type");
  }
  void expect(std::initializer_list<Type> operands, Type value = Type::none) const {
    expect(std::span(operands.begin(), operands.size()), value);
  }

  template <class Item>
  const Item& named(const std::vector<Item>& items) const {
    const auto position = static_cast<std::uint64_t>(routine_.body[at_].immediate);
    require(position < items.size(), "it names something that does not exist");
    return items[position];
  }

  void check_pure(Op op) const {
    require(types_.size() == static_cast<std::size_t>(arity(op)), "wrong number of operands");
    const Type type = types_.back();
    require(accepts(op, type), "it is not defined for this type");
    const std::array operands = {op == Op::select ? Type::boolean : type, type, type};
    expect(std::span(operands).first(types_.size()), result_type(op, type));
  }

  void check_access(const Instruction& instruction, Type type, std::uint32_t length) {
    const bool stores = instruction.op == Op::store || instruction.op == Op::store_local;
    if (types_.size() == (stores ? 2U : 1U)) {
      require(types_.back() == Type::integer, "an index must be an integer");
      types_.pop_back();
    } else {
      require(instruction.element < length, "the cell is out of range");
    }
    stores ? expect({type}) : expect({}, type);
  }

  void check_external(const Instruction& instruction) const {
    const External& external = named(program_.externals);
    require(types_.size() == external.arguments.size(), "wrong number of operands");
    require(instruction.type == external.result, "its value has the wrong type");
    for (std::size_t i = 0; i < types_.size(); ++i) {
      const External::Argument& wanted = external.arguments[i];
      const Instruction& given = routine_.body[routine_.operands_of(instruction)[i]];
      require((given.op == Op::reference) == (wanted.length != 0),
              "an argument is passed by value where a reference is due, or the reverse");
      if (wanted.length == 0) {
        require(given.type == wanted.type, "an argument has the wrong type");
      } else if (wanted.length != External::empty_array) {
        const Local& local = routine_.locals[given.immediate];
        require(local.type == wanted.type && local.length >= wanted.length,
                "a referenced local has the wrong type, or is too short");
      }
    }
  }

  void check_result(const Instruction& instruction) const {
    require(instruction.count == 1, "wrong number of operands");
    const Instruction& call = routine_.body[routine_.operands[instruction.first]];
    require(call.op == Op::call, "its operand is not a call");
    expect({Type::none}, named(program_.routines[call.immediate].results));
  }

  void open(Op opener) {
    regions_.push_back({opener, static_cast<std::uint32_t>(open_.size())});
    open_.push_back(true);
    loops_ += opener == Op::begin_loop ? 1 : 0;
  }

  void close(Op opener, Op other_opener) {
    require(!regions_.empty() &&
                (regions_.back().opener == opener || regions_.back().opener == other_opener),
            "it closes nothing");
    loops_ -= opener == Op::begin_loop ? 1 : 0;
    open_[regions_.back().id] = false;
    regions_.pop_back();
  }

  void check_control(Op op) {
    op == Op::begin_if || op == Op::break_if ? expect({Type::boolean}) : expect({});
    if (op == Op::begin_else) close(Op::begin_if, Op::begin_if);
    if (op == Op::end_if) close(Op::begin_if, Op::begin_else);
    if (op == Op::end_loop) close(Op::begin_loop, Op::begin_loop);
    if (op == Op::break_if) require(loops_ > 0, "it is not in a loop");
    if (op == Op::begin_if || op == Op::begin_else || op == Op::begin_loop) open(op);
  }

  void check(const Instruction& instruction) {
    if (is_pure(instruction.op)) return check_pure(instruction.op);
    switch (instruction.op) {
      case Op::constant:
        require(instruction.type != Type::none, "it has no type");
        if (instruction.type == Type::string) named(program_.strings);
        require(instruction.type != Type::boolean || (instruction.immediate & ~1LL) == 0,
                "a Boolean is 0 or 1");
        return expect({}, instruction.type);
      case Op::argument: return expect({}, named(routine_.arguments));
      case Op::load:
      case Op::store: {
        const Slot& slot = named(program_.slots);
        require(instruction.op == Op::load ||
                    (slot.role != Role::parameter && slot.role != Role::input),
                "no routine may write a parameter or an input");
        return check_access(instruction, slot.type, slot.length);
      }
      case Op::load_local:
      case Op::store_local: {
        const Local& local = named(routine_.locals);
        return check_access(instruction, local.type, local.length);
      }
      case Op::reference: named(routine_.locals); return expect({}, instruction.type);
      case Op::leave: return expect(routine_.results, Type::none);
      case Op::call: return expect(named(program_.routines).arguments, Type::none);
      case Op::result: return check_result(instruction);
      case Op::call_external: return check_external(instruction);
      case Op::solve: named(program_.systems); return expect({});
      case Op::report: named(program_.messages); return expect({Type::string});
      case Op::concatenate: return expect({Type::string, Type::string}, Type::string);
      case Op::format: {
        const bool real = !types_.empty() && types_.front() == Type::real;
        return expect({real ? Type::real : Type::integer, Type::string}, Type::string);
      }
      case Op::compare_text: return expect({Type::string, Type::string}, Type::integer);
      default: return check_control(instruction.op);
    }
  }

  const Program& program_;
  const Routine& routine_;
  Value at_ = absent;
  std::vector<Type> types_;  ///< Of the present instruction's operands.
  std::vector<Region> regions_;
  std::vector<std::uint32_t> region_of_;
  std::vector<bool> open_ = {true};
  int loops_ = 0;
};

void verify_system(const Program& program, std::size_t number) {
  const System& system = program.systems[number];
  const auto require = [&](bool condition, std::string_view what) {
    if (!condition) refuse(fmt::format("system {}", number), what);
  };
  for (const SlotId slot :
       {system.unknowns, system.values, system.matrix, system.key, system.nominal}) {
    require(slot == absent || slot < program.slots.size(), "it names a slot that does not exist");
  }
  for (const RoutineId routine : {system.evaluate, system.fill}) {
    if (routine == absent) continue;
    require(routine < program.routines.size(), "it names a routine that does not exist");
    require(
        program.routines[routine].arguments.empty() && program.routines[routine].results.empty(),
        "its routines may have no arguments and no results");
  }
  const auto length = [&](SlotId slot) { return slot == absent ? 0 : program.slots[slot].length; };
  require(system.unknowns != absent && system.values != absent, "it lacks unknowns or values");
  require(system.keyed_entries <= system.pattern.size(), "it keys more entries than it has");
  if (system.kind == System::Kind::linear || system.matrix != absent) {
    require(length(system.matrix) >= system.pattern.size(), "its matrix is too short");
  }
  if (system.kind == System::Kind::pivoting) return;
  require(length(system.unknowns) >= system.size && length(system.values) >= system.size,
          "its unknowns or values are too short");
  require(system.kind == System::Kind::linear || system.evaluate != absent,
          "it has no routine `evaluate`");
  for (const System::Entry& entry : system.pattern) {
    require(entry.row < system.size && entry.column < system.size, "an entry is out of range");
  }
}

void verify_signal(const Program& program, const Signal& signal) {
  const Address at = signal.address;
  const bool placed = at.slot < program.slots.size() && at.element < program.slots[at.slot].length;
  if (!placed || program.slots[at.slot].type != signal.type) {
    refuse(fmt::format("signal {}", signal.name), "it has no cell of its type");
  }
  for (const std::uint32_t input : signal.feed_through) {
    if (input < program.signals.size()) continue;
    refuse(fmt::format("signal {}", signal.name), "it is fed by a signal that does not exist");
  }
}

template <class Item>
void verify_names(const std::vector<Item>& items, std::string_view kind) {
  std::unordered_set<std::string_view> names(items.size());
  for (const Item& item : items) {
    if (names.insert(item.name).second) continue;
    refuse(fmt::format("{} {}", kind, item.name), "the name is used twice");
  }
}

}  // namespace

void verify(const Program& program) {
  verify_names(program.slots, "slot");
  verify_names(program.routines, "routine");
  if (program.strings.empty() || !program.strings.front().empty()) {
    refuse("strings", "the first must be empty");
  }
  for (const Slot& slot : program.slots) {
    if (slot.type != Type::none && slot.initial.size() <= slot.length) continue;
    refuse(fmt::format("slot {}", slot.name), "it has no type, or more initial values than cells");
  }
  for (std::size_t system = 0; system < program.systems.size(); ++system) {
    verify_system(program, system);
  }
  for (const Signal& signal : program.signals) verify_signal(program, signal);
  for (const Routine& routine : program.routines) RoutineVerifier(program, routine).run();
}

}  // namespace looprig::ir
