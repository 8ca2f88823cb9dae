#include "fixedpoint/discretise/linear_solve.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fixedpoint/discretise/modes.hpp"
#include "fixedpoint/discretise/rotations.hpp"

namespace looprig::fixedpoint::symbolic {
namespace {

constexpr std::size_t most_for_cramer = 3;

std::optional<std::vector<Expr>> solve_by_modes(Graph& graph, const Equations& equations) {
  const std::size_t size = equations.size();
  Modes modes(graph);
  ModalMatrix matrix;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) {
      const std::optional<Modal> entry = modes.as_modal(equations[i][j]);
      if (!entry) return std::nullopt;
      if (!entry->is_zero()) matrix[{i, j}] = *entry;
    }
  }
  const std::vector<Expr> switches = switches_of(matrix);
  if (switches.size() > most_switches) return std::nullopt;
  std::vector<Matrix> inverses;
  for (std::size_t mode = 0; mode < std::size_t{1} << switches.size(); ++mode) {
    inverses.push_back(inverse(matrix_at(matrix, size, switches, mode)));
  }
  std::vector<ModalSum> sums(size);
  for (const auto& [place, entry] : modes.gather(inverses, switches)) {
    if (!modes.accumulate(sums[place.first], modes.expand(equations[place.second][size]), entry)) {
      return std::nullopt;
    }
  }
  std::vector<Expr> solution;
  solution.reserve(size);
  for (const ModalSum& sum : sums) solution.push_back(modes.join(sum));
  return solution;
}

class Elimination {
 public:
  Elimination(Graph& graph, Equations equations)
      : graph_(graph), rows_(std::move(equations)), size_(rows_.size()), unknowns_(size_) {
    std::iota(unknowns_.begin(), unknowns_.end(), 0);
  }

  std::vector<Expr> run() && {
    std::size_t done = 0;
    for (; done < size_; ++done) {
      if (!take_safe_pivot(done)) {
        if (size_ - done <= most_for_cramer) break;
        take_largest_pivot(done);
      }
      eliminate(done);
    }
    std::vector<Expr> values(size_);
    solve_rest(done, values);
    while (done-- > 0) {
      values[done] = rows_[done][size_];
      for (std::size_t j = done + 1; j < size_; ++j) {
        values[done] = graph_.subtract(values[done], graph_.multiply(rows_[done][j], values[j]));
      }
    }
    std::vector<Expr> solution(size_);
    for (std::size_t k = 0; k < size_; ++k) solution[unknowns_[k]] = values[k];
    return solution;
  }

 private:
  /// A constant that is large within its column, from a short row.
  bool take_safe_pivot(std::size_t k) {
    const auto size_of = [&](std::size_t i, std::size_t j) {
      return std::abs(graph_.steady(rows_[i][j]).value_or(0).value());
    };
    double best = 0;
    std::pair<std::size_t, std::size_t> place;
    for (std::size_t j = k; j < size_; ++j) {
      double largest = 0;
      for (std::size_t i = k; i < size_; ++i) largest = std::max(largest, size_of(i, j));
      for (std::size_t i = k; i < size_ && largest > 0; ++i) {
        const auto filled = std::count_if(rows_[i].begin(), rows_[i].end() - 1,
                                          [&](Expr entry) { return graph_.constant(entry) != 0; });
        const double merit = size_of(i, j) / largest / static_cast<double>(filled + 1);
        if (merit <= best) continue;
        best = merit;
        place = {i, j};
      }
    }
    if (best == 0) return false;
    std::swap(rows_[k], rows_[place.first]);
    for (std::vector<Expr>& row : rows_) std::swap(row[k], row[place.second]);
    std::swap(unknowns_[k], unknowns_[place.second]);
    return true;
  }

  void take_largest_pivot(std::size_t k) {
    for (std::size_t i = k + 1; i < size_; ++i) {
      const Expr is_larger =
          graph_.less(graph_.apply(Form::abs, rows_[k][k]), graph_.apply(Form::abs, rows_[i][k]));
      for (std::size_t j = k; j <= size_; ++j) {
        const Expr upper = graph_.select(is_larger, rows_[i][j], rows_[k][j]);
        rows_[i][j] = graph_.select(is_larger, rows_[k][j], rows_[i][j]);
        rows_[k][j] = upper;
      }
    }
  }

  void eliminate(std::size_t k) {
    const Expr reciprocal = graph_.divide(graph_.number(1), rows_[k][k]);
    for (std::size_t j = k + 1; j <= size_; ++j) {
      rows_[k][j] = graph_.multiply(rows_[k][j], reciprocal);
      for (std::size_t i = k + 1; i < size_; ++i) {
        rows_[i][j] = graph_.subtract(rows_[i][j], graph_.multiply(rows_[i][k], rows_[k][j]));
        if (j < size_) rows_[i][j] = cancel_rotations(graph_, rows_[i][j]);
      }
    }
    for (std::size_t i = k + 1; i < size_; ++i) rows_[i][k] = graph_.number(0);
  }

  /// Of the last rows, as many as there are `columns`.
  Expr determinant(const std::vector<std::size_t>& columns) {
    if (columns.empty()) return graph_.number(1);
    Terms terms;
    for (std::size_t k = 0; k < columns.size(); ++k) {
      std::vector<std::size_t> others = columns;
      others.erase(others.begin() + static_cast<std::ptrdiff_t>(k));
      const Expr entry = rows_[size_ - columns.size()][columns[k]];
      graph_.accumulate(terms, graph_.multiply(entry, determinant(others)), k % 2 == 0 ? 1 : -1);
    }
    return graph_.sum(terms);
  }

  void solve_rest(std::size_t first, std::vector<Expr>& values) {
    std::vector<std::size_t> columns(size_ - first);
    std::iota(columns.begin(), columns.end(), first);
    const Expr divisor = cancel_rotations(graph_, determinant(columns));
    for (std::size_t k = first; k < size_; ++k) {
      columns[k - first] = size_;
      values[k] = columns.size() == 1 ? graph_.divide(determinant(columns), divisor)
                                      : graph_.multiply(determinant(columns),
                                                        graph_.divide(graph_.number(1), divisor));
      columns[k - first] = k;
    }
  }

  Graph& graph_;
  Equations rows_;
  std::size_t size_;
  std::vector<std::size_t> unknowns_;  ///< Of each column.
};

}  // namespace

std::vector<Expr> solve_linear(Graph& graph, Equations equations) {
  for (std::vector<Expr>& row : equations) {
    for (std::size_t j = 0; j < equations.size(); ++j) row[j] = cancel_rotations(graph, row[j]);
  }
  if (auto solution = solve_by_modes(graph, equations)) return std::move(*solution);
  return Elimination(graph, std::move(equations)).run();
}

}  // namespace looprig::fixedpoint::symbolic
