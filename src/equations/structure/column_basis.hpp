#pragma once

#include <span>
#include <vector>

#include "equations/algebra/estimate.hpp"

namespace looprig::equations {

/// A sparse matrix of expressions, by columns.
struct ColumnMatrix {
  std::uint32_t rows = 0;
  std::vector<std::vector<MatrixEntry>> columns;
};

struct ColumnBasis {
  std::vector<std::uint32_t> columns;
  bool is_complete = false;  ///< There are as many columns as rows.
  int sign = 1;              ///< Of their determinant.
  double log_size = 0;       ///< Likewise.
};

/// Takes each column in turn that is independent of those taken before, at the estimator's point.
ColumnBasis choose_basis(const ColumnMatrix& matrix, std::span<const std::uint32_t> order,
                         Estimator& value);

}  // namespace looprig::equations
