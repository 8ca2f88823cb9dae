#pragma once

#include <functional>
#include <optional>
#include <span>

#include "ir/program.hpp"

namespace looprig::chart::lowering {

using ir::Value;

/// The end of an enclosing `Code::block` or `Code::loop`.
struct Label {
  std::uint32_t depth = 0;
};

/// Writes one routine. To the step program's structured control it adds forward jumps, which
/// become a local that the code in between tests. It folds operations on constants.
class Code {
 public:
  using Body = std::function<void()>;

  /// With `loop_free`, counted loops are unrolled and computed indices become selections.
  Code(ir::Program& program, ir::Routine header, bool loop_free);
  ir::Routine finish() &&;

  Value emit(ir::Op op, ir::Type type, std::span<const Value> operands, std::int64_t immediate = 0,
             std::uint32_t element = 0);
  Value emit(ir::Op op, ir::Type type, std::initializer_list<Value> operands = {},
             std::int64_t immediate = 0, std::uint32_t element = 0) {
    return emit(op, type, std::span(operands.begin(), operands.size()), immediate, element);
  }

  ir::Type type_of(Value value) const { return routine_.body[value].type; }
  std::optional<ir::Cell> known(Value value) const;

  Value constant(ir::Type type, ir::Cell value);
  Value integer(std::int64_t value) { return constant(ir::Type::integer, {value}); }
  Value real(double value) { return constant(ir::Type::real, ir::Cell::of(value)); }
  Value boolean(bool value) { return constant(ir::Type::boolean, {value ? 1 : 0}); }
  Value apply(ir::Op op, Value a, Value b = ir::absent, Value c = ir::absent);
  Value plus(Value value, std::int64_t amount) {
    return apply(ir::Op::add, value, integer(amount));
  }
  Value is(Value value, std::int64_t number) {
    return apply(ir::Op::equal, value, integer(number));
  }
  Value negation(Value value) { return apply(ir::Op::logical_not, value); }
  /// Whether an integer is from `first` up to `last`, both included.
  Value is_within(Value value, std::int64_t first, std::int64_t last);

  /// Consecutive cells of a slot or a local.
  struct Cells {
    std::uint32_t owner = ir::absent;
    std::uint32_t first = 0;
    std::uint32_t length = 1;
    bool is_local = false;

    Cells at(std::uint32_t offset) const { return {owner, first + offset, 1, is_local}; }
    Cells from(std::uint32_t offset) const {
      return {owner, first + offset, length - offset, is_local};
    }
  };
  Value load(Cells cells, Value index = ir::absent);
  void store(Cells cells, Value value, Value index = ir::absent);
  /// Zero when the routine starts.
  Cells add_local(ir::Type type, std::uint32_t length);
  /// Lends `body` a local, whose value it must set.
  void with_local(ir::Type type, const std::function<void(Cells)>& body);

  void when(Value condition, const Body& then, const Body& otherwise = {});
  void block(const std::function<void(Label)>& body);
  /// Repeats until a jump leaves it.
  void loop(const std::function<void(Label)>& body);
  /// At most `times` rounds, counted from zero.
  void repeat(std::uint32_t times, const std::function<void(Value, Label)>& body);
  void jump(Label label);
  void jump_if(Value condition, Label label);
  /// False once every way to here has jumped.
  bool is_reachable() const { return !regions_.back().has_jumped; }

  /// Runs the one arm `i` for which `bounds[i] <= selector < bounds[i + 1]`.
  using Arm = std::function<void(std::size_t)>;
  void dispatch(Value selector, std::span<const std::uint32_t> bounds, const Arm& arm);
  /// Likewise, but arms that differ only in constants and cells share their code, and look those
  /// up in the two given slots. So code and time grow with the number of kinds of arm alone.
  void dispatch_by_table(Value selector, std::span<const std::uint32_t> bounds, const Arm& arm,
                         ir::SlotId integers, ir::SlotId reals);

 private:
  friend class ArmTable;

  struct Region {
    std::uint32_t open_ifs = 0;            ///< That skip the rest of the region after a jump.
    std::uint32_t outermost = ir::absent;  ///< The least depth of a label jumped to from within.
    bool needs_test = false;               ///< The next instruction must be skipped after a jump.
    bool has_jumped = false;
  };

  Value append(ir::Op op, ir::Type type, std::span<const Value> operands = {},
               std::int64_t immediate = 0, std::uint32_t element = 0);
  Value compare_skip(ir::Op op);
  void test_for_jump();
  Region region(const Body& body);
  void go_on_after(std::uint32_t outermost, bool has_jumped);
  void end_label(const Region& inner);
  void search(Value selector, std::span<const std::uint32_t> bounds, std::size_t first,
              const Arm& arm);
  ir::Type type_of(Cells cells) const;

  ir::Program* program_;
  ir::Routine routine_;
  bool loop_free_;
  Cells skip_;  ///< The depth of the label that is being jumped to, or zero.
  std::vector<Region> regions_ = {{}};
  std::vector<bool> label_used_;
  std::vector<std::pair<Cells, bool>> lent_;
};

}  // namespace looprig::chart::lowering
