#include "equations/structure/state_selection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <numeric>
#include <tuple>
#include <unordered_map>

#include "base/diagnostic.hpp"
#include "equations/algebra/describe.hpp"
#include "equations/algebra/differentiate.hpp"
#include "equations/structure/column_basis.hpp"
#include "equations/structure/graph.hpp"

namespace looprig::equations {
namespace {

/// A determinant that takes both signs goes unnoticed at this many points once in 30,000 times.
constexpr int trial_points = 16;

/// Differentiated equations of one order that share derivatives, and their Jacobian by those.
struct Constraints {
  std::vector<std::uint32_t> equations;
  std::vector<VariableId> rates;
  ColumnMatrix jacobian;
};

class StateSelector {
 public:
  StateSelector(Dae& dae, const Antiderivatives& antiderivatives)
      : dae_(dae),
        antiderivatives_(antiderivatives),
        gradient_(dae),
        at_start_(dae, Estimator::Point::start),
        is_dummy_(dae.count()) {
    for (int seed = 0; seed < trial_points; ++seed)
      scattered_.emplace_back(dae, Estimator::Point::scattered, seed);
  }

  void run() {
    std::vector<bool> is_superseded(antiderivatives_.size());
    for (const std::uint32_t lower : antiderivatives_) {
      if (lower != absent) is_superseded[lower] = true;
    }
    std::vector<std::uint32_t> equations;
    for (std::uint32_t position = 0; position < antiderivatives_.size(); ++position) {
      if (antiderivatives_[position] != absent && !is_superseded[position])
        equations.push_back(position);
    }
    std::vector<VariableId> rates;
    for (VariableId id = 0; id < dae_.count(); ++id) {
      if (dae_.facts[id].integral != absent && dae_.facts[id].derivative == absent)
        rates.push_back(id);
    }
    while (!equations.empty()) {
      for (const Constraints& constraints : separate(equations, rates)) choose_dummies(constraints);
      for (std::uint32_t& equation : equations) equation = antiderivatives_[equation];
      std::erase_if(equations,
                    [&](std::uint32_t equation) { return antiderivatives_[equation] == absent; });
      std::erase_if(rates, [&](VariableId id) { return !is_dummy_[id]; });
      for (VariableId& id : rates) id = dae_.facts[id].integral;
      std::erase_if(rates, [&](VariableId id) { return dae_.facts[id].integral == absent; });
    }
    mark_states();
  }

 private:
  /// Splits one order's equations into groups that share no derivative.
  std::vector<Constraints> separate(const std::vector<std::uint32_t>& equations,
                                    const std::vector<VariableId>& rates) {
    gradient_.choose(rates);
    std::vector<std::vector<Term>> rows;
    Adjacency neighbours(equations.size());
    std::unordered_map<VariableId, std::uint32_t> first_user;
    for (std::uint32_t row = 0; row < equations.size(); ++row) {
      rows.push_back(gradient_(dae_.residual(dae_.equations[equations[row]])));
      for (const Term& term : rows.back()) {
        const std::uint32_t other = first_user.try_emplace(term.variable, row).first->second;
        neighbours[row].push_back(other);
        neighbours[other].push_back(row);
      }
    }
    std::vector<Constraints> groups;
    std::unordered_map<VariableId, std::uint32_t> column_of;
    for (const std::vector<std::uint32_t>& members : strong_components(neighbours)) {
      Constraints& group = groups.emplace_back();
      for (const std::uint32_t row : members) {
        for (const Term& term : rows[row]) {
          const auto [column, is_new] = column_of.try_emplace(term.variable, group.rates.size());
          if (is_new) group.rates.push_back(term.variable);
          group.jacobian.columns.resize(group.rates.size());
          group.jacobian.columns[column->second].push_back(
              {group.jacobian.rows, column->second, term.coefficient});
        }
        group.equations.push_back(equations[row]);
        ++group.jacobian.rows;
      }
    }
    return groups;
  }

  /// How much the variable is wanted as a state.
  auto claim_of(VariableId id) const {
    const Variable& variable = dae_.variables[id];
    const Facts& facts = dae_.facts[id];
    return std::tuple(facts.integral == absent ? variable.state_select : StateSelect::avoid,
                      facts.differentiated, facts.integral == absent, variable.fixed,
                      static_cast<bool>(variable.start), ~id);
  }

  bool is_constant(const std::vector<MatrixEntry>& column) {
    return std::ranges::all_of(column, [&](const MatrixEntry& entry) {
      return dae_.level_of(entry.value) == Level::parameter;
    });
  }

  bool stays_regular(const ColumnMatrix& matrix, const ColumnBasis& basis) {
    if (std::ranges::all_of(basis.columns, [&](std::uint32_t column) {
          return is_constant(matrix.columns[column]);
        }))
      return true;
    return choose_basis(matrix, basis.columns, at_start_).is_complete &&
           std::ranges::all_of(scattered_, [&](Estimator& point) {
             const ColumnBasis there = choose_basis(matrix, basis.columns, point);
             return there.is_complete && there.sign == basis.sign;
           });
  }

  void choose_dummies(const Constraints& group) {
    const auto claim = [&](std::uint32_t column) {
      return claim_of(dae_.facts[group.rates[column]].integral);
    };
    std::vector<std::uint32_t> order(group.rates.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, claim);
    ColumnBasis basis = choose_basis(group.jacobian, order, scattered_.front());
    if (!basis.is_complete) report_dependent(group);

    const auto is_open = [&](std::uint32_t column) {
      return std::get<0>(claim(column)) != StateSelect::always;
    };
    if (static_cast<std::uint32_t>(std::ranges::count_if(order, is_open)) > group.jacobian.rows &&
        !stays_regular(group.jacobian, basis)) {
      std::erase_if(order, std::not_fn(is_open));
      std::vector<std::uint32_t> constants_first = order;
      std::ranges::stable_sort(constants_first, {}, [&](std::uint32_t column) {
        return std::pair(std::get<0>(claim(column)), !is_constant(group.jacobian.columns[column]));
      });
      const ColumnBasis other = choose_basis(group.jacobian, constants_first, scattered_.front());
      if (other.is_complete && !stays_regular(group.jacobian, other))
        return make_state_set(group, order);
      if (other.is_complete) basis = other;
    }
    for (const std::uint32_t column : basis.columns) is_dummy_[group.rates[column]] = true;
  }

  [[noreturn]] void report_dependent(const Constraints& group) const {
    std::vector<VariableId> constrained;
    constrained.reserve(group.rates.size());
    for (const VariableId rate : group.rates) constrained.push_back(dae_.facts[rate].integral);
    const Origin& origin = dae_.equations[group.equations.back()].origin;
    throw base::Error("singular-model",
                      fmt::format("the constraints on {} repeat or contradict each other",
                                  list_names(dae_, constrained)),
                      origin.span)
        .label("one of them" + dae_.within(origin));
  }

  /// Drops each unwanted column that one row gives explicitly, with that row.
  void peel(const Constraints& group, std::vector<std::uint32_t>& order,
            std::vector<bool>& is_peeled) {
    const auto peels = [&](std::uint32_t column) {
      if (dae_.facts[dae_.facts[group.rates[column]].integral].differentiated) return false;
      std::vector<MatrixEntry> left = group.jacobian.columns[column];
      std::erase_if(left, [&](const MatrixEntry& entry) { return is_peeled[entry.row]; });
      if (left.size() != 1 || !dae_.pool.is_constant(left[0].value)) return false;
      is_peeled[left[0].row] = true;
      return true;
    };
    for (bool again = true; again;) again = std::erase_if(order, peels) > 0;
  }

  /// `order` has the columns that may be dummies, the least wanted as states first.
  void make_state_set(const Constraints& group, std::vector<std::uint32_t> order) {
    for (const std::uint32_t column : order) is_dummy_[group.rates[column]] = true;
    const ColumnBasis initial = choose_basis(group.jacobian, order, at_start_);
    for (auto column = order.rbegin(); column != order.rend(); ++column) {
      auto& list =
          std::ranges::count(initial.columns, *column) == 0 ? dae_.default_states : reserves_;
      list.push_back(dae_.facts[group.rates[*column]].integral);
    }
    std::vector<bool> is_peeled(group.jacobian.rows);
    peel(group, order, is_peeled);
    std::vector<std::uint32_t> new_row(group.jacobian.rows);
    std::uint32_t rows = 0;
    for (std::uint32_t row = 0; row < new_row.size(); ++row)
      new_row[row] = is_peeled[row] ? absent : rows++;

    StateSet set;
    for (const std::uint32_t column : order) {
      for (const MatrixEntry& entry : group.jacobian.columns[column]) {
        if (is_peeled[entry.row]) continue;
        set.jacobian.push_back(
            {new_row[entry.row], static_cast<std::uint32_t>(set.candidates.size()), entry.value});
      }
      const VariableId id = dae_.facts[group.rates[column]].integral;
      set.candidates.push_back(id);
      set.weights.push_back(dae_.variables[id].state_select == StateSelect::prefer ? 3
                            : dae_.facts[id].differentiated                        ? 2
                                                                                   : 1);
    }
    while (set.states.size() + rows < order.size())
      add_state(set, dae_.equations[group.equations.back()].origin);
    dae_.state_sets.push_back(std::move(set));
  }

  void add_state(StateSet& set, const Origin& origin) {
    std::vector<VariableId> shown(set.candidates.rbegin(), set.candidates.rend());
    const std::string name = fmt::format("one of {}", list_names(dae_, shown));
    const VariableId state =
        dae_.create(name, Type::real, Role::state, Level::continuous, origin.span);
    const VariableId choice =
        dae_.create("the choice of " + name, Type::integer, Role::memory, Level::discrete);
    dae_.variables[state].nominal = dae_.variables[set.candidates.back()].nominal;
    std::vector<Expr> values = {dae_.reference(choice)};
    std::vector<Expr> rates = values;
    for (const VariableId id : set.candidates) {
      values.push_back(dae_.reference(id));
      rates.push_back(dae_.reference(dae_.facts[id].derivative));
    }
    set.states.push_back(state);
    set.choices.push_back(choice);
    set.equations.push_back(
        {dae_.reference(state), dae_.pool.make(Kind::pick, Type::real, values), false, origin});
    set.equations.push_back({dae_.reference(dae_.derivative_of(state)),
                             dae_.pool.make(Kind::pick, Type::real, rates), false, origin});
  }

  void mark_states() {
    std::vector<VariableId> wanted;
    for (VariableId id = 0; id < is_dummy_.size(); ++id) {
      if (dae_.is_continuous_unknown(id) &&
          dae_.variables[id].state_select == StateSelect::prefer &&
          dae_.facts[id].derivative == absent)
        wanted.push_back(id);
    }
    const bool has_stand_in = !wanted.empty();
    for (VariableId id = 0; id < is_dummy_.size(); ++id) {
      if (!dae_.is_continuous_unknown(id)) continue;
      const Variable& variable = dae_.variables[id];
      const VariableId rate = dae_.facts[id].derivative;
      const bool is_state = rate != absent && !is_dummy_[rate];
      // One that is differentiated may stand in for a preferred variable that is not.
      const bool is_barred = variable.state_select == StateSelect::never && !has_stand_in;
      if (is_state ? is_barred : variable.state_select == StateSelect::always) {
        throw base::Error(
            "state-selection",
            variable.name +
                (is_state ? " must be a state, but has stateSelect = never" : " cannot be a state"),
            variable.span)
            .label(is_state ? "nothing else can take its place"
                            : "reinit or stateSelect = always asks for it, but other equations "
                              "determine it");
      }
      if (is_state) dae_.facts[id].role = Role::state;
      if (is_state) wanted.push_back(id);
    }
    std::ranges::sort(wanted, std::greater{}, [&](VariableId id) {
      return std::pair(static_cast<bool>(dae_.variables[id].start), claim_of(id));
    });
    dae_.default_states.insert(dae_.default_states.begin(), wanted.begin(), wanted.end());
    dae_.default_states.insert(dae_.default_states.end(), reserves_.begin(), reserves_.end());
  }

  Dae& dae_;
  const Antiderivatives& antiderivatives_;
  Gradient gradient_;
  Estimator at_start_;
  std::deque<Estimator> scattered_;
  std::vector<bool> is_dummy_;        ///< By the derivative.
  std::vector<VariableId> reserves_;  ///< Members of state sets that are no states at the start.
};

}  // namespace

void select_states(Dae& dae, const Antiderivatives& antiderivatives) {
  StateSelector(dae, antiderivatives).run();
}

}  // namespace looprig::equations
