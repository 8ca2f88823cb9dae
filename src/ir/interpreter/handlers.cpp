#include <cmath>
#include <functional>
#include <utility>

#include "ir/interpreter/code.hpp"

// Each operation has a handler for every choice of frame or block for its target (bit 0 of
// `places`) and its operands (bits 1 to 3), so that loads and stores mostly need no step.
namespace looprig::ir::interpreter {
namespace {

template <unsigned places, int bit>
Cell& at(std::uint32_t offset, Cell* frame, Cell* block) {
  return ((places >> bit) & 1U) != 0 ? block[offset] : frame[offset];
}

const Step* next(const Step* step, Cell* frame, Cell* block) {
  return step[1].handler(step + 1, frame, block);
}

Cell cell(double value) { return Cell::of(value); }
Cell cell(bool value) { return {value ? 1 : 0}; }
Cell cell(std::int64_t value) { return {value}; }
Cell cell(std::uint64_t value) { return {static_cast<std::int64_t>(value)}; }

template <class Number, class Function>
struct Unary {
  static constexpr int arity = 1;
  template <unsigned places>
  static const Step* run(const Step* step, Cell* frame, Cell* block) {
    const auto a = std::bit_cast<Number>(at<places, 1>(step->a, frame, block));
    at<places, 0>(step->target, frame, block) = cell(Function{}(a));
    return next(step, frame, block);
  }
};

template <class Number, class Function>
struct Binary {
  static constexpr int arity = 2;
  template <unsigned places>
  static const Step* run(const Step* step, Cell* frame, Cell* block) {
    const auto a = std::bit_cast<Number>(at<places, 1>(step->a, frame, block));
    const auto b = std::bit_cast<Number>(at<places, 2>(step->b, frame, block));
    at<places, 0>(step->target, frame, block) = cell(Function{}(a, b));
    return next(step, frame, block);
  }
};

struct Select {
  static constexpr int arity = 3;
  template <unsigned places>
  static const Step* run(const Step* step, Cell* frame, Cell* block) {
    const Cell b = at<places, 2>(step->b, frame, block);
    const Cell c = at<places, 3>(step->c, frame, block);
    at<places, 0>(step->target, frame, block).bits =
        at<places, 1>(step->a, frame, block).bits != 0 ? b.bits : c.bits;
    return next(step, frame, block);
  }
};

struct MultiplyAdd {
  static constexpr int arity = 3;
  template <unsigned places>
  static const Step* run(const Step* step, Cell* frame, Cell* block) {
    at<places, 0>(step->target, frame, block) = cell(std::fma(
        at<places, 1>(step->a, frame, block).real(), at<places, 2>(step->b, frame, block).real(),
        at<places, 3>(step->c, frame, block).real()));
    return next(step, frame, block);
  }
};

/// Any operation of one or two operands; `Step::c` holds it and its operands' type.
struct General {
  static constexpr int arity = 2;
  template <unsigned places>
  static const Step* run(const Step* step, Cell* frame, Cell* block) {
    at<places, 0>(step->target, frame, block) =
        evaluate(static_cast<Op>(step->c >> 8), static_cast<Type>(step->c & 0xff),
                 at<places, 1>(step->a, frame, block), at<places, 2>(step->b, frame, block));
    return next(step, frame, block);
  }
};

template <class Operation>
Handler handler(unsigned places) {
  static constexpr auto table = []<unsigned... each>(std::integer_sequence<unsigned, each...>) {
    return std::array<Handler, sizeof...(each)>{&Operation::template run<each>...};
  }
  (std::make_integer_sequence<unsigned, 2U << Operation::arity>{});
  return table[places % table.size()];
}

Handler on_reals(Op op, unsigned places) {
  switch (op) {
    case Op::negate: return handler<Unary<double, std::negate<>>>(places);
    case Op::add: return handler<Binary<double, std::plus<>>>(places);
    case Op::subtract: return handler<Binary<double, std::minus<>>>(places);
    case Op::multiply: return handler<Binary<double, std::multiplies<>>>(places);
    case Op::divide: return handler<Binary<double, std::divides<>>>(places);
    case Op::multiply_add: return handler<MultiplyAdd>(places);
    case Op::less: return handler<Binary<double, std::less<>>>(places);
    case Op::less_equal: return handler<Binary<double, std::less_equal<>>>(places);
    default: return nullptr;
  }
}

Handler on_integers(Op op, unsigned places) {
  switch (op) {
    case Op::add: return handler<Binary<std::uint64_t, std::plus<>>>(places);
    case Op::subtract: return handler<Binary<std::uint64_t, std::minus<>>>(places);
    case Op::multiply: return handler<Binary<std::uint64_t, std::multiplies<>>>(places);
    case Op::less: return handler<Binary<std::int64_t, std::less<>>>(places);
    case Op::less_equal: return handler<Binary<std::int64_t, std::less_equal<>>>(places);
    case Op::equal: return handler<Binary<std::int64_t, std::equal_to<>>>(places);
    case Op::logical_not: return handler<Unary<std::int64_t, std::logical_not<>>>(places);
    case Op::logical_and: return handler<Binary<std::int64_t, std::bit_and<>>>(places);
    case Op::logical_or: return handler<Binary<std::int64_t, std::bit_or<>>>(places);
    default: return nullptr;
  }
}

template <bool store, bool in_block>
const Step* indexed(const Step* step, Cell* frame, Cell* block) {
  Cell* array = (in_block ? block : frame) + step->a;
  const std::uint64_t index = static_cast<std::uint64_t>(frame[step->b].bits) + step[1].a;
  const bool within = index < step[1].b;
  if (!store) {
    frame[step->target] = within ? array[index] : Cell{};
  } else if (within) {
    array[index] = frame[step->target];
  }
  return next(step + 1, frame, block);
}

const Step* reference(const Step* step, Cell* frame, Cell* block) {
  frame[step->target].bits = reinterpret_cast<std::intptr_t>(frame + step->a);
  return next(step, frame, block);
}

unsigned bit(Place place, int number) { return place.in_block ? 1U << number : 0; }

}  // namespace

const Step* pause(const Step* step, Cell* /*frame*/, Cell* /*block*/) { return step; }

Step pure_step(Op op, Type operand_type, Place target, const std::array<Place, 3>& operands) {
  const auto [a, b, c] = operands;
  const unsigned places = bit(target, 0) | bit(a, 1) | bit(b, 2) | bit(c, 3);
  const Handler direct = op == Op::select             ? handler<Select>(places)
                         : operand_type == Type::real ? on_reals(op, places)
                                                      : on_integers(op, places);
  if (direct != nullptr) return {direct, target.offset, a.offset, b.offset, c.offset};
  return {handler<General>(places), target.offset, a.offset, b.offset,
          static_cast<std::uint32_t>(op) << 8 | static_cast<std::uint32_t>(operand_type)};
}

Step copy_step(Place target, Place source) {
  return {handler<Unary<std::int64_t, std::identity>>(bit(target, 0) | bit(source, 1)),
          target.offset, source.offset};
}

Step reference_step(std::uint32_t target, std::uint32_t cell) { return {reference, target, cell}; }

std::array<Step, 2> indexed_steps(bool store, Place array, std::uint32_t length,
                                  std::uint32_t element, std::uint32_t index, std::uint32_t value) {
  const Handler chosen = store ? (array.in_block ? indexed<true, true> : indexed<true, false>)
                               : (array.in_block ? indexed<false, true> : indexed<false, false>);
  return {Step{chosen, value, array.offset, index}, Step{nullptr, 0, element, length}};
}

}  // namespace looprig::ir::interpreter
