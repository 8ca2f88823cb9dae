#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "ir/host.hpp"

namespace looprig::ir::testing {

/// All NaNs are one, since neither engine promises their sign and payload.
inline std::int64_t comparable(Type type, Cell cell) {
  return type == Type::real && std::isnan(cell.real()) ? Cell::of(NAN).bits : cell.bits;
}

/// Logs what is asked of it. Every external function is `f(x, y[2])`, which sets y[1] to x * y[0]
/// and returns x cubed; a solve runs the system's `evaluate` once.
class LoggingHost final : public Host {
 public:
  explicit LoggingHost(const Program& program) : program_(&program), texts_(program.strings) {}

  bool solve(std::uint32_t system, Cell* block, Engine& engine) noexcept override {
    log += "solve;";
    return engine.run(program_->systems[system].evaluate, block, *this);
  }
  bool call_external(std::uint32_t /*external*/, const Cell* arguments,
                     Cell& result) noexcept override {
    const double x = arguments[0].real();
    auto* y = reinterpret_cast<Cell*>(arguments[1].bits);
    y[1] = Cell::of(x * y[0].real());
    result = Cell::of(x * x * x);
    log += "external;";
    return true;
  }
  bool report(std::uint32_t message, Cell text) noexcept override {
    log += program_->messages[message].code + ":" + texts_[text.bits] + ";";
    return program_->messages[message].kind != Message::Kind::error;
  }
  Cell text_operation(Op op, Type type, Cell a, Cell b) noexcept override {
    if (op == Op::compare_text) return {texts_[a.bits] < texts_[b.bits] ? -1 : 1};
    const std::string head =
        op == Op::format ? std::to_string(comparable(type, a)) : texts_[a.bits];
    texts_.push_back(head + texts_[b.bits]);
    return {std::ssize(texts_) - 1};
  }
  void overran(RoutineId routine) noexcept override {
    log += "overran " + program_->routines[routine].name + ";";
  }

  std::string log;

 private:
  const Program* program_;
  std::vector<std::string> texts_;
};

/// A block whose cells are reached by their slots' names.
class Block {
 public:
  explicit Block(const Program& program)
      : program_(&program), offsets_(slot_offsets(program)), cells_(initial_block(program)) {}

  Cell* data() { return cells_.data(); }
  Cell& at(SlotId slot, std::size_t element = 0) { return cells_.at(offsets_.at(slot) + element); }
  Cell& at(std::string_view name, std::size_t element = 0) {
    return at(program_->find_slot(name).value_or(absent), element);
  }
  double real(std::string_view name, std::size_t element = 0) { return at(name, element).real(); }

  bool run(Engine& engine, Host& host, std::string_view routine) {
    return engine.run(program_->find_routine(routine).value_or(absent), data(), host);
  }

  /// The cells of `state` and `output` slots, which no pass may change.
  std::vector<std::int64_t> visible() {
    std::vector<std::int64_t> bits;
    for (SlotId id = 0; id < program_->slots.size(); ++id) {
      const Slot& slot = program_->slots[id];
      if (slot.role != Role::state && slot.role != Role::output) continue;
      for (std::uint32_t i = 0; i < slot.length; ++i) {
        bits.push_back(comparable(slot.type, at(id, i)));
      }
    }
    return bits;
  }

 private:
  const Program* program_;
  std::vector<std::uint32_t> offsets_;
  std::vector<Cell> cells_;
};

/// All that can be seen of running `prepare`, and then `derivatives` twice.
struct Outcome {
  bool finished = false;
  std::string log;
  std::vector<std::int64_t> cells;

  bool operator==(const Outcome&) const = default;
};

inline Outcome outcome(const Program& program, Engine& engine) {
  LoggingHost host(program);
  Block block(program);
  const bool finished = block.run(engine, host, "prepare") &&
                        block.run(engine, host, "derivatives") &&
                        block.run(engine, host, "derivatives");
  return {finished, host.log, block.visible()};
}

}  // namespace looprig::ir::testing
