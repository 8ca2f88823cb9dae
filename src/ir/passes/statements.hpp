#pragma once

#include <array>
#include <vector>

#include "ir/program.hpp"

namespace looprig::ir::passes {

/// A run of instructions [begin, end) that may go in any order their operands allow: pure
/// operations, constants, and loads and stores of distinct cells, without indices.
struct Run {
  Value begin = 0;
  Value end = 0;
};

/// The longest such runs, of those with at least `least_length` instructions.
std::vector<Run> free_runs(const Routine& routine, std::size_t least_length);

/// A run seen as statements: trees of operations whose root is a store, or a value that is used
/// more than once. Two statements have the same shape if they differ in their leaves alone.
class Statements {
 public:
  /// `uses` counts the uses of each value in the whole routine.
  Statements(const Program& program, const Routine& routine, Run run,
             const std::vector<std::uint32_t>& uses);

  /// Statements of one shape that may run one after the other, in this order.
  struct Batch {
    std::vector<Value> roots;
    bool chained = false;  ///< Some need earlier ones of the batch, so the order is fixed.
  };
  /// All statements in a valid order, in batches as large as a greedy search finds. Shapes with
  /// fewer than `least_size` statements are not waited for.
  std::vector<Batch> schedule(std::size_t least_size) const;

  /// Whether an operand belongs to its user's tree; if not, it is a leaf.
  bool is_inner(Value value) const { return contains(value) && at(value).inner; }
  /// Whether something after the run uses the value.
  bool escapes(Value value) const { return at(value).escapes; }
  /// A constant, or a cell that only parameters decide.
  bool is_steady(Value value) const;
  bool contains(Value value) const { return value >= run_.begin; }

  /// An instruction's operands, with those that commute in the order of their shapes.
  std::array<Value, 3> operands(Value value) const;
  /// Appends a statement's leaves, from left to right.
  void collect_leaves(Value root, std::vector<Value>& leaves) const;

 private:
  struct Node {
    std::uint32_t shape = 0;
    std::uint16_t size = 1;
    bool inner = false;
    bool escapes = false;
    bool swapped = false;
  };

  const Node& at(Value value) const { return nodes_[value - run_.begin]; }
  bool is_root(Value value) const;
  void find_trees(const std::vector<std::uint32_t>& uses);
  void find_shapes();

  const Program& program_;
  const Routine& routine_;
  Run run_;
  std::vector<Node> nodes_;
  std::uint32_t shapes_ = 0;
};

}  // namespace looprig::ir::passes
