// The members of Graph that compare and choose.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "fixedpoint/discretise/graph.hpp"

namespace looprig::fixedpoint::symbolic {
namespace {

/// Libraries write a limit that is none as a number at least this large.
constexpr double unlimited = 1e30;

bool is_unlimited(std::optional<double> limit) { return limit && std::abs(*limit) >= unlimited; }

bool has_whole_terms(const Graph& graph, const Terms& terms) {
  return std::ranges::all_of(terms.factors, [&](const auto& term) {
    return graph[term.first].kind == Kind::integer && term.second.is_whole();
  });
}

void divide_terms(Terms& terms, const Steady& divisor) {
  for (auto& term : terms.factors) term.second = (term.second / divisor).snapped(1e-14);
  terms.offset = terms.offset / divisor;
}

/// Whether `whole` is a conjunction that has `part` among its first few members.
bool implies(const Graph& graph, Expr whole, Expr part, int depth = 4) {
  if (whole == part) return true;
  const Item& item = graph[whole];
  return depth > 0 && item.form == Form::both &&
         (implies(graph, item.operands[0], part, depth - 1) ||
          implies(graph, item.operands[1], part, depth - 1));
}

bool is_steady(const Item& item) {
  return item.form == Form::sum ? item.operands.empty()
                                : item.form >= Form::negative && item.index != 0;
}

}  // namespace

Expr Graph::take_common(Expr& a, Expr& b) {
  Terms first = terms(a);
  Terms second = terms(b);
  Terms common;
  for (const auto& [atom, factor] : first.factors) {
    const auto other = second.factors.find(atom);
    if (other == second.factors.end() || !is_same(factor, other->second)) continue;
    common.factors[atom] = factor;
    second.factors.erase(other);
  }
  if (common.factors.empty()) return number(0);
  for (const auto& term : common.factors) first.factors.erase(term.first);
  a = sum(first);
  b = sum(second);
  return sum(common);
}

Expr Graph::extreme(Form form, Expr a, Expr b) {
  const bool is_min = form == Form::min;
  const std::optional<Steady> first = steady(a);
  const std::optional<Steady> second = steady(b);
  if (first && second) {
    if (is_unlimited(constant(a)) != is_unlimited(constant(b))) {
      return (first->value() < second->value()) == is_min ? a : b;
    }
    return number(symbolic::apply(is_min ? Operation::min : Operation::max, *first, *second));
  }
  if (const std::optional<double> is_less = constant(less(a, b))) {
    return (*is_less != 0) == is_min ? a : b;
  }
  if (constant(less(b, a)) == 0) return is_min ? a : b;
  const Expr common = take_common(a, b);
  return add(common, intern({form, {std::min(a, b), std::max(a, b)}}));
}

Expr Graph::less(Expr a, Expr b) {
  const std::optional<double> left = constant(a);
  const std::optional<double> right = constant(b);
  if (left && right) return truth(*left < *right);
  if (is_unlimited(left)) return truth(left < 0);
  if (is_unlimited(right)) return truth(right > 0);
  return compare(Form::negative, subtract(a, b));
}

Expr Graph::equal(Expr a, Expr b) {
  if (items_[a].kind == Kind::boolean) return select(a, b, negation(b));
  return compare(Form::zero, subtract(a, b));
}

Expr Graph::compare(Form form, Expr difference) {
  const auto known = comparisons_.find({form, difference});
  if (known != comparisons_.end()) return known->second;
  return comparisons_[{form, difference}] = compare_anew(form, difference);
}

/// Whole numbers stay whole, with the least factors; otherwise the newest atom loses its factor.
Terms Graph::scaled_for_comparison(Expr difference) const {
  Terms all = terms(difference);
  long double least = std::numeric_limits<long double>::infinity();
  for (const auto& term : all.factors) {
    if (!term.second.is_constant()) return all;
    least = std::min(least, std::abs(term.second.precise()));
  }
  if (all.factors.empty()) return all;
  if (has_whole_terms(*this, all)) {
    std::int64_t divisor = 0;
    for (const auto& term : all.factors) {
      divisor = std::gcd(divisor, static_cast<std::int64_t>(term.second.value()));
    }
    divide_terms(all, static_cast<long double>(divisor));
    return all;
  }
  divide_terms(all, least);
  if (!has_whole_terms(*this, all)) {
    divide_terms(all, std::abs(all.factors.rbegin()->second.precise()));
  }
  return all;
}

/// For whole w: floor(x) + w < 0 is x + w < 0, and w - floor(x) < 0 is x >= w + 1.
std::optional<Expr> Graph::compare_through_floor(const Terms& terms) {
  for (const auto& [atom, factor] : terms.factors) {
    if (items_[atom].form != Form::floor || !(factor.is(1) || factor.is(-1))) continue;
    const Expr rest = subtract(sum(terms), scale(atom, factor));
    const Expr inner = items_[atom].operands[0];
    return factor.is(1) ? compare(Form::negative, add(inner, rest))
                        : less_equal(shift(rest, 1), inner);
  }
  return std::nullopt;
}

Expr Graph::compare_anew(Form form, Expr difference) {
  const bool is_sign = form == Form::negative;
  if (const std::optional<double> value = constant(difference)) {
    return truth(is_sign ? *value < 0 : *value == 0);
  }
  const Bounds range = items_[difference].range;
  if (range.max < 0) return truth(is_sign);
  if (is_sign ? range.min >= 0 : range.min > 0) return truth(false);

  Terms all = scaled_for_comparison(difference);
  if (all.factors.size() == 1 && items_[all.factors.begin()->first].form == Form::select) {
    const auto& [atom, factor] = *all.factors.begin();
    const std::vector<Expr>& parts = items_[atom].operands;
    if (steady(parts[1]) || steady(parts[2]) || items_[atom].kind == Kind::integer) {
      const Expr yes = compare(form, shift(scale(parts[1], factor), all.offset));
      return select(parts[0], yes, compare(form, shift(scale(parts[2], factor), all.offset)));
    }
  }
  if (!all.factors.empty() && has_whole_terms(*this, all) && all.offset.is_constant()) {
    all.offset = all.offset.snapped(1e-14);
    if (!is_sign && !all.offset.is_whole()) return truth(false);
    all.offset = std::floor(all.offset.precise());
    if (const auto plain = is_sign ? compare_through_floor(all) : std::nullopt) return *plain;
  }
  const bool flips = !is_sign && !all.factors.empty() && all.factors.rbegin()->second.value() < 0;
  const Expr operand = scale(sum(all), flips ? -1 : 1);
  return intern({.form = form, .operands = {operand}, .index = all.factors.empty() ? 1U : 0U});
}

Expr Graph::negation(Expr a) {
  const Item& item = items_[a];
  if (item.form == Form::truth) return truth(item.index == 0);
  if (item.form == Form::negation) return item.operands[0];
  return intern({.form = Form::negation, .operands = {a}, .index = is_steady(item) ? 1U : 0U});
}

Expr Graph::both(Expr a, Expr b) {
  if (const std::optional<double> value = constant(a)) return *value != 0 ? b : a;
  if (const std::optional<double> value = constant(b)) return *value != 0 ? a : b;
  if (implies(*this, a, b)) return a;
  if (implies(*this, b, a)) return b;
  if (implies(*this, a, negation(b)) || implies(*this, b, negation(a))) return truth(false);
  return intern({.form = Form::both,
                 .operands = {std::min(a, b), std::max(a, b)},
                 .index = is_steady(items_[a]) && is_steady(items_[b]) ? 1U : 0U});
}

Expr Graph::select(Expr condition, Expr yes, Expr no) {
  if (const std::optional<double> value = constant(condition)) return *value != 0 ? yes : no;
  if (items_[condition].form == Form::negation) {
    return select(items_[condition].operands[0], no, yes);
  }
  const auto repeats = [&](Expr arm) {
    return items_[arm].form == Form::select && items_[arm].operands[0] == condition;
  };
  if (repeats(yes)) yes = items_[yes].operands[1];
  if (repeats(no)) no = items_[no].operands[2];
  if (yes == no) return yes;
  if (items_[yes].kind == Kind::boolean) {
    if (yes == condition || constant(yes) == 1) return either(condition, no);
    if (no == condition || constant(no) == 0) return both(condition, yes);
    if (constant(yes) == 0) return both(negation(condition), no);
    if (constant(no) == 1) return either(negation(condition), yes);
    return intern({Form::select, {condition, yes, no}});
  }
  // Where a value is undefined, the model itself cannot run.
  if (std::isnan(constant(yes).value_or(0))) return no;
  if (std::isnan(constant(no).value_or(0))) return yes;
  if (is_steady(items_[condition]) && is_steady(items_[yes]) && is_steady(items_[no])) {
    const auto finite = [&](Expr arm) {
      const double largest = std::numeric_limits<double>::max();
      const std::optional<double> value = constant(arm);
      return value ? Steady(std::clamp(*value, -largest, largest)) : items_[arm].offset;
    };
    return number(choose(steady(condition).value_or(0), finite(yes), finite(no)));
  }
  const Expr common = take_common(yes, no);
  return add(common, intern({Form::select, {condition, yes, no}}));
}

/// The switches become distinct, plain and sorted, and those that do not matter go.
Expr Graph::switched(const std::vector<Expr>& switches, const std::vector<Steady>& entries) {
  const auto plain = [&](Expr expr) {
    return items_[expr].form == Form::negation ? items_[expr].operands[0] : expr;
  };
  std::vector<Expr> kept;
  for (const Expr expr : switches) {
    if (!constant(expr)) kept.push_back(plain(expr));
  }
  std::ranges::sort(kept);
  kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
  std::vector<Steady> table(std::size_t{1} << kept.size());
  for (std::size_t mode = 0; mode < table.size(); ++mode) {
    std::size_t old = 0;
    for (std::size_t k = 0; k < switches.size(); ++k) {
      const auto bit = std::ranges::find(kept, plain(switches[k])) - kept.begin();
      const bool is_on = constant(switches[k])
                             ? constant(switches[k]) == 1
                             : (((mode >> bit) & 1U) != 0) == (plain(switches[k]) == switches[k]);
      if (is_on) old |= std::size_t{1} << k;
    }
    table[mode] = entries[old];
  }
  for (std::size_t k = kept.size(); k-- > 0;) {
    const std::size_t bit = std::size_t{1} << k;
    std::vector<Steady> half;
    bool matters = false;
    for (std::size_t mode = 0; mode < table.size() && !matters; ++mode) {
      if ((mode & bit) != 0) continue;
      matters = !is_same(table[mode], table[mode | bit]);
      half.push_back(table[mode]);
    }
    if (matters) continue;
    table = std::move(half);
    kept.erase(kept.begin() + static_cast<std::ptrdiff_t>(k));
  }
  return kept.empty() ? number(table[0]) : intern({Form::switched, kept, std::move(table)});
}

}  // namespace looprig::fixedpoint::symbolic
