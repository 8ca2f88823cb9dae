#pragma once

#include <vector>

#include "ir/program.hpp"

namespace looprig::ir {

constexpr bool is_load(Op op) { return op == Op::load || op == Op::load_local; }
constexpr bool is_store(Op op) { return op == Op::store || op == Op::store_local; }
constexpr bool is_local_access(Op op) { return op == Op::load_local || op == Op::store_local; }
constexpr bool is_control(Op op) { return op >= Op::begin_if && op <= Op::leave; }
constexpr bool opens_region(Op op) { return op == Op::begin_if || op == Op::begin_loop; }
constexpr bool closes_region(Op op) { return op == Op::end_if || op == Op::end_loop; }

/// Whether a load or a store has an index.
constexpr bool is_indexed(const Instruction& access) {
  return access.count == (is_store(access.op) ? 2U : 1U);
}

/// How many times each value is an operand.
std::vector<std::uint32_t> use_counts(const Routine& routine);

/// For each `if` its `else` (or, lacking one, its end), for each `else` and `loop` its end, and for
/// each `break_if` and `end_loop` the start of its loop.
std::vector<Value> partners(const Routine& routine);

/// For each local, whether a store or an external function may change it.
std::vector<bool> written_locals(const Routine& routine);

/// What an engine needs in order to give values a place.
struct Lifetimes {
  /// The last instruction that needs the value, or the end of a loop around that one if the value
  /// comes from outside the loop. An unused value names itself.
  std::vector<Value> last_use;
  /// A load without an index, whose cell keeps the value until `last_use`.
  std::vector<bool> stable;
};

Lifetimes lifetimes(const Program& program, const Routine& routine);

}  // namespace looprig::ir
