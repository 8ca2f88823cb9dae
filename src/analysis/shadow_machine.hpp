#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "analysis/matrix.hpp"
#include "host/host.hpp"
#include "ir/interpreter.hpp"
#include "ir/places.hpp"
#include "ir/protocol.hpp"

namespace looprig::analysis {

/// A value of a plain run, and what an analysis knows beyond it. An empty shadow is no more.
template <class Shadow>
struct Shadowed {
  ir::Cell cell = {};
  Shadow shadow = {};

  static Shadowed of(double value) { return {ir::Cell::of(value)}; }
  double real() const { return cell.real(); }
};

/// Runs a step program as the interpreter does, and carries a shadow along with each value. Errors
/// of the program are thrown as `base::Error`. `Domain` has a type `Shadow`, and these methods:
///
///     apply(op, type of the last operand, operands, result)   the shadow of a pure operation
///     is_undecided(Boolean or integer)    whether it may be other than in the plain run
///     refuse(what)                        throws, because `what` is undecided
///     may_report(message)                 a message on a branch that the plain run does not take
///     at(place)                           see `ir::place_slot`; -1 for the work of a solver
///     follow_root(roots, improve)         gives shadows to the roots of a nonlinear system, where
///                                         `improve` makes a step of Newton's method
///     external(name, arguments, result, call)     the shadow of a foreign function of scalars
template <class Domain>
class ShadowMachine {
 public:
  using Shadow = typename Domain::Shadow;
  using Number = Shadowed<Shadow>;
  using Numbers = std::vector<Number>;

  /// Both must outlive the machine.
  ShadowMachine(const ir::Program& program, Domain& domain, base::Reporter reporter)
      : program_(program),
        domain_(domain),
        offsets_(ir::slot_offsets(program)),
        block_{ir::initial_block(program), std::vector<Shadow>(offsets_.back())},
        host_(program, std::move(reporter)),
        engine_(ir::make_interpreter(program)),
        place_slot_(program.find_slot(ir::place_slot).value_or(ir::absent)) {
    for (const ir::Routine& routine : program.routines) ends_.push_back(region_ends(routine));
  }

  const ir::Program& program() const { return program_; }
  const host::Host& host() const { return host_; }
  std::uint32_t position(ir::Address at) const { return offsets_[at.slot] + at.element; }
  /// Of the first cell of one of the protocol's slots.
  std::uint32_t position(std::string_view slot) const {
    return offsets_[program_.find_slot(slot).value_or(0)];
  }
  Number get(std::uint32_t position) const { return block_.get(position); }
  void set(std::uint32_t position, Number number) { block_.set(position, std::move(number)); }
  std::vector<Shadow>& shadows() { return block_.shadows; }
  void run(std::string_view routine) { call(program_.find_routine(routine).value_or(0), {}); }

  /// Sets what the host sets once, and computes the parameters.
  void configure(double ticks_per_second, double tolerance) {
    set(position(ir::protocol::ticks_per_second), Number::of(ticks_per_second));
    set(position(ir::protocol::tolerance), Number::of(tolerance));
    set(position(ir::protocol::homotopy), Number::of(1));
    run(ir::protocol::routine::parameters);
  }

  /// A pure operation on reals.
  Number apply(ir::Op op, Number a, Number b) {
    return apply(op, ir::Type::real, std::array{std::move(a), std::move(b)});
  }

 private:
  using Op = ir::Op;
  enum class Flow : std::uint8_t { next, broke, left };
  static constexpr std::int64_t most_rounds = 10'000'000;
  static constexpr int deepest = 1000;

  struct Memory {
    std::vector<ir::Cell> cells;
    std::vector<Shadow> shadows;

    Number get(std::size_t at) const { return {cells[at], shadows[at]}; }
    void set(std::size_t at, Number number) {
      cells[at] = number.cell;
      shadows[at] = std::move(number.shadow);
    }
  };
  struct Frame {
    ir::RoutineId id;
    const ir::Routine& routine;
    const Numbers& arguments;
    Numbers values = Numbers(routine.body.size());
    std::vector<Memory> locals = {};
    std::unordered_map<ir::Value, Numbers> calls = {};
    Numbers results = {};
  };

  /// For each instruction that opens a region, the one that closes it.
  static std::vector<std::uint32_t> region_ends(const ir::Routine& routine) {
    std::vector<std::uint32_t> ends(routine.body.size());
    std::vector<std::uint32_t> open;
    for (std::uint32_t at = 0; at < ends.size(); ++at) {
      const Op op = routine.body[at].op;
      if (op == Op::begin_else || op == Op::end_if || op == Op::end_loop) {
        ends[open.back()] = at;
        open.pop_back();
      }
      if (op == Op::begin_if || op == Op::begin_else || op == Op::begin_loop) open.push_back(at);
    }
    return ends;
  }

  void require(bool has_succeeded) const {
    if (!has_succeeded) throw host_.error();
  }

  Number apply(Op op, ir::Type type, std::span<const Number> operands) {
    if (op == Op::select && !domain_.is_undecided(operands[0]))
      return operands[operands[0].cell.bits != 0 ? 1 : 2];
    std::array<ir::Cell, 3> cells = {};
    for (std::size_t i = 0; i < operands.size(); ++i) cells[i] = operands[i].cell;
    const ir::Cell result = ir::evaluate(op, type, cells[0], cells[1], cells[2]);
    return {result, domain_.apply(op, type, operands, result)};
  }

  Numbers call(ir::RoutineId id, const Numbers& arguments) {
    Frame frame{id, program_.routines[id], arguments};
    for (const ir::Local& local : frame.routine.locals) {
      frame.locals.push_back({local.initial, std::vector<Shadow>(local.length)});
      frame.locals.back().cells.resize(local.length);
    }
    if (++depth_ > deepest) overrun(frame);
    execute(frame, 0, frame.routine.body.size());
    --depth_;
    return std::move(frame.results);
  }

  [[noreturn]] void overrun(const Frame& frame) {
    host_.overran(frame.id);
    throw host_.error();
  }

  static Numbers operands_of(const Frame& frame, const ir::Instruction& instruction) {
    Numbers operands;
    for (const ir::Value id : frame.routine.operands_of(instruction))
      operands.push_back(frame.values[id]);
    return operands;
  }

  Flow execute(Frame& frame, std::uint32_t from, std::uint32_t to) {
    for (std::uint32_t at = from; at < to; ++at) {
      const ir::Instruction& instruction = frame.routine.body[at];
      Flow flow = Flow::next;
      if (instruction.op == Op::begin_if) {
        flow = branch(frame, at);
      } else if (instruction.op == Op::begin_loop) {
        flow = loop(frame, at);
      } else if (instruction.op == Op::break_if) {
        const Number& condition = frame.values[frame.routine.operands[instruction.first]];
        if (domain_.is_undecided(condition)) domain_.refuse("how often a loop runs");
        if (condition.cell.bits != 0) flow = Flow::broke;
      } else if (instruction.op == Op::leave) {
        frame.results = operands_of(frame, instruction);
        flow = Flow::left;
      } else {
        frame.values[at] = compute(frame, at);
      }
      if (flow != Flow::next) return flow;
    }
    return Flow::next;
  }

  /// These two move `at` to the end of the construct.
  Flow loop(Frame& frame, std::uint32_t& at) {
    const std::uint32_t first = at + 1;
    at = ends_[frame.id][at];
    for (std::int64_t round = 0; round < most_rounds; ++round) {
      const Flow flow = execute(frame, first, at);
      if (flow != Flow::next) return flow == Flow::left ? flow : Flow::next;
    }
    overrun(frame);
  }

  Flow branch(Frame& frame, std::uint32_t& at) {
    const Number condition = frame.values[frame.routine.operands[frame.routine.body[at].first]];
    const std::uint32_t first = at + 1;
    const std::uint32_t middle = ends_[frame.id][at];
    at = frame.routine.body[middle].op == Op::begin_else ? ends_[frame.id][middle] : middle;
    const auto arm = [&](bool is_first) {
      return is_first ? execute(frame, first, middle) : execute(frame, middle + 1, at);
    };
    if (!domain_.is_undecided(condition)) return arm(condition.cell.bits != 0);

    Memory block = block_;
    std::vector<Memory> locals = frame.locals;
    const bool was_plain = is_plain_;
    for (const bool is_first : {true, false}) {
      is_plain_ = was_plain && is_first == (condition.cell.bits != 0);
      if (arm(is_first) != Flow::next) domain_.refuse("where a function returns or a loop ends");
      if (!is_first) break;
      std::swap(block, block_);
      std::swap(locals, frame.locals);
    }
    is_plain_ = was_plain;
    for (ir::SlotId slot = 0; slot < program_.slots.size(); ++slot)
      join(condition, program_.slots[slot].type, block, block_, offsets_[slot], offsets_[slot + 1]);
    for (std::size_t i = 0; i < locals.size(); ++i) {
      const ir::Local& local = frame.routine.locals[i];
      join(condition, local.type, locals[i], frame.locals[i], 0, local.length);
    }
    return Flow::next;
  }

  void join(const Number& condition, ir::Type type, const Memory& if_true, Memory& if_false,
            std::size_t from, std::size_t to) {
    for (std::size_t at = from; at < to; ++at) {
      if (if_true.cells[at] == if_false.cells[at] && if_true.shadows[at] == if_false.shadows[at])
        continue;
      if_false.set(
          at, apply(Op::select, type, std::array{condition, if_true.get(at), if_false.get(at)}));
    }
  }

  Number access(Frame& frame, const ir::Instruction& instruction) {
    const std::span<const ir::Value> ids = frame.routine.operands_of(instruction);
    const bool is_store = instruction.op == Op::store || instruction.op == Op::store_local;
    const bool is_local = instruction.op >= Op::load_local;
    const auto owner = static_cast<std::size_t>(instruction.immediate);
    std::uint64_t element = instruction.element;
    if (ids.size() > (is_store ? 1 : 0)) {
      if (domain_.is_undecided(frame.values[ids.back()]))
        domain_.refuse("which element of an array is used");
      element += static_cast<std::uint64_t>(frame.values[ids.back()].cell.bits);
    }
    if (element >= (is_local ? frame.routine.locals[owner].length : program_.slots[owner].length))
      return {};
    Memory& memory = is_local ? frame.locals[owner] : block_;
    const std::size_t at = element + (is_local ? 0 : offsets_[owner]);
    if (!is_store) return memory.get(at);
    memory.set(at, frame.values[ids[0]]);
    if (!is_local && owner == place_slot_ && !is_solving_) domain_.at(memory.cells[at].bits);
    return {};
  }

  Number compute(Frame& frame, std::uint32_t at) {
    const ir::Instruction& instruction = frame.routine.body[at];
    const std::span<const ir::Value> ids = frame.routine.operands_of(instruction);
    const auto number = static_cast<std::uint32_t>(instruction.immediate);
    if (ir::is_pure(instruction.op)) {
      std::array<Number, 3> operands;
      for (std::size_t i = 0; i < ids.size(); ++i) operands[i] = frame.values[ids[i]];
      return apply(instruction.op, frame.routine.body[ids.back()].type,
                   std::span(operands).first(ids.size()));
    }
    switch (instruction.op) {
      case Op::constant: return {{instruction.immediate}};
      case Op::argument: return frame.arguments[number];
      case Op::load:
      case Op::store:
      case Op::load_local:
      case Op::store_local: return access(frame, instruction);
      case Op::reference:
        return {{reinterpret_cast<std::int64_t>(frame.locals[number].cells.data())}};
      case Op::call: frame.calls[at] = call(number, operands_of(frame, instruction)); return {};
      case Op::result: return frame.calls[ids[0]][number];
      case Op::call_external: return call_external(frame, instruction);
      case Op::solve: solve(number); return {};
      case Op::report:
        if (is_plain_) require(host_.report(number, frame.values[ids[0]].cell));
        if (!is_plain_) domain_.may_report(program_.messages[number]);
        return {};
      default: {
        const ir::Cell result =
            host_.text_operation(instruction.op, frame.routine.body[ids[0]].type,
                                 frame.values[ids[0]].cell, frame.values[ids[1]].cell);
        require(instruction.op == Op::compare_text || result.bits >= 0);
        return {result};
      }
    }
  }

  Number call_external(Frame& frame, const ir::Instruction& instruction) {
    const auto number = static_cast<std::uint32_t>(instruction.immediate);
    const ir::External& external = program_.externals[number];
    const Numbers arguments = operands_of(frame, instruction);
    const auto is_shadowed = [](const Shadow& shadow) { return static_cast<bool>(shadow); };
    bool has_shadows = std::ranges::any_of(arguments, is_shadowed, &Number::shadow);
    bool has_pointers = false;
    for (const ir::Value id : frame.routine.operands_of(instruction)) {
      if (frame.routine.body[id].op != Op::reference) continue;
      has_pointers = true;
      has_shadows |=
          std::ranges::any_of(frame.locals[frame.routine.body[id].immediate].shadows, is_shadowed);
    }
    if (has_shadows && has_pointers) {
      throw base::Error("unsupported",
                        "this analysis cannot follow numbers through the pointers that " +
                            external.symbol + " takes",
                        external.place);
    }
    const std::function<ir::Cell(const Numbers&)> plain = [&](const Numbers& given) {
      std::vector<ir::Cell> cells;
      for (const Number& argument : given) cells.push_back(argument.cell);
      ir::Cell result;
      require(host_.call_external(number, cells.data(), result));
      return result;
    };
    const ir::Cell result = plain(arguments);
    return {result, has_shadows ? domain_.external(external, arguments, result, plain) : Shadow{}};
  }

  Numbers get_slot(ir::SlotId slot) const {
    Numbers numbers;
    for (auto at = offsets_[slot]; at < offsets_[slot + 1]; ++at) numbers.push_back(get(at));
    return numbers;
  }
  void set_slot(ir::SlotId slot, const Numbers& numbers) {
    for (std::uint32_t i = 0; i < numbers.size(); ++i) set(offsets_[slot] + i, numbers[i]);
  }

  void solve(std::uint32_t number) {
    const ir::System& system = program_.systems[number];
    Numbers unknowns = get_slot(system.values);
    require(host_.solve(number, block_.cells.data(), *engine_));
    Numbers plain = get_slot(system.unknowns);
    for (Number& unknown : plain) unknown.shadow = {};
    set_slot(system.unknowns, plain);
    if (system.kind == ir::System::Kind::pivoting) return;
    if (system.kind == ir::System::Kind::switching) {
      call(system.evaluate, {});
      for (const Number& value : get_slot(system.values)) {
        if (domain_.is_undecided(value)) domain_.refuse("the state of " + system.names.front());
      }
      return;
    }
    const bool was_solving = std::exchange(is_solving_, true);
    domain_.at(-1);
    unknowns = system.kind == ir::System::Kind::linear ? eliminate(system, std::move(unknowns))
                                                       : follow_root(system, plain);
    is_solving_ = was_solving;
    for (std::size_t i = 0; i < plain.size(); ++i) plain[i].shadow = unknowns[i].shadow;
    set_slot(system.unknowns, plain);
  }

  [[noreturn]] static void fail_singular(const ir::System& system) {
    throw base::Error("unsupported", "this analysis cannot follow a singular system of equations",
                      system.place);
  }

  /// Gauss and Jordan's method, with the pivots that suit the plain run.
  Numbers eliminate(const ir::System& system, Numbers right) {
    if (system.fill != ir::absent) call(system.fill, {});
    const std::size_t size = system.size;
    std::vector<Numbers> rows(size, Numbers(size + 1));
    for (std::uint32_t i = 0; i < system.pattern.size(); ++i)
      rows[system.pattern[i].row][system.pattern[i].column] = get(offsets_[system.matrix] + i);
    for (std::size_t i = 0; i < size; ++i) rows[i][size] = right[i];
    const auto is_zero = [](const Number& entry) { return !entry.shadow && entry.real() == 0; };
    for (std::size_t k = 0; k < size; ++k) {
      const auto magnitude = [k](const Numbers& row) { return std::abs(row[k].real()); };
      std::swap(rows[k], *std::ranges::max_element(rows.begin() + k, rows.end(), {}, magnitude));
      if (rows[k][k].real() == 0) fail_singular(system);
      const Number inverse = apply(Op::divide, Number::of(1), rows[k][k]);
      for (std::size_t j = k + 1; j <= size; ++j) {
        if (is_zero(rows[k][j])) continue;
        rows[k][j] = apply(Op::multiply, rows[k][j], inverse);
        for (std::size_t i = 0; i < size; ++i) {
          if (i == k || is_zero(rows[i][k])) continue;
          rows[i][j] = apply(Op::subtract, rows[i][j], apply(Op::multiply, rows[i][k], rows[k][j]));
        }
      }
    }
    for (std::size_t i = 0; i < size; ++i) right[i] = rows[i][size];
    return right;
  }

  Numbers follow_root(const ir::System& system, const Numbers& roots) {
    if (system.fill == ir::absent) fail_singular(system);
    require(engine_->run(system.fill, block_.cells.data(), host_));
    Matrix jacobian(system.size, system.size);
    for (std::uint32_t i = 0; i < system.pattern.size(); ++i) {
      jacobian(system.pattern[i].row, system.pattern[i].column) =
          get(offsets_[system.matrix] + i).real();
    }
    const std::optional<Matrix> inverse = analysis::solve(jacobian, Matrix::identity(system.size));
    if (!inverse) fail_singular(system);
    return domain_.follow_root(roots, [&](Numbers guess) {
      set_slot(system.unknowns, guess);
      call(system.evaluate, {});
      const Numbers residuals = get_slot(system.values);
      for (std::size_t i = 0; i < system.size; ++i) {
        for (std::size_t j = 0; j < system.size; ++j) {
          guess[i] = apply(Op::subtract, guess[i],
                           apply(Op::multiply, Number::of((*inverse)(i, j)), residuals[j]));
        }
      }
      return guess;
    });
  }

  const ir::Program& program_;
  Domain& domain_;
  std::vector<std::uint32_t> offsets_;
  Memory block_;
  host::Host host_;
  std::unique_ptr<ir::Engine> engine_;
  ir::SlotId place_slot_;
  std::vector<std::vector<std::uint32_t>> ends_;
  int depth_ = 0;
  bool is_plain_ = true;  ///< The plain run executes what is being executed.
  bool is_solving_ = false;
};

}  // namespace looprig::analysis
