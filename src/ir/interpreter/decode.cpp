#include <algorithm>
#include <utility>

#include "ir/interpreter/code.hpp"
#include "ir/usage.hpp"

namespace looprig::ir::interpreter {
namespace {

/// Handlers call each other, which costs stack where the compiler does not turn that into jumps.
constexpr std::size_t longest_chain = 256;

class Decoder {
 public:
  Decoder(const Program& program, const Routine& routine, std::span<const std::uint32_t> offsets)
      : program_(program),
        routine_(routine),
        offsets_(offsets),
        lifetimes_(lifetimes(program, routine)),
        partner_(partners(routine)),
        places_(routine.body.size()),
        starts_(routine.body.size() + 1),
        first_to_end_(routine.body.size(), absent),
        next_to_end_(routine.body.size(), absent) {}

  Code run() && {
    lay_out_frame();
    for (at_ = 0; at_ < routine_.body.size(); ++at_) {
      if (code_.steps.size() - chain_start_ > longest_chain) jump(Action::jump, at_);
      starts_[at_] = code_.steps.size();
      // A step reads its operands before it writes, so its target may be one of theirs.
      for (Value value = first_to_end_[at_]; value != absent; value = next_to_end_[value]) {
        free_.push_back(places_[value].offset);
      }
      decode(routine_.body[at_]);
    }
    starts_.back() = code_.steps.size();
    act(Action::leave);
    for (const std::uint32_t step : jumps_) {
      code_.steps[step].target = starts_[code_.steps[step].target];
    }
    return std::move(code_);
  }

 private:
  std::uint32_t allocate(std::size_t cells) {
    code_.image.resize(code_.image.size() + cells);
    return code_.image.size() - cells;
  }

  void lay_out_frame() {
    code_.arguments = routine_.arguments.size();
    code_.results = routine_.results.size();
    allocate(code_.arguments + code_.results);
    const std::vector<bool> written = written_locals(routine_);
    locals_.resize(written.size());
    for (const bool changing : {true, false}) {
      for (std::size_t local = 0; local < written.size(); ++local) {
        if (written[local] != changing) continue;
        locals_[local] = allocate(routine_.locals[local].length);
        std::ranges::copy(routine_.locals[local].initial, code_.image.begin() + locals_[local]);
      }
      if (changing) code_.changing_end = code_.image.size();
    }
    spare_ = allocate(2);
    zero_ = allocate(1);
  }

  Place new_register() {
    const Value end = lifetimes_.last_use[at_];
    if (end == at_) return places_[at_] = {spare_};
    if (free_.empty()) free_.push_back(allocate(1));
    places_[at_] = {free_.back()};
    free_.pop_back();
    next_to_end_[at_] = std::exchange(first_to_end_[end], at_);
    return places_[at_];
  }

  /// A value that only the next instruction uses, to store it, is computed in its cell.
  Place target() {
    if (lifetimes_.last_use[at_] != at_ + 1) return new_register();
    const Instruction& user = routine_.body[at_ + 1];
    if (!is_store(user.op) || is_indexed(user)) return new_register();
    stored_ = at_ + 1;
    return cell(user, user.element);
  }

  Place cell(const Instruction& access, std::uint32_t element) const {
    if (is_local_access(access.op)) return {locals_[access.immediate] + element};
    return {offsets_[access.immediate] + element, true};
  }

  Place operand(int number) const {
    return places_[routine_.operands[routine_.body[at_].first + number]];
  }

  std::uint32_t in_frame(int number) {
    if (!operand(number).in_block) return operand(number).offset;
    code_.steps.push_back(copy_step({spare_ + number}, operand(number)));
    return spare_ + number;
  }

  void copy_operands(std::uint32_t first_cell) {
    for (std::uint32_t number = 0; number < routine_.body[at_].count; ++number) {
      code_.steps.push_back(copy_step({first_cell + number}, operand(number)));
    }
  }

  void act(Action action, std::uint32_t a = 0, std::uint32_t b = 0, std::uint32_t target = 0) {
    code_.steps.push_back({pause, target, a, b, static_cast<std::uint32_t>(action)});
    chain_start_ = code_.steps.size();
  }

  void jump(Action action, Value destination, std::uint32_t cell = 0) {
    jumps_.push_back(code_.steps.size());
    act(action, cell, 0, destination);
  }

  void decode_pure(const Instruction& instruction) {
    std::array<Place, 3> operands = {operand(0), operand(0), operand(0)};
    for (std::uint32_t number = 1; number < instruction.count; ++number) {
      operands[number] = operand(number);
    }
    const Type type = routine_.body[routine_.operands_of(instruction).back()].type;
    code_.steps.push_back(pure_step(instruction.op, type, target(), operands));
  }

  void decode_access(const Instruction& access) {
    const bool store = is_store(access.op);
    if (is_indexed(access)) {
      const std::uint32_t length = is_local_access(access.op)
                                       ? routine_.locals[access.immediate].length
                                       : program_.slots[access.immediate].length;
      const std::uint32_t index = in_frame(store ? 1 : 0);
      const std::uint32_t value = store ? in_frame(0) : new_register().offset;
      for (const Step& step :
           indexed_steps(store, cell(access, 0), length, access.element, index, value)) {
        code_.steps.push_back(step);
      }
    } else if (store) {
      if (stored_ != at_)
        code_.steps.push_back(copy_step(cell(access, access.element), operand(0)));
    } else if (lifetimes_.stable[at_]) {
      places_[at_] = cell(access, access.element);
    } else {
      code_.steps.push_back(copy_step(new_register(), cell(access, access.element)));
    }
  }

  void decode_text(const Instruction& instruction) {
    const bool real = routine_.body[routine_.operands[instruction.first]].type == Type::real;
    const Action action = instruction.op == Op::concatenate    ? Action::concatenate
                          : instruction.op == Op::compare_text ? Action::compare_text
                          : real                               ? Action::format_real
                                                               : Action::format_integer;
    const std::uint32_t a = in_frame(0);
    const std::uint32_t b = in_frame(1);
    act(action, a, b, new_register().offset);
  }

  void decode(const Instruction& instruction) {
    const auto number = static_cast<std::uint32_t>(instruction.immediate);
    if (is_pure(instruction.op)) return decode_pure(instruction);
    if (is_load(instruction.op) || is_store(instruction.op)) return decode_access(instruction);
    switch (instruction.op) {
      case Op::constant:
        places_[at_] = {allocate(1)};
        code_.image.back() = {instruction.immediate};
        return;
      case Op::argument: places_[at_] = {number}; return;
      case Op::result: places_[at_] = {operand(0).offset + number}; return;
      case Op::reference:
        return code_.steps.push_back(reference_step(new_register().offset, locals_[number]));
      case Op::begin_if: return jump(Action::jump_unless, partner_[at_] + 1, in_frame(0));
      case Op::begin_else: return jump(Action::jump, partner_[at_] + 1);
      case Op::end_if: return;
      case Op::begin_loop:
        places_[at_] = {allocate(1)};
        return code_.steps.push_back(copy_step(places_[at_], {zero_}));
      case Op::break_if: return jump(Action::jump_if, partner_[partner_[at_]] + 1, in_frame(0));
      case Op::end_loop:
        return jump(Action::repeat, partner_[at_] + 1, places_[partner_[at_]].offset);
      case Op::leave: copy_operands(code_.arguments); return act(Action::leave);
      case Op::call:
        places_[at_] = {allocate(
            std::max<std::size_t>(instruction.count, program_.routines[number].results.size()))};
        copy_operands(places_[at_].offset);
        return act(Action::call, places_[at_].offset, number);
      case Op::call_external: {
        const std::uint32_t arguments = allocate(instruction.count);
        copy_operands(arguments);
        return act(Action::call_external, arguments, number, new_register().offset);
      }
      case Op::solve: return act(Action::solve, 0, number);
      case Op::report: return act(Action::report, in_frame(0), number);
      default: return decode_text(instruction);
    }
  }

  const Program& program_;
  const Routine& routine_;
  std::span<const std::uint32_t> offsets_;
  Lifetimes lifetimes_;
  std::vector<Value> partner_;
  Code code_;

  Value at_ = 0;
  Value stored_ = absent;  ///< A store that the step before it has done.
  std::vector<Place> places_;
  std::vector<std::uint32_t> locals_;
  std::vector<std::uint32_t> starts_;  ///< Each instruction's first step.
  std::vector<std::uint32_t> jumps_;   ///< Steps whose target is still an instruction.
  /// For each instruction, a linked list of the values whose registers are free from there on.
  std::vector<Value> first_to_end_;
  std::vector<Value> next_to_end_;
  std::vector<std::uint32_t> free_;
  std::uint32_t spare_ = 0;
  std::uint32_t zero_ = 0;
  std::size_t chain_start_ = 0;
};

}  // namespace

Code decode(const Program& program, const Routine& routine,
            std::span<const std::uint32_t> slot_offsets) {
  return Decoder(program, routine, slot_offsets).run();
}

}  // namespace looprig::ir::interpreter
