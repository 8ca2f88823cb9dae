#include "fixedpoint/discretise/graph.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_set>
#include <utility>

namespace looprig::fixedpoint::symbolic {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

Bounds range_of(const Steady& number) {
  return number.is_constant() && !std::isnan(number.value())
             ? Bounds{number.value(), number.value()}
             : Bounds{};
}

Bounds hull(Bounds a, Bounds b) { return {std::min(a.min, b.min), std::max(a.max, b.max)}; }

Bounds times(Bounds a, Bounds b) {
  Bounds range = {infinity, -infinity};
  for (const double x : {a.min, a.max}) {
    for (const double y : {b.min, b.max}) {
      const double corner = x == 0 || y == 0 ? 0 : x * y;
      range = hull(range, {corner, corner});
    }
  }
  return range;
}

Bounds range_of(const Graph& graph, const Item& item) {
  const auto operand = [&](std::size_t k) { return graph[item.operands[k]].range; };
  Bounds range = {infinity, -infinity};
  switch (item.form) {
    case Form::sum:
      range = range_of(item.offset);
      for (std::size_t k = 0; k < item.operands.size(); ++k) {
        const Bounds term = times(operand(k), range_of(item.factors[k]));
        range = {range.min + term.min, range.max + term.max};
      }
      return range.min <= range.max ? range : Bounds{};
    case Form::product:
      range = times(operand(0), operand(1));
      if (item.operands[0] == item.operands[1]) range.min = std::max(range.min, 0.0);
      return range;
    case Form::abs: return {0, std::max(-operand(0).min, operand(0).max)};
    case Form::min:
      return {std::min(operand(0).min, operand(1).min), std::min(operand(0).max, operand(1).max)};
    case Form::max:
      return {std::max(operand(0).min, operand(1).min), std::max(operand(0).max, operand(1).max)};
    case Form::sqrt:
    case Form::exp: return {0, infinity};
    case Form::sin:
    case Form::cos: return {-1, 1};
    case Form::wrap: return {0, std::nextafter(1.0, 0.0)};
    case Form::floor: return {std::floor(operand(0).min), std::floor(operand(0).max)};
    case Form::select: return hull(operand(1), operand(2));
    case Form::switched:
    case Form::rom:
    case Form::table:
      for (const Steady& entry : item.factors) range = hull(range, range_of(entry));
      return range;
    default: return {};
  }
}

Kind kind_of(const Graph& graph, const Item& item) {
  if (item.form >= Form::truth) return Kind::boolean;
  Kind widest = Kind::boolean;
  for (const Expr operand : item.operands) widest = std::max(widest, graph[operand].kind);
  const bool are_whole =
      item.offset.is_whole() && std::ranges::all_of(item.factors, &Steady::is_whole);
  switch (item.form) {
    case Form::sum:
    case Form::switched:
    case Form::rom: return are_whole ? std::max(widest, Kind::integer) : Kind::real;
    case Form::ratio:
    case Form::floor: return Kind::integer;
    case Form::product:
    case Form::abs:
    case Form::min:
    case Form::max:
    case Form::select: return widest;
    default: return Kind::real;
  }
}

}  // namespace

void Graph::describe(Item& item) const {
  item.kind = kind_of(*this, item);
  if (item.kind != Kind::boolean) item.range = range_of(*this, item);
}

Expr Graph::intern(Item item) {
  std::vector<std::uint64_t> key = {static_cast<std::uint64_t>(item.form), item.index,
                                    item.operands.size()};
  key.insert(key.end(), item.operands.begin(), item.operands.end());
  const auto append = [&](const Steady& number) {
    for (const std::uint64_t word : number.key()) key.push_back(word);
  };
  append(item.offset);
  std::ranges::for_each(item.factors, append);
  const auto [entry, is_new] = known_.try_emplace(std::move(key), items_.size());
  if (is_new) {
    describe(item);
    items_.push_back(std::move(item));
  }
  return entry->second;
}

Expr Graph::leaf(Kind kind, Bounds range) {
  items_.push_back({.form = Form::leaf, .kind = kind, .range = range});
  return static_cast<Expr>(items_.size() - 1);
}

Expr Graph::number(const Steady& value) { return intern({.offset = value}); }
Expr Graph::truth(bool value) { return intern({.form = Form::truth, .index = value ? 1U : 0U}); }

std::optional<Steady> Graph::steady(Expr expr) const {
  const Item& item = items_[expr];
  if (item.form == Form::sum && item.operands.empty()) return item.offset;
  if (item.form == Form::truth) return Steady(item.index);
  // `index` marks the conditions that read tunables alone, which keeps this search short.
  if (item.form < Form::negative || item.index == 0) return std::nullopt;
  const Steady first = steady(item.operands[0]).value_or(0);
  switch (item.form) {
    case Form::negative: return symbolic::apply(Operation::less, first, 0);
    case Form::zero: return symbolic::apply(Operation::equal, first, 0);
    case Form::negation: return 1 - first;
    default: return first * steady(item.operands[1]).value_or(0);
  }
}

std::optional<double> Graph::constant(Expr expr) const {
  const Item& item = items_[expr];
  if (item.form == Form::truth) return item.index;
  if (item.form != Form::sum || !item.operands.empty() || !item.offset.is_constant()) return {};
  return item.offset.value();
}

void Graph::accumulate(Terms& terms, Expr expr, const Steady& factor) const {
  const auto add_term = [&](Expr atom, const Steady& more) {
    const auto entry = terms.factors.try_emplace(atom).first;
    entry->second = entry->second + more;
    if (entry->second.is(0)) terms.factors.erase(entry);
  };
  const Item& item = items_[expr];
  if (item.form != Form::sum) return add_term(expr, factor);
  terms.offset = terms.offset + item.offset * factor;
  for (std::size_t k = 0; k < item.operands.size(); ++k) {
    add_term(item.operands[k], item.factors[k] * factor);
  }
}

Terms Graph::terms(Expr expr) const {
  Terms terms;
  accumulate(terms, expr, 1);
  return terms;
}

Expr Graph::sum(const Terms& terms) {
  constexpr double noise = 2e-15;
  Item item = {.offset = terms.offset};
  if (!std::isfinite(terms.offset.value())) return intern(std::move(item));
  for (const auto& [atom, factor] : terms.factors) {
    item.operands.push_back(atom);
    item.factors.push_back(factor.snapped(noise));
  }
  if (item.operands.size() == 1 && item.factors[0].is(1) && item.offset.is(0)) {
    return item.operands[0];
  }
  return intern(std::move(item));
}

Steady Graph::factor_of(Expr sum, Expr atom) const {
  const Item& item = items_[sum];
  if (item.form != Form::sum) return sum == atom ? 1 : 0;
  const auto found = std::ranges::find(item.operands, atom);
  return found == item.operands.end() ? 0 : item.factors[found - item.operands.begin()];
}

Expr Graph::add(Expr a, Expr b) {
  Terms all = terms(a);
  accumulate(all, b, 1);
  return sum(all);
}

Expr Graph::subtract(Expr a, Expr b) {
  Terms all = terms(a);
  accumulate(all, b, -1);
  return sum(all);
}

Expr Graph::scale(Expr a, const Steady& factor) {
  Terms all;
  accumulate(all, a, factor);
  return sum(all);
}

std::pair<Steady, Expr> Graph::strip(Expr expr) {
  const Item& item = items_[expr];
  if (item.form != Form::sum || item.operands.empty()) return {1, expr};
  if (item.operands.size() == 1 && item.offset.is(0)) return {item.factors[0], item.operands[0]};
  // The newest atom tends to be computed last, so it is the one to spare a multiplication.
  Steady factor = item.factors.back();
  if (!factor.is_constant() || !std::isfinite(factor.value())) return {1, expr};
  if (item.kind == Kind::integer) factor = factor.value() < 0 ? -1 : 1;
  return {factor, scale(expr, 1 / factor)};
}

Expr Graph::multiply(Expr a, Expr b) {
  if (const std::optional<Steady> factor = steady(a)) return scale(b, *factor);
  if (const std::optional<Steady> factor = steady(b)) return scale(a, *factor);
  const auto [first_factor, first] = strip(a);
  const auto [second_factor, second] = strip(b);
  const Steady factor = first_factor * second_factor;
  for (const auto& [gate, other] : {std::pair(first, second), std::pair(second, first)}) {
    const std::vector<Expr>& parts = items_[gate].operands;
    if (items_[gate].form != Form::select || !steady(parts[1]) || !steady(parts[2])) continue;
    const bool is_sign = items_[gate].kind == Kind::integer && items_[gate].range.min >= -1 &&
                         items_[gate].range.max <= 1;
    if (!is_sign && constant(parts[1]) != 0 && constant(parts[2]) != 0) continue;
    return scale(select(parts[0], multiply(parts[1], other), multiply(parts[2], other)), factor);
  }
  return scale(intern({Form::product, {std::min(first, second), std::max(first, second)}}), factor);
}

Expr Graph::divide(Expr a, Expr b) {
  if (const std::optional<Steady> divisor = steady(b)) return scale(a, 1 / *divisor);
  const Item& lower_item = items_[b];
  if (lower_item.form == Form::select && steady(lower_item.operands[1]) &&
      steady(lower_item.operands[2])) {
    const std::vector<Expr>& parts = lower_item.operands;
    const auto inverse = [&](Expr arm) {
      return constant(arm) == 0 ? arm : divide(number(1), arm);
    };
    return multiply(a, select(parts[0], inverse(parts[1]), inverse(parts[2])));
  }
  const auto [lower_factor, lower] = strip(b);
  const std::optional<Steady> dividend = steady(a);
  const auto [upper_factor, upper] = dividend ? std::pair(*dividend, number(1)) : strip(a);
  return scale(intern({Form::quotient, {upper, lower}}), upper_factor / lower_factor);
}

Expr Graph::ratio(Expr a, Expr b) {
  const std::optional<double> upper = constant(a);
  const std::optional<double> lower = constant(b);
  if (lower == 0) return b;
  if (lower == 1) return a;
  return upper && lower ? number(std::trunc(*upper / *lower)) : intern({Form::ratio, {a, b}});
}

Expr Graph::apply(Form form, Expr a) {
  static const std::map<Form, Operation> operations = {
      {Form::abs, Operation::abs},   {Form::sqrt, Operation::sqrt},  {Form::exp, Operation::exp},
      {Form::log, Operation::log},   {Form::sin, Operation::sin},    {Form::cos, Operation::cos},
      {Form::wrap, Operation::wrap}, {Form::floor, Operation::floor}};
  if (const std::optional<Steady> value = steady(a)) {
    const Steady result = symbolic::apply(operations.at(form), *value, 0);
    const bool is_noise = (form == Form::sin || form == Form::cos) && result.is_constant() &&
                          std::abs(result.value()) < 1e-15 * std::abs(value->value());
    return number(is_noise ? 0 : result);
  }
  const Bounds range = items_[a].range;
  switch (form) {
    case Form::abs: {
      if (range.min >= 0 || range.max <= 0) return scale(a, range.min >= 0 ? 1 : -1);
      const auto [factor, rest] = strip(a);
      return scale(intern({form, {rest}}), symbolic::apply(Operation::abs, factor, 0));
    }
    case Form::sin:
    case Form::cos: return periodic(form, a);
    case Form::wrap: return range.min >= 0 && range.max < 1 ? a : intern({form, {a}});
    case Form::floor: return floor(a);
    default: return intern({form, {a}});
  }
}

/// Signs and offsets move out, so that all phases of one angle share a sine and a cosine.
Expr Graph::periodic(Form form, Expr a) {
  Terms angle = terms(a);
  const Expr offset = number(std::exchange(angle.offset, 0));
  const Steady sign = angle.factors.begin()->second.value() < 0 ? -1 : 1;
  const Expr bare = scale(sum(angle), sign);
  const Expr sine = scale(intern({Form::sin, {bare}}), sign);
  const Expr cosine = intern({Form::cos, {bare}});
  const Expr along = multiply(apply(Form::cos, offset), form == Form::sin ? sine : cosine);
  const Expr across = multiply(apply(Form::sin, offset), form == Form::sin ? cosine : sine);
  return form == Form::sin ? add(along, across) : subtract(along, across);
}

Expr Graph::floor(Expr a) {
  Terms rest = terms(a);
  Terms whole;
  for (auto term = rest.factors.begin(); term != rest.factors.end();) {
    const Steady factor = term->second.snapped(1e-14);
    const bool moves = factor.is_whole() && items_[term->first].kind == Kind::integer;
    if (moves) whole.factors[term->first] = factor;
    term = moves ? rest.factors.erase(term) : std::next(term);
  }
  const Expr inner = sum(rest);
  if (rest.factors.empty()) return add(sum(whole), apply(Form::floor, inner));
  return add(sum(whole), intern({Form::floor, {inner}}));
}

Expr Graph::look_up(Form form, std::vector<Steady> entries, Expr position) {
  if (const std::optional<double> at = constant(position)) {
    Table table;
    for (const Steady& entry : entries) table.values.push_back(entry.value());
    const Node node = {form == Form::rom ? Operation::rom : Operation::table};
    return number(evaluate(node, {&table, 1}, *at));
  }
  return intern({form, {position}, std::move(entries)});
}

Expr Graph::function(std::uint32_t index, Expr a) {
  return intern({.form = Form::function, .operands = {a}, .index = index});
}

Expr Graph::rebuild(Expr expr, const std::vector<Expr>& operands) {
  const Item& item = items_[expr];
  if (operands == item.operands) return expr;
  switch (item.form) {
    case Form::sum: {
      Terms all = {.offset = item.offset};
      for (std::size_t k = 0; k < operands.size(); ++k) {
        accumulate(all, operands[k], item.factors[k]);
      }
      return sum(all);
    }
    case Form::product: return multiply(operands[0], operands[1]);
    case Form::quotient:
      return constant(operands[1]) == 0 ? operands[1] : divide(operands[0], operands[1]);
    case Form::ratio: return ratio(operands[0], operands[1]);
    case Form::min:
    case Form::max: return extreme(item.form, operands[0], operands[1]);
    case Form::select: return select(operands[0], operands[1], operands[2]);
    case Form::switched: return switched(operands, item.factors);
    case Form::rom:
    case Form::table: return look_up(item.form, item.factors, operands[0]);
    case Form::function: return function(item.index, operands[0]);
    case Form::negative:
    case Form::zero: return compare(item.form, operands[0]);
    case Form::negation: return negation(operands[0]);
    case Form::both: return both(operands[0], operands[1]);
    default: return apply(item.form, operands[0]);
  }
}

Expr Rewriter::operator()(Expr expr) {
  // With a stack of its own, since unrolled loops make deep expressions.
  std::vector<Expr> pending = {expr};
  while (!pending.empty()) {
    const Expr top = pending.back();
    const std::size_t before = pending.size();
    if (!done_.contains(top)) {
      std::vector<Expr> operands = (*graph_)[top].operands;
      for (Expr& operand : operands) {
        const auto found = done_.find(operand);
        if (found == done_.end()) pending.push_back(operand);
        if (found != done_.end()) operand = found->second;
      }
      if (pending.size() > before) continue;
      const Expr rebuilt = graph_->rebuild(top, operands);
      done_[top] = after_ ? after_(rebuilt) : rebuilt;
    }
    pending.pop_back();
  }
  return done_[expr];
}

std::vector<Expr> cone(const Graph& graph, std::vector<Expr> roots) {
  std::unordered_set<Expr> seen;
  while (!roots.empty()) {
    const Expr expr = roots.back();
    roots.pop_back();
    if (!seen.insert(expr).second) continue;
    roots.insert(roots.end(), graph[expr].operands.begin(), graph[expr].operands.end());
  }
  std::vector<Expr> found(seen.begin(), seen.end());
  std::ranges::sort(found);
  return found;
}

}  // namespace looprig::fixedpoint::symbolic
