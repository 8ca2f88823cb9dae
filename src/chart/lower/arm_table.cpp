#include <algorithm>
#include <array>
#include <map>
#include <numeric>

#include "chart/lower/code.hpp"

namespace looprig::chart::lowering {

using ir::absent;
using ir::Op;
using ir::Type;

/// Each arm is written, then cut out again and split into its shape and the numbers that fill the
/// shape's holes: constants, and the positions of cells in their slots. An arm's row in the table
/// holds its shape, the position of its reals, and the numbers in which arms of that shape differ.
class ArmTable {
 public:
  ArmTable(Code& code, ir::SlotId integers, ir::SlotId reals)
      : code_(code), integers_(integers), reals_(reals) {}

  void dispatch(Value selector, std::span<const std::uint32_t> bounds, const Code::Arm& arm) {
    code_.test_for_jump();
    for (std::size_t i = 0; i + 1 < bounds.size(); ++i) cut_out(i, arm);
    const std::size_t index = table(integers_).size();
    table(integers_).resize(index + bounds.back() - bounds.front());
    for (std::size_t shape = 0; shape < shapes_.size(); ++shape) {
      choose_columns(shapes_[shape]);
      fill_rows(shape, index, bounds);
    }
    for (const ir::SlotId slot : {integers_, reals_}) {
      code_.program_->slots[slot].length = table(slot).size();
    }
    const Value row = look_up(
        integers_, 0, code_.plus(selector, static_cast<std::int64_t>(index) - bounds.front()));
    std::vector<std::uint32_t> numbers(shapes_.size() + 1);
    std::iota(numbers.begin(), numbers.end(), 0);
    code_.dispatch(look_up(integers_, 0, row), numbers,
                   [&](std::size_t shape) { write(shapes_[shape], row); });
  }

 private:
  static constexpr std::uint32_t fixed_columns = 2;

  struct Shape {
    Value start = 0;  ///< Where its first arm was written.
    std::vector<ir::Instruction> body = {};
    std::vector<Value> operands = {};
    Code::Region region = {};
    std::vector<bool> hole_is_real = {};

    std::vector<std::size_t> arms = {};
    std::vector<std::int64_t> numbers = {};   ///< For each arm, one for each hole.
    std::vector<std::uint32_t> columns = {};  ///< For each hole; absent if all arms agree.
    std::array<std::vector<std::size_t>, 2> holes_of_columns = {};  ///< Integers, then reals.

    std::int64_t number(std::size_t member, std::size_t hole) const {
      return numbers[member * hole_is_real.size() + hole];
    }
  };

  static bool is_number(const ir::Instruction& item) {
    return item.op == Op::constant && item.type != Type::string;
  }
  static bool is_access(const ir::Instruction& item) {
    return item.op == Op::load || item.op == Op::store;
  }

  std::vector<ir::Cell>& table(ir::SlotId slot) { return code_.program_->slots[slot].initial; }

  Value look_up(ir::SlotId slot, std::uint32_t column, Value row) {
    return code_.emit(Op::load, code_.program_->slots[slot].type, {row}, slot, column);
  }

  void cut_out(std::size_t number, const Code::Arm& arm) {
    ir::Routine& routine = code_.routine_;
    const auto start = static_cast<Value>(routine.body.size());
    const auto first_operand = static_cast<std::uint32_t>(routine.operands.size());
    const Code::Region region = code_.region([&] { arm(number); });
    const std::span body = std::span(routine.body).subspan(start);

    key_.assign({region.outermost, region.has_jumped ? 1 : 0});
    for (const ir::Instruction& item : body) {
      key_.push_back(static_cast<int>(item.op) + (static_cast<int>(item.type) << 8) +
                     (std::int64_t{item.count} << 16) +
                     (is_access(item) ? 0 : std::int64_t{item.element} << 32));
      if (!is_number(item)) key_.push_back(item.immediate);
    }
    key_.insert(key_.end(), routine.operands.begin() + first_operand, routine.operands.end());
    const auto [known, is_new] = shape_numbers_.try_emplace(key_, shapes_.size());
    if (is_new) {
      shapes_.push_back({start,
                         {body.begin(), body.end()},
                         {routine.operands.begin() + first_operand, routine.operands.end()},
                         region});
    }
    Shape& shape = shapes_[known->second];
    shape.arms.push_back(number);
    for (const ir::Instruction& item : body) {
      if (!is_number(item) && !is_access(item)) continue;
      shape.numbers.push_back(is_number(item) ? item.immediate : item.element);
      if (is_new) shape.hole_is_real.push_back(is_number(item) && item.type == Type::real);
    }
    routine.body.resize(start);
    routine.operands.resize(first_operand);
  }

  static void choose_columns(Shape& shape) {
    std::array<std::map<std::vector<std::int64_t>, std::uint32_t>, 2> columns;
    for (std::size_t hole = 0; hole < shape.hole_is_real.size(); ++hole) {
      std::vector<std::int64_t> numbers(shape.arms.size());
      for (std::size_t i = 0; i < numbers.size(); ++i) numbers[i] = shape.number(i, hole);
      if (std::ranges::count(numbers, numbers[0]) == std::ssize(numbers)) {
        shape.columns.push_back(absent);
        continue;
      }
      const std::size_t kind = shape.hole_is_real[hole] ? 1 : 0;
      std::vector<std::size_t>& holes = shape.holes_of_columns.at(kind);
      const auto [column, is_new] = columns.at(kind).try_emplace(std::move(numbers), holes.size());
      if (is_new) holes.push_back(hole);
      shape.columns.push_back(column->second);
    }
  }

  void fill_rows(std::size_t number, std::size_t index, std::span<const std::uint32_t> bounds) {
    const Shape& shape = shapes_[number];
    std::vector<ir::Cell>& integers = table(integers_);
    std::vector<ir::Cell>& reals = table(reals_);
    for (std::size_t member = 0; member < shape.arms.size(); ++member) {
      const std::size_t arm = shape.arms[member];
      for (std::uint32_t value = bounds[arm]; value < bounds[arm + 1]; ++value) {
        integers[index + value - bounds.front()] = {std::ssize(integers)};
      }
      integers.push_back({static_cast<std::int64_t>(number)});
      integers.push_back({std::ssize(reals)});
      for (const std::size_t hole : shape.holes_of_columns[0]) {
        integers.push_back({shape.number(member, hole)});
      }
      for (const std::size_t hole : shape.holes_of_columns[1]) {
        reals.push_back({shape.number(member, hole)});
      }
    }
  }

  Value number_in(Type type, std::uint32_t column, Value row) {
    if (type == Type::real) return look_up(reals_, column, look_up(integers_, 1, row));
    const Value number = look_up(integers_, fixed_columns + column, row);
    return type == Type::boolean ? code_.is(number, 1) : number;
  }

  void write(const Shape& shape, Value row) {
    std::vector<Value> copies;
    std::size_t hole = 0;
    const Value* next_operand = shape.operands.data();
    for (ir::Instruction item : shape.body) {
      std::vector<Value> operands(next_operand, next_operand + item.count);
      next_operand += item.count;
      for (Value& operand : operands) {
        if (operand >= shape.start) operand = copies[operand - shape.start];
      }
      const std::uint32_t column =
          is_number(item) || is_access(item) ? shape.columns[hole++] : absent;
      if (column != absent && is_number(item)) {
        copies.push_back(number_in(item.type, column, row));
        continue;
      }
      if (column != absent) {
        const Value element = number_in(Type::integer, column, row);
        const bool is_indexed = item.count == (item.op == Op::load ? 1 : 2);
        if (is_indexed) operands.back() = code_.apply(Op::add, operands.back(), element);
        if (!is_indexed) operands.push_back(element);
        item.element = 0;
      }
      copies.push_back(code_.emit(item.op, item.type, operands, item.immediate, item.element));
    }
    code_.go_on_after(shape.region.outermost, shape.region.has_jumped);
  }

  Code& code_;
  ir::SlotId integers_;
  ir::SlotId reals_;
  std::vector<std::int64_t> key_;
  std::map<std::vector<std::int64_t>, std::size_t> shape_numbers_;
  std::vector<Shape> shapes_;
};

void Code::dispatch_by_table(Value selector, std::span<const std::uint32_t> bounds, const Arm& arm,
                             ir::SlotId integers, ir::SlotId reals) {
  ArmTable(*this, integers, reals).dispatch(selector, bounds, arm);
}

}  // namespace looprig::chart::lowering
