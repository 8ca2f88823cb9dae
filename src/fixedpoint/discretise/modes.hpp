#pragma once

#include "fixedpoint/discretise/graph.hpp"
#include "fixedpoint/discretise/matrix.hpp"

namespace looprig::fixedpoint::symbolic {

/// The most switches that one table may have.
constexpr std::size_t most_switches = 12;

/// A number for each state of some switches; bit k of an entry's position is switch k.
struct Modal {
  std::vector<Expr> switches = {};  ///< Rising.
  std::vector<Steady> entries = {0};

  bool is_zero() const { return switches.empty() && entries[0].is(0); }
  /// Its entry in a state of `all`, which include its own switches.
  const Steady& at(const std::vector<Expr>& all, std::size_t mode) const;
};

/// A sum whose factors depend on switches. The offset is the factor of the number 1.
using ModalSum = std::map<Expr, Modal>;

/// A sparse square matrix of such numbers.
using ModalMatrix = std::map<std::pair<std::size_t, std::size_t>, Modal>;

std::vector<Expr> switches_of(const ModalMatrix& matrix);
Matrix matrix_at(const ModalMatrix& matrix, std::size_t size, const std::vector<Expr>& switches,
                 std::size_t mode);

/// Moves between expressions and tables by switch state.
class Modes {
 public:
  /// A `select` between sums is seen as a sum only if an arm is linear in one of `opened`.
  explicit Modes(Graph& graph, std::vector<Expr> opened = {});

  /// Empty if `expr` varies by more than switches, or by too many of them.
  std::optional<Modal> as_modal(Expr expr);
  const ModalSum& expand(Expr expr);
  /// The same value, with one term for each atom.
  Expr join(const ModalSum& sum);

  /// `sum += factor * more`. False, leaving `sum` spoilt, if that takes too many switches.
  bool accumulate(ModalSum& sum, const ModalSum& more, const Modal& factor);
  /// From one matrix for each state of `switches`.
  ModalMatrix gather(const std::vector<Matrix>& matrices, const std::vector<Expr>& switches);
  Modal reduced(const std::vector<Expr>& switches, const std::vector<Steady>& entries);

 private:
  template <class Rule>
  std::optional<Modal> combine(const std::optional<Modal>& a, const std::optional<Modal>& b,
                               Rule rule);
  std::optional<Modal> find_modal(Expr expr);
  std::optional<ModalSum> find_sum(Expr expr);
  std::optional<ModalSum> scaled(Expr expr, const std::optional<Modal>& factor);
  bool holds_opened(const ModalSum& sum) const;

  Graph& graph_;
  std::vector<Expr> opened_;
  std::unordered_map<Expr, std::optional<Modal>> modals_;
  std::map<Expr, ModalSum> sums_;
};

}  // namespace looprig::fixedpoint::symbolic
