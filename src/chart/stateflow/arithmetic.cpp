#include "chart/stateflow/arithmetic.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace looprig::chart::stateflow {
namespace {

using ir::Op;

constexpr Range any_range = {std::numeric_limits<std::int64_t>::min(),
                             std::numeric_limits<std::int64_t>::max()};

std::int64_t size_of(Range range) { return std::max(-range.least, range.most); }

Range range_after(Op op, Range a, Range b) {
  if (op == Op::add) return {a.least + b.least, a.most + b.most};
  if (op == Op::subtract) return {a.least - b.most, a.most - b.least};
  if (size_of(a) > 0 && size_of(b) > any_range.most / 2 / size_of(a)) return any_range;
  const std::int64_t size = size_of(a) * size_of(b);
  return {a.least >= 0 && b.least >= 0 ? 0 : -size, size};
}

/// MATLAB takes a fraction's multiple within rounding as exact, so that mod(0.3, 0.1) is zero.
ExprId divides_but_for_rounding(Terms& terms, ExprId x, ExprId y, double epsilon) {
  const ExprId is_whole = terms.with(terms.apply(Op::divide, x, y), [&](ExprId quotient) {
    const ExprId gap = terms.apply(Op::subtract, quotient, terms.round(quotient));
    const ExprId slack =
        terms.apply(Op::multiply, terms.apply(Op::abs, quotient), terms.real(epsilon));
    return terms.compare("<=", terms.apply(Op::abs, gap), slack);
  });
  return terms.both(terms.compare("!=", y, terms.apply(Op::floor, y)), is_whole);
}

}  // namespace

std::optional<Primitive> primitive_named(std::string_view name) {
  constexpr std::array names = {"boolean", "double", "single", "int8",  "uint8",
                                "int16",   "uint16", "int32",  "uint32"};
  if (name == "logical") return Primitive::boolean;
  const auto* found = std::ranges::find(names, name);
  if (found == names.end()) return std::nullopt;
  return static_cast<Primitive>(found - names.begin());
}

Scalar Arithmetic::literal(const syntax::Node& number) {
  const bool is_hexadecimal = number.text.find_first_of("xX") != std::string::npos;
  const bool is_whole = is_hexadecimal || number.text.find_first_of(".eEfF") == std::string::npos;
  if (is_matlab() && !is_hexadecimal) return real(number.number);
  if (!is_whole || number.number > 0xffffffff) {
    const bool is_single = !is_whole && (number.text.back() == 'F' || number.text.back() == 'f');
    return result(terms_.real(number.number), is_single ? Primitive::single : Primitive::real);
  }
  const auto whole = static_cast<std::int64_t>(number.number);
  if (is_matlab() && whole <= 0xffff) {
    return {terms_.integer(whole), whole <= 0xff ? Primitive::uint8 : Primitive::uint16};
  }
  return {terms_.integer(whole),
          is_matlab() || whole > 0x7fffffff ? Primitive::uint32 : Primitive::int32};
}

std::optional<ExprId> Arithmetic::as_integer(Scalar value) {
  if (is_integer(value.type)) return value.id;
  if (value.type == Primitive::boolean) return terms_.apply(Op::to_integer, value.id);
  const std::optional<double> known = terms_.known_number(value.id);
  if (!known || *known != std::floor(*known) || std::abs(*known) > 0x1p32) return std::nullopt;
  return terms_.integer(static_cast<std::int64_t>(*known));
}

Range Arithmetic::range(Scalar value) const {
  if (const std::optional<double> known = terms_.known_number(value.id)) {
    return {static_cast<std::int64_t>(*known), static_cast<std::int64_t>(*known)};
  }
  return value.type == Primitive::boolean ? Range{0, 1} : range_of(value.type);
}

ExprId Arithmetic::narrow(ExprId integer, Range range, Primitive type) {
  const Range own = range_of(type);
  const std::int64_t turn = own.most - own.least + 1;
  if (!saturates_ && (range.least < own.least - turn || range.most > own.most + turn)) {
    return terms_.wrap(integer, type);
  }
  const auto bring_back = [&](ExprId value, const char* beyond, std::int64_t edge,
                              std::int64_t by) {
    if (saturates_) return terms_.apply(by > 0 ? Op::max : Op::min, value, terms_.integer(edge));
    return terms_.with(value, [&](ExprId x) {
      return terms_.apply(Op::select, terms_.compare(beyond, x, terms_.integer(edge)),
                          terms_.apply(Op::add, x, terms_.integer(by)), x);
    });
  };
  if (range.least < own.least) integer = bring_back(integer, "<", own.least, turn);
  return range.most > own.most ? bring_back(integer, ">", own.most, -turn) : integer;
}

ExprId Arithmetic::convert(Scalar value, Primitive type) {
  if (value.type == type) return value.id;
  if (type == Primitive::boolean) return truth(value);
  if (type == Primitive::real) return terms_.to_real(value.id);
  if (type == Primitive::single) return terms_.to_single(terms_.to_real(value.id));
  if (const std::optional<ExprId> whole = as_integer(value))
    return narrow(*whole, range(value), type);
  const ExprId rounded = is_matlab() ? terms_.round(value.id) : terms_.truncate(value.id);
  return narrow(terms_.apply(Op::to_integer, rounded), any_range, type);
}

Primitive Arithmetic::common_type(Primitive a, Primitive b) const {
  if (is_matlab()) return std::max({a, b, Primitive::real});
  if (a == Primitive::real || b == Primitive::real) return Primitive::real;
  if (a == Primitive::single || b == Primitive::single) return Primitive::single;
  return std::max({a, b, Primitive::int32});
}

Scalar Arithmetic::unary(const std::string& symbol, Scalar operand, const base::Span& span) {
  if (symbol == "!") return {terms_.apply(Op::logical_not, truth(operand)), Primitive::boolean};
  const Primitive type = common_type(operand.type, operand.type);
  if (symbol == "~") {
    const Range own = range_of(is_integer(operand.type) ? operand.type : Primitive::int32);
    return bits("^", operand, {terms_.integer(own.least < 0 ? -1 : own.most), type}, span);
  }
  if (symbol == "+") return {convert(operand, type), type};
  if (is_integer(type)) return combine(Op::subtract, {terms_.integer(0), type}, operand);
  return {terms_.apply(Op::negate, convert(operand, type)), type};
}

Scalar Arithmetic::compare(const std::string& symbol, Scalar a, Scalar b) {
  const std::optional<ExprId> first = as_integer(a);
  const std::optional<ExprId> second = as_integer(b);
  if (first && second) return {terms_.compare(symbol, *first, *second), Primitive::boolean};
  const Primitive type =
      common_type(a.type, b.type) == Primitive::single ? Primitive::single : Primitive::real;
  return {terms_.compare(symbol, convert(a, type), convert(b, type)), Primitive::boolean};
}

Scalar Arithmetic::combine(Op op, Scalar a, Scalar b) {
  const Primitive type = common_type(a.type, b.type);
  if (is_integer(type) && op != Op::divide && op != Op::power) {
    const std::optional<ExprId> first = as_integer(a);
    const std::optional<ExprId> second = as_integer(b);
    const Range after = first && second ? range_after(op, range(a), range(b)) : any_range;
    // A product that passes 64 bits still wraps rightly, but does not saturate rightly.
    if (first && second && (after.most != any_range.most || !saturates_)) {
      return {narrow(terms_.apply(op, *first, *second), after, type), type};
    }
  }
  const Primitive inner = type == Primitive::single ? type : Primitive::real;
  return result(terms_.apply(op, convert(a, inner), convert(b, inner)), type);
}

Scalar Arithmetic::divide_integers(bool wants_rest, Scalar a, Scalar b, const base::Span& span) {
  const Primitive type = common_type(a.type, b.type);
  const ExprId divisor = terms_.with(convert(b, type), [&](ExprId value) {
    const ExprId failure =
        terms_.fail(ir::Type::integer, {"division-by-zero", "an integer is divided by zero", span});
    return terms_.choose(terms_.is_nonzero(value), value, failure);
  });
  if (wants_rest) return {terms_.remainder(convert(a, type), divisor), type};
  const std::optional<double> top = terms_.known_number(a.id);
  const std::optional<double> bottom = terms_.known_number(b.id);
  if (top && bottom && *bottom != 0 && std::fmod(*top, *bottom) != 0) {
    throw syntax::unsupported("an inexact quotient of two integer constants", span)
        .help("write the fraction with a decimal point, or the whole number that is meant");
  }
  const std::int64_t size = size_of(range(a));
  return {narrow(terms_.apply(Op::divide, convert(a, type), divisor), {-size, size}, type), type};
}

Scalar Arithmetic::bits(const std::string& symbol, Scalar a, Scalar b, const base::Span& span) {
  const bool is_shift = symbol.size() == 2;
  const Primitive type = common_type(a.type, is_shift ? a.type : b.type);
  const auto whole = [&](Scalar value) {
    if (const std::optional<ExprId> integer = as_integer(value)) return *integer;
    if (!is_matlab())
      throw base::Error("invalid-chart", fmt::format("`{}` takes integers", symbol), span);
    return terms_.with(value.id, [&](ExprId x) {
      const ExprId number = terms_.apply(Op::to_integer, x);
      const ExprId fits =
          terms_.compare("==", terms_.to_real(terms_.saturate(number, Primitive::uint32)), x);
      return terms_.choose(
          fits, number,
          terms_.fail(ir::Type::integer,
                      {"unsupported", "bit operations take whole numbers below 2^32", span}));
    });
  };
  const ExprId left = whole(a);
  const ExprId right = whole(b);
  ExprId outcome = none;
  if (!is_shift) {
    outcome = terms_.bitwise(symbol == "&"   ? Op::logical_and
                             : symbol == "|" ? Op::logical_or
                                             : Op::not_equal,
                             left, right);
  } else if (symbol == "<<") {
    outcome = terms_.apply(Op::multiply, left, terms_.power_of_two(right));
  } else {
    outcome = terms_.with(left, terms_.power_of_two(right), [&](ExprId x, ExprId factor) {
      return terms_.apply(Op::divide, terms_.apply(Op::subtract, x, terms_.modulo(x, factor)),
                          factor);
    });
  }
  return {is_integer(type) ? terms_.wrap(outcome, type) : terms_.to_real(outcome), type};
}

Scalar Arithmetic::binary(const std::string& symbol, Scalar a, Scalar b, const base::Span& span) {
  const bool has_bits = language_ == syntax::Language::c_bits &&
                        (a.type != Primitive::boolean || b.type != Primitive::boolean);
  if (symbol == "&&") return {terms_.both(truth(a), truth(b)), Primitive::boolean};
  if (symbol == "||") return {terms_.either(truth(a), truth(b)), Primitive::boolean};
  if (symbol == "<<" || symbol == ">>") return bits(symbol, a, b, span);
  if (symbol == "&" || symbol == "|" || symbol == "^") {
    if (has_bits) return bits(symbol, a, b, span);
    const Op op = symbol == "&" ? Op::logical_and : symbol == "|" ? Op::logical_or : Op::not_equal;
    return {terms_.apply(op, truth(a), truth(b)), Primitive::boolean};
  }
  if (symbol == "<" || symbol == ">" || (symbol.size() == 2 && symbol[1] == '='))
    return compare(symbol, a, b);
  if (symbol == "+") return combine(Op::add, a, b);
  if (symbol == "-") return combine(Op::subtract, a, b);
  if (symbol == "*" || symbol == ".*") return combine(Op::multiply, a, b);
  if (symbol == "**" || symbol == ".^") {
    return is_matlab()
               ? combine(Op::power, a, b)
               : Scalar{terms_.apply(Op::power, terms_.to_real(a.id), terms_.to_real(b.id))};
  }
  if (symbol != "/" && symbol != "./" && symbol != "%") {
    throw syntax::unsupported(fmt::format("the operator `{}`", symbol), span);
  }
  if (!is_matlab() && is_integer(common_type(a.type, b.type)))
    return divide_integers(symbol == "%", a, b, span);
  return symbol == "%" ? remainder(false, a, b) : combine(Op::divide, a, b);
}

Scalar Arithmetic::extreme(Op op, Scalar a, Scalar b) {
  const Primitive type = common_type(a.type, b.type);
  return {terms_.with(convert(a, type), convert(b, type),
                      [&](ExprId x, ExprId y) {
                        const ExprId best = terms_.apply(op, x, y);
                        if (is_integer(type)) return best;
                        return terms_.apply(Op::select, terms_.compare("==", y, y), best, x);
                      }),
          type};
}

Scalar Arithmetic::remainder(bool is_modulo, Scalar a, Scalar b) {
  const Primitive type = common_type(a.type, b.type);
  const auto rest = [&](ExprId x, ExprId y) {
    return is_modulo ? terms_.modulo(x, y) : terms_.remainder(x, y);
  };
  if (is_integer(type)) {
    return {terms_.with(convert(a, type), convert(b, type),
                        [&](ExprId x, ExprId y) {
                          const ExprId by_zero = is_modulo ? x : terms_.integer(0);
                          return terms_.choose(terms_.is_nonzero(y), rest(x, y), by_zero);
                        }),
            type};
  }
  if (!is_matlab() || as_integer(b)) return result(rest(convert(a, type), convert(b, type)), type);
  const double epsilon = type == Primitive::single ? 0x1p-23 : 0x1p-52;
  const auto forgiving_rest = [&](ExprId x, ExprId y) {
    return terms_.choose(divides_but_for_rounding(terms_, x, y, epsilon), terms_.real(0),
                         rest(x, y));
  };
  return result(terms_.with(convert(a, type), convert(b, type), forgiving_rest), type);
}

}  // namespace looprig::chart::stateflow
