#include "jit/plan.hpp"

#include <algorithm>

#include "ir/usage.hpp"

namespace looprig::jit {
namespace {

using ir::absent;
using ir::Op;
using ir::Value;

constexpr std::size_t longest_whole_routine = 1000;
constexpr std::size_t longest_piece = 300;
/// Of a routine's arrays; the machine's stack must hold this for each nested call.
constexpr std::uint32_t most_stack_cells = 256;

class Planner {
 public:
  Planner(const ir::Program& program, const ir::Routine& routine)
      : program_(program), routine_(routine), partner_(ir::partners(routine)) {
    plan_.piece_of.resize(routine.body.size());
    plan_.cell_of.resize(routine.body.size(), absent);
  }

  Plan run() && {
    if (routine_.body.size() > longest_whole_routine) cut();
    house_locals();
    place_values();
    return std::move(plan_);
  }

 private:
  Value statement_end(Value at) const {
    if (!ir::opens_region(routine_.body[at].op)) return at + 1;
    while (!ir::closes_region(routine_.body[at].op)) at = partner_[at];
    return at + 1;
  }

  void cut() {
    std::size_t room = 0;
    int loops = 0;
    for (Value at = 0; at < routine_.body.size();) {
      const Op op = routine_.body[at].op;
      const std::size_t length = statement_end(at) - at;
      if (length > longest_piece || op == Op::begin_else || ir::closes_region(op)) {
        loops += op == Op::begin_loop ? 1 : op == Op::end_loop ? -1 : 0;
        room = 0;
        ++at;
        continue;
      }
      if (length > room) {
        ++plan_.pieces;
        repeats_.push_back(loops > 0);
        room = longest_piece;
      }
      room -= length;
      std::fill_n(plan_.piece_of.begin() + at, length, plan_.pieces - 1);
      at += length;
    }
  }

  /// For each local the one piece that uses it, if that piece never needs what an earlier run of
  /// its own has left there.
  std::vector<std::uint32_t> sole_users() const {
    std::vector<std::uint32_t> user(routine_.locals.size(), absent);
    std::vector<bool> seen(routine_.locals.size());
    int depth = 0;  // Within the piece.
    for (Value at = 0; at < routine_.body.size(); ++at) {
      const ir::Instruction& access = routine_.body[at];
      const std::uint32_t piece = plan_.piece_of[at];
      if (piece != 0)
        depth += ir::opens_region(access.op) ? 1 : ir::closes_region(access.op) ? -1 : 0;
      for (const Value operand : routine_.operands_of(access)) {
        const ir::Instruction& source = routine_.body[operand];
        if (source.op == Op::reference && plan_.piece_of[operand] != piece) {
          user[source.immediate] = absent;
        }
      }
      if (!ir::is_local_access(access.op) && access.op != Op::reference) continue;
      const auto local = static_cast<std::size_t>(access.immediate);
      const bool overwrites = access.op == Op::store_local && !ir::is_indexed(access) &&
                              routine_.locals[local].length == 1 && depth == 0;
      if (!seen[local] && (!repeats_[piece] || overwrites)) user[local] = piece;
      if (user[local] != piece) user[local] = absent;
      seen[local] = true;
    }
    return user;
  }

  void house_locals() {
    const std::vector<bool> written = ir::written_locals(routine_);
    const std::vector<std::uint32_t> user = sole_users();
    std::uint32_t stack_room = most_stack_cells;
    for (std::size_t number = 0; number < written.size(); ++number) {
      const ir::Local& local = routine_.locals[number];
      const std::uint32_t cells = local.length > 1 ? local.length : 0;
      if (!written[number]) {
        plan_.homes.push_back({Plan::Home::Kind::table});
      } else if (user[number] != absent && cells <= stack_room) {
        stack_room -= cells;
        plan_.homes.push_back({Plan::Home::Kind::stack, user[number]});
      } else {
        plan_.homes.push_back({Plan::Home::Kind::frame, allocate(local.length)});
        plan_.frame_start.insert(plan_.frame_start.end(), local.initial.begin(),
                                 local.initial.end());
        plan_.frame_start.resize(plan_.frame_length);
      }
    }
  }

  void place_values() {
    const std::vector<bool> stable = ir::lifetimes(program_, routine_).stable;
    for (Value at = 0; at < routine_.body.size(); ++at) {
      const ir::Instruction& instruction = routine_.body[at];
      if (instruction.op == Op::call) {
        const std::size_t results = program_.routines[instruction.immediate].results.size();
        plan_.cell_of[at] = allocate(std::max<std::size_t>(instruction.count, results));
      } else if (instruction.op == Op::call_external) {
        allocate(instruction.count);
        plan_.cell_of[at] = allocate(1);
      }
      for (const Value operand : routine_.operands_of(instruction)) {
        const Op source = routine_.body[operand].op;
        const bool at_hand = plan_.piece_of[operand] == plan_.piece_of[at] ||
                             source == Op::constant || source == Op::reference ||
                             (source == Op::load && stable[operand]);
        if (!at_hand && plan_.cell_of[operand] == absent) plan_.cell_of[operand] = allocate(1);
      }
    }
  }

  std::uint32_t allocate(std::size_t cells) { return (plan_.frame_length += cells) - cells; }

  const ir::Program& program_;
  const ir::Routine& routine_;
  std::vector<Value> partner_;
  std::vector<bool> repeats_ = {false};  ///< For each piece, whether a loop of piece 0 calls it.
  Plan plan_;
};

}  // namespace

Plan make_plan(const ir::Program& program, const ir::Routine& routine) {
  return Planner(program, routine).run();
}

}  // namespace looprig::jit
