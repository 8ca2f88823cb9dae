#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "fixedpoint/discretise/derivative.hpp"
#include "fixedpoint/discretise/linear_solve.hpp"
#include "fixedpoint/discretise/modes.hpp"
#include "fixedpoint/discretise/rotations.hpp"
#include "fixedpoint/discretise/step.hpp"

namespace looprig::fixedpoint::symbolic {
namespace {

/// Euler's method shifts an eigenvalue by h/2 times its square. It serves if that is this share of
/// the damping, or a drift per second that no run will show.
constexpr double euler_error = 2e-3;
constexpr double slow_drift = 1e-6;

constexpr int joint_rounds = 3;

using Members = std::vector<std::size_t>;

/// Drops couplings that the step has filled in, but that are far below any accuracy. The measure is
/// the same in any units. A coupling that depends on tunables stays, since they may strengthen it.
void drop_faint(Propagator& propagator, const Matrix& a) {
  constexpr double faint = 1e-24;
  Matrix& rest = propagator.of_rest;
  Matrix& state = propagator.of_state;
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (!rest(i, j).is_constant() || !rest(j, i).is_constant()) continue;
      const double across = std::abs(rest(i, j).value() * rest(j, i).value());
      if (!a(i, j).is(0) || !a(j, i).is(0) || across == 0 ||
          across > faint * std::abs(rest(i, i).value() * rest(j, j).value())) {
        continue;
      }
      rest(i, j) = rest(j, i) = 0;
      if (std::abs(state(i, j).value() * state(j, i).value()) < faint)
        state(i, j) = state(j, i) = 0;
    }
  }
}

class Integration {
 public:
  Integration(Step& step, const Discretisation& settings)
      : step_(step), graph_(step.graph), settings_(settings), tables_(graph_), ahead_(graph_) {}

  void run() && {
    drop_unread_flows();
    std::vector<Expr> leaves;
    for (Flow& flow : step_.flows) {
      flow.rate = cancel_rotations(graph_, flow.rate);
      leaves.push_back(flow.leaf);
    }
    for (Step::Out& output : step_.outputs) output.value = cancel_rotations(graph_, output.value);
    Modes modes(graph_, leaves);
    for (const Flow& flow : step_.flows) {
      rates_.push_back(modes.expand(flow.rate));
      gains_.push_back(graph_.scale(collected(flow.rate), settings_.step));
    }
    corners_ = graph_.setup().corners(step_.tunables);
    Members stiff;
    for (std::size_t k = 0; k < leaves.size(); ++k) {
      if (std::ranges::count(settings_.stiff, name_of(k)) > 0) stiff.push_back(k);
    }
    std::size_t by_euler = leaves.size();
    for (const Members& group : groups()) {
      if (std::ranges::find_first_of(group, stiff) == group.end()) {
        propagate(modes, group);
        by_euler -= group.size();
      } else {
        std::ranges::copy_if(group, std::back_inserter(stiff),
                             [&](std::size_t k) { return std::ranges::count(stiff, k) == 0; });
      }
    }
    by_euler -= stiff.size();
    if (!stiff.empty()) correct_once(stiff);
    if (by_euler > 0) {
      step_.notes.push_back(fmt::format("States stepped by Euler's method: {}.", by_euler));
    }
    look_ahead(modes);
    for (std::size_t k = 0; k < step_.flows.size(); ++k) {
      step_.memories[step_.flows[k].memory].next = graph_.add(leaves[k], gains_[k]);
    }
    resolve_jumps();
    search_switches();
  }

 private:
  void drop_unread_flows() {
    std::multimap<Expr, Expr> sources;
    for (const Memory& memory : step_.memories) sources.emplace(memory.leaf, memory.next);
    for (const Flow& flow : step_.flows)
      sources.insert({{flow.leaf, flow.value}, {flow.leaf, flow.rate}});
    for (const SwitchLoop& loop : step_.loops) {
      for (std::size_t k = 0; k < loop.unknowns.size(); ++k) {
        sources.insert({{loop.unknowns[k], loop.wishes[k]}, {loop.unknowns[k], loop.guesses[k]}});
      }
    }
    const std::vector<Expr> needed = step_.needed(sources);
    std::erase_if(step_.flows,
                  [&](const Flow& flow) { return !std::ranges::binary_search(needed, flow.leaf); });
  }

  bool has_table(Expr expr) const {
    const auto is_table = [&](Expr part) { return graph_[part].form == Form::switched; };
    return std::ranges::any_of(graph_[expr].operands, [&](Expr term) {
      return is_table(term) || (graph_[term].form == Form::product &&
                                std::ranges::any_of(graph_[term].operands, is_table));
    });
  }

  /// Merges the tables of each sum, so that large entries cancel here rather than in hardware.
  Expr collected(Expr expr) {
    return Rewriter(graph_, [&](Expr part) {
      const bool merges = graph_[part].form == Form::sum && has_table(part);
      return merges ? tables_.join(tables_.expand(part)) : part;
    })(expr);
  }

  ModalMatrix matrix_of(const Members& members) const {
    ModalMatrix matrix;
    for (std::size_t i = 0; i < members.size(); ++i) {
      for (std::size_t j = 0; j < members.size(); ++j) {
        const auto entry = rates_[members[i]].find(step_.flows[members[j]].leaf);
        if (entry != rates_[members[i]].end()) matrix[{i, j}] = entry->second;
      }
    }
    return matrix;
  }

  bool euler_serves(const Members& members) const {
    const ModalMatrix matrix = matrix_of(members);
    if (settings_.method == Method::euler || matrix.empty()) return true;
    if (settings_.method != Method::automatic) return false;
    // With too many switches, a scattered sample of their states has to tell.
    const std::vector<Expr> switches = switches_of(matrix);
    const std::size_t count = std::size_t{1} << std::min(switches.size(), most_switches);
    if (switches.size() >= 64) return true;
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t mode = k * 0x9E3779B97F4A7C15U;
      for (const Matrix& a :
           extremes(matrix_at(matrix, members.size(), switches, mode), corners_)) {
        for (const auto value : eigenvalues(a)) {
          const double shift = std::norm(value) * settings_.step / 2;
          if (shift > slow_drift && shift > euler_error * std::abs(value.real())) return false;
        }
      }
    }
    return true;
  }

  /// `reads[i][j]`: the rate of state i is linear in state j, directly or through others.
  std::vector<std::vector<bool>> closure() const {
    const std::size_t count = rates_.size();
    std::vector reads(count, std::vector<bool>(count));
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j < count; ++j) {
        reads[i][j] = i == j || rates_[i].contains(step_.flows[j].leaf);
      }
    }
    for (std::size_t via = 0; via < count; ++via) {
      for (std::size_t i = 0; i < count; ++i) {
        for (std::size_t j = 0; j < count && reads[i][via]; ++j) {
          if (reads[via][j]) reads[i][j] = true;
        }
      }
    }
    return reads;
  }

  /// The states that Euler's method does not serve, with those that they drive, in connected
  /// groups.
  std::vector<Members> groups() const {
    const std::vector<std::vector<bool>> reads = closure();
    const std::size_t count = reads.size();
    std::vector<std::size_t> labels(count, count);
    for (std::size_t first = 0; first < count; ++first) {
      Members cycle;
      for (std::size_t j = 0; j < count; ++j) {
        if (reads[first][j] && reads[j][first]) cycle.push_back(j);
      }
      if (cycle[0] != first || euler_serves(cycle)) continue;
      for (std::size_t i = 0; i < count; ++i) {
        if (!reads[i][first]) continue;
        const std::size_t old = std::exchange(labels[i], first);
        if (old != count) std::ranges::replace(labels, old, first);
      }
    }
    std::vector<Members> found(count + 1);
    for (std::size_t i = 0; i < count; ++i) found[labels[i]].push_back(i);
    found.pop_back();
    std::erase(found, Members{});
    return found;
  }

  base::Error too_many_switches(const Members& group) const {
    return base::Error(
               "unsupported",
               fmt::format("more than {} switches act on {}, too many for a table of matrices",
                           most_switches, name_of(group[0])))
        .help("a bridge leg that is one switch, as in Looprig.Power.Inverter, needs fewer");
  }

  const std::string& name_of(std::size_t flow) const {
    return step_.memories[step_.flows[flow].memory].name;
  }

  /// What each state of the group gains in a step, by a rule for one switch state.
  template <class Rule>
  std::vector<Expr> gains_by(Modes& modes, const Members& group, Rule rule) {
    const ModalMatrix matrix = matrix_of(group);
    const std::vector<Expr> switches = switches_of(matrix);
    if (switches.size() > most_switches) throw too_many_switches(group);
    std::vector<Matrix> of_state;
    std::vector<Matrix> of_rest;
    for (std::size_t mode = 0; mode < std::size_t{1} << switches.size(); ++mode) {
      const Matrix a = matrix_at(matrix, group.size(), switches, mode);
      Propagator propagator = rule(a);
      drop_faint(propagator, a);
      of_state.push_back(std::move(propagator.of_state));
      of_rest.push_back(std::move(propagator.of_rest));
    }
    std::vector<ModalSum> sums(group.size());
    for (const auto& [place, entry] : modes.gather(of_state, switches)) {
      sums[place.first][step_.flows[group[place.second]].leaf] = entry;
    }
    for (const auto& [place, entry] : modes.gather(of_rest, switches)) {
      ModalSum rest = rates_[group[place.second]];
      for (const std::size_t member : group) rest.erase(step_.flows[member].leaf);
      if (!modes.accumulate(sums[place.first], rest, entry)) throw too_many_switches(group);
    }
    std::vector<Expr> gains;
    gains.reserve(sums.size());
    for (const ModalSum& sum : sums) gains.push_back(collected(modes.join(sum)));
    return gains;
  }

  void propagate(Modes& modes, const Members& group) {
    const double h = settings_.step;
    const bool is_exact = settings_.method != Method::trapezoidal;
    const std::vector<Expr> gains = gains_by(modes, group, [&](const Matrix& a) {
      return is_exact ? exact_step(a, h, corners_) : implicit_step(a, h, 0.5);
    });
    for (std::size_t k = 0; k < group.size(); ++k) gains_[group[k]] = gains[k];
    const std::size_t switches = switches_of(matrix_of(group)).size();
    step_.notes.push_back(fmt::format(
        "States stepped by {} matrices{}: {}.", is_exact ? "exact" : "trapezoidal",
        switches == 0 ? "" : fmt::format(", for each of {} switch states", 1U << switches),
        listed(group)));
    if (switches == 0) return;
    const std::vector<Expr> ahead =
        gains_by(modes, group, [&](const Matrix& a) { return implicit_step(a, h, 1); });
    for (std::size_t k = 0; k < group.size(); ++k) {
      const Expr leaf = step_.flows[group[k]].leaf;
      ahead_.replace(leaf, graph_.add(leaf, ahead[k]));
    }
  }

  /// The gains become the solution of (1 - h J) gain = h rate, with the Jacobian J of this step.
  void correct_once(const Members& members) {
    std::vector<Expr> gains;
    for (const std::size_t member : members) gains.push_back(gains_[member]);
    Equations equations(members.size());
    for (std::size_t j = 0; j < members.size(); ++j) {
      const std::vector<Expr> column = derivatives(graph_, gains, step_.flows[members[j]].leaf);
      for (std::size_t i = 0; i < members.size(); ++i) {
        equations[i].push_back(graph_.subtract(graph_.number(i == j ? 1 : 0), column[i]));
      }
    }
    for (std::size_t i = 0; i < members.size(); ++i) equations[i].push_back(gains[i]);
    gains = solve_linear(graph_, std::move(equations));
    for (std::size_t i = 0; i < members.size(); ++i) gains_[members[i]] = gains[i];
    step_.notes.push_back(
        fmt::format("States stepped by linearly implicit Euler: {}.", listed(members)));
  }

  std::string listed(const Members& members) const {
    const std::string& first = name_of(members[0]);
    return members.size() == 1 ? first : fmt::format("{} and {} more", first, members.size() - 1);
  }

  /// An open switch turns the least current of an inductor into a huge voltage. So what depends on
  /// switches is taken after a step of backward Euler, where that voltage is L di/dt. Diodes that
  /// choose by it take over a current that must flow, and cut off one that ends within the step.
  Expr foreseen(Modes& modes, Expr expr) {
    if (graph_[expr].form != Form::sum && graph_[expr].form != Form::product) return expr;
    const ModalSum& sum = tables_.expand(expr);
    const bool is_switched =
        std::ranges::any_of(sum, [](const auto& term) { return !term.second.switches.empty(); });
    if (!is_switched) return expr;
    ModalSum later;
    for (const auto& [atom, factor] : modes.expand(expr)) {
      const Expr value = graph_[atom].form == Form::leaf ? ahead_(atom) : atom;
      if (!tables_.accumulate(later, tables_.expand(value), factor)) return expr;
    }
    return tables_.join(later);
  }

  /// A comparison may be scaled in each switch state, which spares it a huge range.
  Expr evened(Expr comparison) {
    constexpr double uneven = 1e3;
    if (graph_[comparison].form != Form::negative) return comparison;
    const ModalSum& sum = tables_.expand(graph_[comparison].operands[0]);
    ModalMatrix row;
    for (const auto& term : sum) row[{0, row.size()}] = term.second;
    const std::vector<Expr> switches = switches_of(row);
    if (switches.empty() || switches.size() > most_switches) return comparison;
    std::vector<Steady> scales;
    for (std::size_t mode = 0; mode < std::size_t{1} << switches.size(); ++mode) {
      double largest = 0;
      for (const auto& term : sum) {
        largest = std::max(largest, std::abs(term.second.at(switches, mode).value()));
      }
      scales.emplace_back(largest == 0 ? 1 : std::ldexp(1.0, -std::ilogb(largest)));
    }
    const auto [least, most] = std::ranges::minmax(scales, {}, &Steady::value);
    ModalSum scaled;
    if (most.value() < uneven * least.value() ||
        !tables_.accumulate(scaled, sum, tables_.reduced(switches, scales))) {
      return comparison;
    }
    return graph_.less(tables_.join(scaled), graph_.number(0));
  }

  void look_ahead(Modes& modes) {
    // Whole sums are foreseen, never their terms one by one, so each is done by what reads it.
    std::unordered_map<Expr, Expr> done;
    std::vector<Expr> roots;
    for_each_root([&](Expr root) { return roots.emplace_back(root); });
    for (const Expr expr : cone(graph_, roots)) {
      const Item& item = graph_[expr];
      const bool is_linear =
          item.form == Form::sum || item.form == Form::switched ||
          (item.form == Form::product && (graph_[item.operands[0]].form == Form::switched ||
                                          graph_[item.operands[1]].form == Form::switched));
      std::vector<Expr> operands = item.operands;
      for (Expr& operand : operands)
        operand = is_linear ? done[operand] : foreseen(modes, done[operand]);
      done[expr] = item.form == Form::switched ? expr : evened(graph_.rebuild(expr, operands));
    }
    for_each_root([&](Expr root) { return foreseen(modes, done[root]); });
  }

  void for_each_root(const std::function<Expr(Expr)>& change) {
    step_.transform(change);
    for (Flow& flow : step_.flows) flow.value = change(flow.value);
    for (SwitchLoop& loop : step_.loops) {
      for (Expr& wish : loop.wishes) wish = change(wish);
    }
  }

  void resolve_jumps() {
    Rewriter rewriter(graph_);
    for (const Flow& flow : step_.flows) rewriter.replace(flow.leaf, flow.value);
    for_each_root(std::ref(rewriter));
    step_.flows.clear();
  }

  /// At first every switch takes the state that it asks for. That can cycle, so in later rounds
  /// only
  /// the first one of a loop that is dissatisfied does (Murty's rule).
  void search_switches() {
    std::map<Expr, Expr> states;
    const auto at_states = [&] {
      Rewriter rewriter(graph_);
      for (const auto& [unknown, state] : states) rewriter.replace(unknown, state);
      return rewriter;
    };
    for (int round = 0; round <= settings_.counts.switch_rounds; ++round) {
      for (const SwitchLoop& loop : step_.loops) {
        Rewriter rewriter = at_states();
        Expr may_change = graph_.truth(true);
        for (std::size_t k = 0; k < loop.unknowns.size(); ++k) {
          const Expr wish = rewriter(round == 0 ? loop.guesses[k] : loop.wishes[k]);
          Expr& state = states.try_emplace(loop.unknowns[k], wish).first->second;
          const Expr is_content = graph_.equal(state, wish);
          state = graph_.select(may_change, wish, state);
          if (round > joint_rounds) may_change = graph_.both(may_change, is_content);
        }
      }
    }
    Rewriter rewriter = at_states();
    step_.transform(std::ref(rewriter));
    step_.loops.clear();
    if (states.empty()) return;
    step_.notes.push_back(
        fmt::format("Switches that choose their own state: {}, searched for in {} rounds a step.",
                    states.size(), settings_.counts.switch_rounds));
  }

  Step& step_;
  Graph& graph_;
  const Discretisation& settings_;
  Modes tables_;
  Rewriter ahead_;
  std::vector<ModalSum> rates_;
  std::vector<Expr> gains_;
  std::vector<Corner> corners_;  ///< They cover the coefficients of `rates_`.
};

}  // namespace

void integrate(Step& step, const Discretisation& settings) { Integration(step, settings).run(); }

}  // namespace looprig::fixedpoint::symbolic
