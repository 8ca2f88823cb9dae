#pragma once

#include "chart/syntax/parser.hpp"
#include "chart/terms.hpp"

namespace looprig::chart::stateflow {

struct Scalar {
  ExprId id = none;
  Primitive type = Primitive::real;
};

using Shape = std::vector<std::uint32_t>;

/// A number, an array of them with the first index running fastest, or a constant string.
struct Value {
  std::vector<Scalar> elements = {};
  Shape shape = {};  ///< Empty for a scalar, and else of at least two dimensions.
  std::optional<std::string> text = {};

  static Value of(Scalar scalar) { return {{scalar}}; }
};

/// The rules of an action language for mixing types.
///
/// In MATLAB, an operation with an integer has that integer's type, and is rounded. In C, integers
/// are promoted to 32 bits, and reals are truncated. Either saturates or wraps, as the chart says.
class Arithmetic {
 public:
  Arithmetic(Chart& chart, syntax::Language language, bool saturates)
      : terms_(chart), language_(language), saturates_(saturates) {}

  bool is_matlab() const { return language_ == syntax::Language::matlab; }

  Scalar literal(const syntax::Node& number);
  Scalar real(double value) { return {terms_.real(value)}; }
  ExprId convert(Scalar value, Primitive type);
  ExprId truth(Scalar value) { return terms_.is_nonzero(value.id); }
  /// The type in which two values meet.
  Primitive common_type(Primitive a, Primitive b) const;

  Scalar unary(const std::string& symbol, Scalar operand, const base::Span& span);
  Scalar binary(const std::string& symbol, Scalar a, Scalar b, const base::Span& span);
  /// `min` or `max`, which pass over a NaN.
  Scalar extreme(ir::Op op, Scalar a, Scalar b);
  /// MATLAB's `mod` or `rem`.
  Scalar remainder(bool is_modulo, Scalar a, Scalar b);
  /// By `&`, `|`, `^`, `<<` or `>>`.
  Scalar bits(const std::string& symbol, Scalar a, Scalar b, const base::Span& span);
  /// A real result as the given type.
  Scalar result(ExprId real, Primitive type) { return {convert({real}, type), type}; }

 private:
  /// An integer expression, if the value is certainly whole.
  std::optional<ExprId> as_integer(Scalar value);
  Range range(Scalar value) const;
  ExprId narrow(ExprId integer, Range range, Primitive type);
  Scalar compare(const std::string& symbol, Scalar a, Scalar b);
  Scalar combine(ir::Op op, Scalar a, Scalar b);
  Scalar divide_integers(bool wants_rest, Scalar a, Scalar b, const base::Span& span);

  Terms terms_;
  syntax::Language language_;
  bool saturates_;
};

std::optional<Primitive> primitive_named(std::string_view name);

}  // namespace looprig::chart::stateflow
