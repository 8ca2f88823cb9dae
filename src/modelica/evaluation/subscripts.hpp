#pragma once

#include <span>
#include <vector>

#include "modelica/evaluation/context.hpp"

namespace looprig::modelica {

/// The elements of an array that some subscripts name.
struct Selection {
  /// A row-major position from 0: `fixed`, plus `varying` if that is given.
  struct Position {
    std::size_t fixed = 0;
    Expr varying = {};

    Expr expr(Pool& pool) const {
      const Expr offset = pool.integer(static_cast<std::int64_t>(fixed));
      return varying ? pool.add(varying, offset) : offset;
    }
  };

  Shape shape;
  std::vector<Position> positions;
  Span span;
};

/// Missing subscripts count as `:`. A subscript that varies gets a check of its range. If
/// `index_types` is given, it says what type each dimension wants; empty means Integer.
Selection select(const Context& context, std::span<const syntax::Expression> subscripts,
                 const Shape& shape, const Span& span,
                 const std::vector<Type>* index_types = nullptr);

Value gather(Pool& pool, const Value& array, const Selection& selection);

/// The cell at a varying position, as an `element` if `cells` are consecutive cells of a local of
/// a function; otherwise nothing.
Expr element_of_local(Pool& pool, std::span<const Expr> cells, Expr position);

}  // namespace looprig::modelica
