#include "ir/interpreter/machine.hpp"

#include <algorithm>
#include <utility>

namespace looprig::ir {
namespace interpreter {
namespace {

/// Beyond one frame of every routine, this many cells serve recursion.
constexpr std::size_t recursion_cells = std::size_t{1} << 24;
/// A recursion that branches can be endless without being deep.
constexpr std::int64_t most_recursions = std::int64_t{1} << 25;

}  // namespace

Machine::Machine(const Program& program, Limits limits) : limits_(limits) {
  const std::vector<std::uint32_t> offsets = slot_offsets(program);
  std::size_t largest = 0;
  for (const Routine& routine : program.routines) {
    Code code = decode(program, routine, offsets);
    const std::size_t cells = code.image.size() + routine.body.size() + routine.operands.size();
    stack_length_ += cells;
    largest = std::max(largest, cells);
    std::vector<Cell> frame = code.image;
    routines_.push_back({std::move(code), std::move(frame)});
  }
  stack_length_ += std::min<std::size_t>(largest * limits.depth, recursion_cells);
  // Left untouched, so that only the part in use takes memory.
  stack_ = std::make_unique_for_overwrite<std::byte[]>(stack_length_ * sizeof(Cell));
}

bool Machine::run(RoutineId routine, Cell* block, Host& host) {
  Host* outer = std::exchange(host_, &host);
  const bool finished = call(routine, block, nullptr);
  host_ = outer;
  return finished;
}

bool Machine::call(RoutineId routine, Cell* block, Cell* exchange) {
  Decoded& decoded = routines_[routine];
  decoded.recursions = decoded.activations == 0 ? 0 : decoded.recursions + 1;
  if (depth_ >= limits_.depth || decoded.recursions > most_recursions) {
    host_->overran(routine);
    return false;
  }
  const std::size_t used = stack_used_;
  ++depth_;
  ++decoded.activations;
  const bool finished = execute(routine, block, exchange);
  --decoded.activations;
  --depth_;
  stack_used_ = used;
  return finished;
}

Cell* Machine::reserve(RoutineId routine, std::size_t cells) {
  if (cells > stack_length_ - stack_used_) {
    host_->overran(routine);
    return nullptr;
  }
  return reinterpret_cast<Cell*>(stack_.get()) + std::exchange(stack_used_, stack_used_ + cells);
}

bool Machine::execute(RoutineId routine, Cell* block, Cell* exchange) {
  Decoded& decoded = routines_[routine];
  const Code& code = decoded.code;
  const bool nested = decoded.active;
  Cell* frame = nested ? reserve(routine, code.image.size()) : decoded.frame.data();
  if (frame == nullptr) return false;
  std::copy_n(code.image.data(), nested ? code.image.size() : code.changing_end, frame);
  std::copy_n(exchange, code.arguments, frame);
  decoded.active = true;
  const bool finished = interpret(routine, frame, block);
  decoded.active = nested;
  std::copy_n(frame + code.arguments, code.results, exchange);
  return finished;
}

bool Machine::interpret(RoutineId routine, Cell* frame, Cell* block) {
  Decoded& decoded = routines_[routine];
  const Step* const steps = decoded.code.steps.data();
  for (const Step* next = steps;;) {
    const Step& step = *next->handler(next, frame, block);
    decoded.steps_taken += &step - next + 2;
    next = &step + 1;
    switch (static_cast<Action>(step.c)) {
      case Action::jump: next = steps + step.target; break;
      case Action::jump_if:
        if (frame[step.a].bits != 0) next = steps + step.target;
        break;
      case Action::jump_unless:
        if (frame[step.a].bits == 0) next = steps + step.target;
        break;
      case Action::repeat:
        if (++frame[step.a].bits >= limits_.rounds) {
          host_->overran(routine);
          return false;
        }
        next = steps + step.target;
        break;
      case Action::leave: return true;
      default:
        if (!ask_host(step, frame, block)) return false;
    }
  }
}

bool Machine::ask_host(const Step& step, Cell* frame, Cell* block) {
  const auto text = [&](Op op, Type type) {
    frame[step.target] = host_->text_operation(op, type, frame[step.a], frame[step.b]);
    return op == Op::compare_text || frame[step.target].bits >= 0;
  };
  switch (static_cast<Action>(step.c)) {
    case Action::call: return call(step.b, block, frame + step.a);
    case Action::call_external:
      return host_->call_external(step.b, frame + step.a, frame[step.target]);
    case Action::solve: return host_->solve(step.b, block, *this);
    case Action::report: return host_->report(step.b, frame[step.a]);
    case Action::concatenate: return text(Op::concatenate, Type::string);
    case Action::format_integer: return text(Op::format, Type::integer);
    case Action::format_real: return text(Op::format, Type::real);
    default: return text(Op::compare_text, Type::string);
  }
}

}  // namespace interpreter

std::unique_ptr<Engine> make_interpreter(const Program& program, Limits limits) {
  return std::make_unique<interpreter::Machine>(program, limits);
}

}  // namespace looprig::ir
