#include "fixedpoint/discretise/modes.hpp"

#include <algorithm>
#include <cmath>

namespace looprig::fixedpoint::symbolic {
namespace {

std::vector<Expr> united(const std::vector<Expr>& a, const std::vector<Expr>& b) {
  std::vector<Expr> all;
  std::ranges::set_union(a, b, std::back_inserter(all));
  return all;
}

Steady guarded_quotient(const Steady& a, const Steady& b) { return b.is(0) ? b : a / b; }

}  // namespace

const Steady& Modal::at(const std::vector<Expr>& all, std::size_t mode) const {
  std::size_t own = 0;
  for (std::size_t k = 0, next = 0; next < switches.size(); ++k) {
    if (all[k] == switches[next]) own |= ((mode >> k) & 1U) << next++;
  }
  return entries[own];
}

std::vector<Expr> switches_of(const ModalMatrix& matrix) {
  std::vector<Expr> all;
  for (const auto& entry : matrix) all = united(all, entry.second.switches);
  return all;
}

Matrix matrix_at(const ModalMatrix& matrix, std::size_t size, const std::vector<Expr>& switches,
                 std::size_t mode) {
  Matrix result(size);
  for (const auto& [place, entry] : matrix) {
    result(place.first, place.second) = entry.at(switches, mode);
  }
  return result;
}

Modes::Modes(Graph& graph, std::vector<Expr> opened) : graph_(graph), opened_(std::move(opened)) {}

Modal Modes::reduced(const std::vector<Expr>& switches, const std::vector<Steady>& entries) {
  Modal modal = {switches, entries};
  for (std::size_t k = switches.size(); k-- > 0;) {
    const std::size_t bit = std::size_t{1} << k;
    std::vector<Steady> half;
    for (std::size_t mode = 0; mode < modal.entries.size(); ++mode) {
      if ((mode & bit) != 0) continue;
      if (!is_same(modal.entries[mode], modal.entries[mode | bit])) break;
      half.push_back(modal.entries[mode]);
    }
    if (2 * half.size() < modal.entries.size()) continue;
    modal.entries = std::move(half);
    modal.switches.erase(modal.switches.begin() + static_cast<std::ptrdiff_t>(k));
  }
  return modal;
}

template <class Rule>
std::optional<Modal> Modes::combine(const std::optional<Modal>& a, const std::optional<Modal>& b,
                                    Rule rule) {
  if (!a || !b) return std::nullopt;
  const std::vector<Expr> all = united(a->switches, b->switches);
  if (all.size() > most_switches) return std::nullopt;
  std::vector<Steady> entries(std::size_t{1} << all.size());
  for (std::size_t mode = 0; mode < entries.size(); ++mode) {
    entries[mode] = rule(a->at(all, mode), b->at(all, mode));
  }
  return reduced(all, entries);
}

std::optional<Modal> Modes::as_modal(Expr expr) {
  const auto known = modals_.find(expr);
  return known != modals_.end() ? known->second : modals_[expr] = find_modal(expr);
}

std::optional<Modal> Modes::find_modal(Expr expr) {
  const Item& item = graph_[expr];
  const std::vector<Expr>& parts = item.operands;
  switch (item.form) {
    case Form::switched: return Modal{parts, item.factors};
    case Form::sum: {
      std::optional<Modal> total = Modal{{}, {item.offset}};
      for (std::size_t k = 0; k < parts.size() && total; ++k) {
        total = combine(total, as_modal(parts[k]),
                        [&](const Steady& a, const Steady& b) { return a + item.factors[k] * b; });
      }
      return total;
    }
    case Form::product: return combine(as_modal(parts[0]), as_modal(parts[1]), std::multiplies());
    case Form::quotient: return combine(as_modal(parts[0]), as_modal(parts[1]), guarded_quotient);
    case Form::select:
      return combine(combine(as_modal(parts[1]), Modal{{parts[0]}, {0, 1}}, std::multiplies()),
                     combine(as_modal(parts[2]), Modal{{parts[0]}, {1, 0}}, std::multiplies()),
                     std::plus());
    default: return std::nullopt;
  }
}

bool Modes::accumulate(ModalSum& sum, const ModalSum& more, const Modal& factor) {
  for (const auto& [atom, modal] : more) {
    const std::optional<Modal> total =
        combine(sum[atom], combine(modal, factor, std::multiplies()), std::plus());
    if (!total) return false;
    sum[atom] = *total;
    if (total->is_zero()) sum.erase(atom);
  }
  return true;
}

const ModalSum& Modes::expand(Expr expr) {
  const auto known = sums_.find(expr);
  if (known != sums_.end()) return known->second;
  std::optional<ModalSum> sum = find_sum(expr);
  return sums_[expr] = sum ? std::move(*sum) : ModalSum{{expr, {{}, {1}}}};
}

bool Modes::holds_opened(const ModalSum& sum) const {
  return std::ranges::any_of(opened_, [&](Expr leaf) { return sum.contains(leaf); });
}

std::optional<ModalSum> Modes::scaled(Expr expr, const std::optional<Modal>& factor) {
  ModalSum sum;
  if (factor && accumulate(sum, expand(expr), *factor)) return sum;
  return std::nullopt;
}

std::optional<ModalSum> Modes::find_sum(Expr expr) {
  const Item& item = graph_[expr];
  const std::vector<Expr>& parts = item.operands;
  const Expr one = graph_.number(1);
  ModalSum sum;
  switch (item.form) {
    case Form::switched: return ModalSum{{one, {parts, item.factors}}};
    case Form::sum:
      if (!item.offset.is(0)) sum[one] = {{}, {item.offset}};
      for (std::size_t k = 0; k < parts.size(); ++k) {
        if (!accumulate(sum, expand(parts[k]), {{}, {item.factors[k]}})) return std::nullopt;
      }
      return sum;
    case Form::product:
      for (std::size_t k = 0; k < 2; ++k) {
        const bool opens =
            graph_[parts[k]].form == Form::switched || holds_opened(expand(parts[1 - k]));
        if (opens && as_modal(parts[k])) return scaled(parts[1 - k], as_modal(parts[k]));
      }
      return std::nullopt;
    case Form::quotient:
      return scaled(parts[0], combine(Modal{{}, {1}}, as_modal(parts[1]), guarded_quotient));
    case Form::select:
      if (opened_.empty() || (!holds_opened(expand(parts[1])) && !holds_opened(expand(parts[2]))) ||
          !accumulate(sum, expand(parts[1]), {{parts[0]}, {0, 1}}) ||
          !accumulate(sum, expand(parts[2]), {{parts[0]}, {1, 0}})) {
        return std::nullopt;
      }
      return sum;
    default: return std::nullopt;
  }
}

Expr Modes::join(const ModalSum& sum) {
  Terms terms;
  for (const auto& [atom, modal] : sum) {
    graph_.accumulate(terms, graph_.multiply(graph_.switched(modal.switches, modal.entries), atom),
                      1);
  }
  return graph_.sum(terms);
}

ModalMatrix Modes::gather(const std::vector<Matrix>& matrices, const std::vector<Expr>& switches) {
  ModalMatrix result;
  std::vector<Steady> entries(matrices.size());
  for (std::size_t i = 0; i < matrices[0].size(); ++i) {
    for (std::size_t j = 0; j < matrices[0].size(); ++j) {
      for (std::size_t mode = 0; mode < matrices.size(); ++mode) {
        entries[mode] = matrices[mode](i, j);
      }
      Modal modal = reduced(switches, entries);
      if (!modal.is_zero()) result[{i, j}] = std::move(modal);
    }
  }
  return result;
}

}  // namespace looprig::fixedpoint::symbolic
