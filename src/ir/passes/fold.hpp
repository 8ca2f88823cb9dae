#pragma once

#include <array>
#include <optional>
#include <vector>

#include "ir/builder.hpp"

namespace looprig::ir::passes {

/// Emits pure operations in their simplest form that gives the same bits, and each only once where
/// an earlier one is visible. Its user reports the regions that it opens and closes.
class Folder {
 public:
  explicit Folder(Builder& out) : out_(out) {}

  Value apply(Op op, Value a, Value b = absent, Value c = absent);
  Value constant(Type type, Cell value);
  /// A load from a slot that does not change; `index` may be absent.
  Value fixed_load(const Instruction& load, Value index);

  std::optional<Cell> known(Value value) const;

  void open_region();
  void close_region();
  std::uint32_t region() const { return path_.back(); }
  bool is_open(std::uint32_t region) const { return open_[region]; }

 private:
  struct Entry {
    Value value = absent;
    std::uint32_t region = 0;
  };

  Value share(const Instruction& wanted, std::span<const Value> operands);
  bool matches(Entry entry, const Instruction& wanted, std::span<const Value> operands) const;
  Entry& entry_in_table(const Instruction& wanted, std::span<const Value> operands);
  Entry& entry_for(const Instruction& wanted, std::span<const Value> operands);

  /// Operand `number` of `value` if that is an `op`, or else absent.
  Value operand_of(Value value, Op op, int number = 0) const;
  bool equals(Value value, double number) const;

  // Each gives a simpler value, or absent.
  Value fold_sum(Op op, Value a, Value b);
  Value fold_product(Value a, Value b);
  Value fold_quotient(Value a, Value b);
  Value fold_logic(Op op, Value a, Value b) const;
  Value fold_select(Value condition, Value a, Value b);
  Value fold(Op op, Value a, Value b, Value c);

  Builder& out_;
  /// For each value, the first operation whose latest operand it is. Most operations are found
  /// here, near what was just used, and so without the cache miss of a large table.
  std::vector<Entry> first_users_;
  std::vector<Entry> table_ = std::vector<Entry>(64);  ///< The rest: open addressing, half full.
  std::size_t used_ = 0;
  std::vector<std::uint32_t> path_ = {0};
  std::vector<bool> open_ = {true};
};

}  // namespace looprig::ir::passes
