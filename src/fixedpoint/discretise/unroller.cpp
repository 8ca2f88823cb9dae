#include "fixedpoint/discretise/unroller.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "fixedpoint/discretise/functions.hpp"

namespace looprig::fixedpoint::symbolic {
namespace {

using ir::Op;
using ir::Type;

constexpr std::int64_t most_rounds = 1'000'000;
constexpr std::size_t most_open_rounds = 256;
constexpr std::size_t deepest_call = 100;
constexpr std::size_t largest_graph = 2'000'000;
constexpr std::size_t most_addressed_cells = 256;

base::Error no_hardware(const ir::Routine& routine, std::string_view what) {
  return {"unsupported", fmt::format("{} cannot become hardware: {}", routine.name, what)};
}

bool is_number(Type type) { return type >= Type::boolean && type <= Type::real; }

/// The `else` of the region that begins at `begin`, or else its end, and its end.
std::pair<ir::Value, ir::Value> extent(const ir::Routine& routine, ir::Value begin) {
  ir::Value middle = ir::absent;
  int depth = 0;
  for (ir::Value at = begin;; ++at) {
    const Op op = routine.body[at].op;
    if (op == Op::begin_if || op == Op::begin_loop) ++depth;
    if (op == Op::begin_else && depth == 1) middle = at;
    if ((op == Op::end_if || op == Op::end_loop) && --depth == 0) return {std::min(middle, at), at};
  }
}

}  // namespace

Kind kind_of(Type type) {
  if (type == Type::boolean) return Kind::boolean;
  return type == Type::integer ? Kind::integer : Kind::real;
}

Unroller::Unroller(const ir::Program& program, std::shared_ptr<ir::Host> host, Step& step,
                   const Discretisation& settings, std::vector<Symbol> block)
    : program_(program),
      host_(std::move(host)),
      step_(step),
      graph_(step.graph),
      settings_(settings),
      offsets_(ir::slot_offsets(program)),
      block_(std::move(block)) {
  for (const ir::Slot& slot : program.slots) types_.insert(types_.end(), slot.length, slot.type);
}

Expr Unroller::expr_of(Symbol symbol, Type type) {
  if (!symbol.is_known()) return symbol.expr;
  if (type == Type::boolean) return graph_.truth(symbol.cell.bits != 0);
  return graph_.number(type == Type::real ? symbol.cell.real()
                                          : static_cast<long double>(symbol.cell.bits));
}

Symbol Unroller::symbol_of(Expr expr, Type type) {
  const std::optional<double> value = graph_.constant(expr);
  if (!value) return {{}, expr};
  const ir::Cell real = ir::Cell::of(*value);
  return {type == Type::real ? real : ir::evaluate(Op::to_integer, Type::real, real)};
}

Symbol Unroller::select(Expr condition, Symbol yes, Symbol no, Type type) {
  if (yes == no) return yes;
  if (const std::optional<double> value = graph_.constant(condition)) return *value != 0 ? yes : no;
  if (!is_number(type)) return {{}, Symbol::opaque};
  const Expr first = expr_of(yes, type);
  return symbol_of(graph_.select(condition, first, expr_of(no, type)), type);
}

void Unroller::merge(Expr condition, const std::vector<Symbol>& yes, std::vector<Symbol>& no,
                     const std::vector<Type>& types) {
  for (std::size_t k = 0; k < no.size(); ++k) no[k] = select(condition, yes[k], no[k], types[k]);
}

Unroller::Way Unroller::merged(std::span<Way> ways, const std::vector<Type>& local_types) {
  Way all = std::move(ways.back());
  for (std::size_t k = ways.size() - 1; k-- > 0;) {
    merge(ways[k].condition, ways[k].block, all.block, types_);
    merge(ways[k].condition, ways[k].locals, all.locals, local_types);
    all.condition = graph_.either(all.condition, ways[k].condition);
  }
  return all;
}

Expr Unroller::decided(Symbol condition) {
  const Expr expr = expr_of(condition, Type::boolean);
  if (condition.is_known()) return expr;
  for (const Expr assumption : assumptions_) {
    const Expr together = graph_.both(assumption, expr);
    if (together == assumption) return graph_.truth(true);
    if (graph_.constant(together)) return together;
  }
  return expr;
}

void Unroller::fail(const Frame& frame) {
  Expr condition = frame.condition;
  for (const Expr outer : callers_) condition = graph_.both(condition, outer);
  step_.fails = graph_.either(step_.fails, condition);
}

std::vector<Symbol> Unroller::call(ir::RoutineId routine, const std::vector<Symbol>& arguments) {
  const ir::Routine& code = program_.routines[routine];
  if (callers_.size() > deepest_call) {
    throw no_hardware(code, "the depth of its recursion is not known before the run");
  }
  Frame frame = {code, arguments, std::vector<Symbol>(code.body.size())};
  frame.condition = graph_.truth(true);
  for (const ir::Local& local : code.locals) {
    frame.local_offsets.push_back(static_cast<std::uint32_t>(frame.locals.size()));
    for (const ir::Cell cell : local.initial) frame.locals.push_back({cell});
    frame.local_types.insert(frame.local_types.end(), local.length, local.type);
    frame.locals.resize(frame.local_types.size());
  }
  if (run_region(frame, 0, static_cast<ir::Value>(code.body.size())) || frame.leaves.empty()) {
    frame.leaves.push_back(
        {frame.condition, std::move(block_), std::vector<Symbol>(code.results.size())});
  }
  Way way = merged(frame.leaves, code.results);
  block_ = std::move(way.block);
  return std::move(way.locals);
}

bool Unroller::run_region(Frame& frame, ir::Value begin, ir::Value end) {
  for (ir::Value position = begin; position < end; ++position) {
    const ir::Instruction& instruction = frame.routine.body[position];
    const std::span<const ir::Value> operands = frame.routine.operands_of(instruction);
    if (instruction.op == Op::begin_if || instruction.op == Op::begin_loop) {
      const auto [middle, last] = extent(frame.routine, position);
      const bool goes_on = instruction.op == Op::begin_if
                               ? run_branch(frame, position, middle, last)
                               : run_loop(frame, position, last);
      if (!goes_on) return false;
      position = last;
    } else if (instruction.op == Op::break_if) {
      if (!run_break(frame, frame.values[operands[0]])) return false;
    } else if (instruction.op == Op::leave) {
      Way& way = frame.leaves.emplace_back(Way{frame.condition, block_, {}});
      for (const ir::Value operand : operands) way.locals.push_back(frame.values[operand]);
      return false;
    } else {
      run_plain(frame, position);
    }
  }
  return true;
}

bool Unroller::run_branch(Frame& frame, ir::Value begin, ir::Value middle, ir::Value end) {
  const Expr condition =
      decided(frame.values[frame.routine.operands_of(frame.routine.body[begin])[0]]);
  const auto run_arm = [&](bool first) {
    return first ? run_region(frame, begin + 1, middle) : run_region(frame, middle + 1, end);
  };
  if (const std::optional<double> value = graph_.constant(condition)) return run_arm(*value != 0);

  const Way before = {frame.condition, block_, frame.locals};
  const std::size_t exits = frame.leaves.size() + frame.breaks.size();
  std::vector<Way> arms;
  for (const bool first : {true, false}) {
    assumptions_.push_back(first ? condition : graph_.negation(condition));
    frame.condition = graph_.both(before.condition, assumptions_.back());
    block_ = before.block;
    frame.locals = before.locals;
    if (run_arm(first)) arms.push_back({frame.condition, block_, frame.locals});
    assumptions_.pop_back();
  }
  if (arms.empty()) return false;
  block_ = std::move(arms.back().block);
  frame.locals = std::move(arms.back().locals);
  if (arms.size() == 2) {
    merge(condition, arms[0].block, block_, types_);
    merge(condition, arms[0].locals, frame.locals, frame.local_types);
  }
  frame.condition = exits == frame.leaves.size() + frame.breaks.size()
                        ? before.condition
                        : graph_.either(arms.front().condition, arms.back().condition);
  return true;
}

bool Unroller::run_break(Frame& frame, Symbol condition) {
  const Expr holds = decided(condition);
  if (graph_.constant(holds) == 0) return true;
  frame.breaks.push_back({graph_.both(frame.condition, holds), block_, frame.locals});
  frame.condition = graph_.both(frame.condition, graph_.negation(holds));
  return graph_.constant(frame.condition) != 0;
}

bool Unroller::run_loop(Frame& frame, ir::Value begin, ir::Value end) {
  const Expr condition = frame.condition;
  const std::size_t breaks = frame.breaks.size();
  const std::size_t leaves = frame.leaves.size();
  while (run_region(frame, begin + 1, end)) {
    const std::size_t exits = frame.breaks.size() - breaks + frame.leaves.size() - leaves;
    if (++rounds_ > most_rounds || exits > most_open_rounds) {
      throw no_hardware(frame.routine, "it has a loop with no small bound on its rounds")
          .help("a loop needs a count that is known before the run; delay() has none");
    }
  }
  if (frame.breaks.size() == breaks) return false;
  Way way = merged(std::span(frame.breaks).subspan(breaks), frame.local_types);
  frame.breaks.resize(breaks);
  block_ = std::move(way.block);
  frame.locals = std::move(way.locals);
  frame.condition = frame.leaves.size() == leaves ? condition : way.condition;
  return true;
}

void Unroller::run_plain(Frame& frame, ir::Value position) {
  if (graph_.size() > largest_graph) throw no_hardware(frame.routine, "it is too large unrolled");
  const ir::Instruction& instruction = frame.routine.body[position];
  const std::span<const ir::Value> operands = frame.routine.operands_of(instruction);
  const auto number = static_cast<std::uint32_t>(instruction.immediate);
  Symbol& value = frame.values[position];
  switch (instruction.op) {
    case Op::constant:
    case Op::reference: value = {{instruction.immediate}}; break;
    case Op::argument: value = frame.arguments[number]; break;
    case Op::load:
    case Op::store:
    case Op::load_local:
    case Op::store_local: value = access(frame, instruction); break;
    case Op::call:
    case Op::solve: {
      std::vector<Symbol> arguments;
      for (const ir::Value operand : operands) arguments.push_back(frame.values[operand]);
      callers_.push_back(frame.condition);
      if (instruction.op == Op::solve) solve(number);
      if (instruction.op == Op::call) frame.results[position] = call(number, arguments);
      callers_.pop_back();
      break;
    }
    case Op::result: value = frame.results[operands[0]][number]; break;
    case Op::call_external: value = call_foreign(frame, instruction); break;
    case Op::report:
      if (program_.messages[number].kind == ir::Message::Kind::error) fail(frame);
      break;
    default: value = compute(frame, instruction);
  }
}

Symbol Unroller::compute(Frame& frame, const ir::Instruction& instruction) {
  const std::span<const ir::Value> operands = frame.routine.operands_of(instruction);
  const auto type_of = [&](std::size_t k) { return frame.routine.body[operands[k]].type; };
  const Type last = type_of(operands.size() - 1);
  std::array<Symbol, 3> symbols;
  for (std::size_t k = 0; k < operands.size(); ++k) symbols[k] = frame.values[operands[k]];
  if (instruction.op == Op::select)
    return select(decided(symbols[0]), symbols[1], symbols[2], last);
  if (std::ranges::all_of(symbols, &Symbol::is_known)) {
    const auto& [a, b, c] = symbols;
    return {ir::is_pure(instruction.op)
                ? ir::evaluate(instruction.op, last, a.cell, b.cell, c.cell)
                : host_->text_operation(instruction.op, type_of(0), a.cell, b.cell)};
  }
  if (instruction.type == Type::string) return {{}, Symbol::opaque};
  if (!is_number(last)) throw no_hardware(frame.routine, "it compares texts that change");
  std::vector<Expr> exprs;
  for (std::size_t k = 0; k < operands.size(); ++k)
    exprs.push_back(expr_of(symbols[k], type_of(k)));
  return symbol_of(apply_operation(graph_, instruction.op, last, exprs, settings_.accuracy),
                   instruction.type);
}

Symbol Unroller::load(std::span<const Symbol> cells, Expr index, Type type) {
  constexpr std::size_t least_for_rom = 4;
  if (cells.size() >= least_for_rom && (type == Type::real || type == Type::integer) &&
      std::ranges::all_of(cells, &Symbol::is_known)) {
    // A load out of range gives zero.
    std::vector<Steady> entries = {0};
    for (const Symbol cell : cells) entries.push_back(graph_[expr_of(cell, type)].offset);
    entries.emplace_back(0);
    return symbol_of(graph_.look_up(Form::rom, std::move(entries), graph_.shift(index, 1)), type);
  }
  Symbol chosen;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    chosen = select(graph_.equal(index, graph_.number(k)), cells[k], chosen, type);
  }
  return chosen;
}

Symbol Unroller::access(Frame& frame, const ir::Instruction& instruction) {
  const bool is_local = instruction.op == Op::load_local || instruction.op == Op::store_local;
  const bool stores = instruction.op == Op::store || instruction.op == Op::store_local;
  const auto number = static_cast<std::size_t>(instruction.immediate);
  const Type type = is_local ? frame.routine.locals[number].type : program_.slots[number].type;
  const std::span<Symbol> cells =
      is_local ? std::span(frame.locals)
                     .subspan(frame.local_offsets[number], frame.routine.locals[number].length)
               : std::span(block_).subspan(offsets_[number], program_.slots[number].length);
  const std::span<const ir::Value> operands = frame.routine.operands_of(instruction);
  const Symbol index =
      operands.size() > (stores ? 1 : 0) ? frame.values[operands.back()] : Symbol{};
  if (index.is_known()) {
    const std::uint64_t element = static_cast<std::uint64_t>(index.cell.bits) + instruction.element;
    if (element >= cells.size()) return {};
    return stores ? cells[element] = frame.values[operands[0]] : cells[element];
  }
  const Expr element = graph_.shift(index.expr, instruction.element);
  if (cells.size() > most_addressed_cells &&
      (stores || !std::ranges::all_of(cells, &Symbol::is_known))) {
    throw no_hardware(frame.routine,
                      fmt::format("it needs a memory of {} cells, as delay() does", cells.size()));
  }
  if (!stores) return load(cells, element, type);
  for (std::size_t k = 0; k < cells.size(); ++k) {
    cells[k] =
        select(graph_.equal(element, graph_.number(k)), frame.values[operands[0]], cells[k], type);
  }
  return {};
}

/// A call with known arguments is made now. One with a single real that varies is kept as a
/// function of that real. One without results, such as a print, has no place in hardware and is
/// left out.
Symbol Unroller::call_foreign(Frame& frame, const ir::Instruction& instruction) {
  const auto number = static_cast<std::uint32_t>(instruction.immediate);
  const ir::External& external = program_.externals[number];
  const bool writes = std::ranges::any_of(external.arguments, &ir::External::Argument::written);
  if (external.result == Type::none && !writes) return {};
  const auto refusal = [&](std::string_view why) {
    return base::Error(
               "unsupported",
               fmt::format("the C function {} cannot become hardware: {}", external.symbol, why),
               external.place)
        .help("a pure function of one varying real can, as a table; a signal can be an input");
  };
  const std::span<const ir::Value> operands = frame.routine.operands_of(instruction);
  std::vector<ir::Cell> locals;
  for (const Symbol& local : frame.locals) locals.push_back(local.cell);
  std::vector<ir::Cell> arguments;
  std::vector<std::size_t> varying;
  bool refers = false;
  for (std::size_t k = 0; k < operands.size(); ++k) {
    const Symbol symbol = frame.values[operands[k]];
    arguments.push_back(symbol.cell);
    if (!symbol.is_known()) varying.push_back(k);
    if (external.arguments[k].length == 0) continue;
    refers = true;
    const std::uint32_t first = frame.local_offsets[symbol.cell.bits];
    const auto cells =
        std::span(frame.locals).subspan(first, frame.routine.locals[symbol.cell.bits].length);
    if (!std::ranges::all_of(cells, &Symbol::is_known)) throw refusal("it takes a varying array");
    arguments.back() = {reinterpret_cast<std::intptr_t>(locals.data() + first)};
  }
  if (varying.empty()) {
    ir::Cell result;
    if (!host_->call_external(number, arguments.data(), result)) fail(frame);
    ir::Cell again = result;
    if (is_number(external.result) && !writes)
      host_->call_external(number, arguments.data(), again);
    if (again != result) throw refusal("it gives another result each time");
    for (std::size_t k = 0; k < locals.size(); ++k) frame.locals[k].cell = locals[k];
    return {result};
  }
  const std::size_t place = varying[0];
  if (varying.size() > 1) throw refusal("more than one of its arguments varies");
  if (refers || external.result != Type::real || external.arguments[place].type != Type::real) {
    throw refusal("it is not a plain function from a real to a real");
  }
  std::vector<std::int64_t> key = {number, static_cast<std::int64_t>(place)};
  for (const ir::Cell argument : arguments) key.push_back(argument.bits);
  const auto [entry, is_new] = functions_.try_emplace(key, step_.functions.size());
  if (is_new) {
    step_.functions.push_back(
        {external.symbol, [host = host_, number, place, arguments](double x) mutable {
           arguments[place] = ir::Cell::of(x);
           ir::Cell result;
           return host->call_external(number, arguments.data(), result) ? result.real() : NAN;
         }});
  }
  return {{}, graph_.function(entry->second, frame.values[operands[place]].expr)};
}

}  // namespace looprig::fixedpoint::symbolic
