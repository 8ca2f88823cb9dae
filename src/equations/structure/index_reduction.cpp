#include "equations/structure/index_reduction.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/diagnostic.hpp"
#include "equations/algebra/differentiate.hpp"
#include "equations/algebra/incidence.hpp"
#include "equations/structure/graph.hpp"

namespace looprig::equations {
namespace {

constexpr int highest_index = 24;

class Pantelides {
 public:
  explicit Pantelides(Dae& dae)
      : dae_(dae),
        incidence_(dae),
        differentiate_(dae),
        antiderivatives_(dae.equations.size(), absent) {}

  Antiderivatives run() && {
    for (const Equation& equation : dae_.equations) enter(equation);
    for (VariableId id = 0; id < dae_.count(); ++id) {
      if (dae_.facts[id].derivative != absent) matching_.retire(id);
    }
    pending_ = matching_.match_all();
    std::erase_if(pending_,
                  [&](std::uint32_t equation) { return !takes_part(dae_.equations[equation]); });
    while (!pending_.empty()) {
      const std::uint32_t equation = pending_.back();
      pending_.pop_back();
      if (!matching_.augment(equation)) differentiate_with_rivals(equation);
    }
    return std::move(antiderivatives_);
  }

 private:
  bool takes_part(const Equation& equation) const {
    return !equation.assignment && dae_.is_real(equation);
  }

  void enter(const Equation& equation) {
    std::vector<VariableId> variables;
    if (takes_part(equation)) variables = incidence_.differentiable(equation);
    std::erase_if(variables, [&](VariableId id) { return !dae_.is_continuous_unknown(id); });
    matching_.add_equation(std::move(variables));
  }

  std::uint32_t add_derivative(std::uint32_t position) {
    Equation equation = dae_.equations[position];
    int order = 0;
    for (std::uint32_t at = position; at != absent; at = antiderivatives_[at]) ++order;
    if (order > highest_index) {
      throw base::Error(
          "singular-model",
          fmt::format("the equations of {} do not determine all of its unknowns", dae_.name),
          equation.origin.span)
          .label(fmt::format("no derivative of this equation{} determines anything",
                             dae_.within(equation.origin)));
    }
    equation.left = differentiate_(equation.left, equation.origin.span);
    equation.right = differentiate_(equation.right, equation.origin.span);
    dae_.equations.push_back(equation);
    antiderivatives_.push_back(position);
    enter(equation);
    return static_cast<std::uint32_t>(dae_.equations.size() - 1);
  }

  /// The equation and those it competes with constrain lower derivatives, so all move up an order.
  void differentiate_with_rivals(std::uint32_t equation) {
    const std::vector<VariableId> contested = matching_.reached();
    matching_.forget();
    for (const VariableId id : contested) {
      const VariableId rate = dae_.derivative_of(id);
      const std::uint32_t derived = add_derivative(matching_.equation_of(id));
      matching_.retire(id);
      if (std::ranges::count(matching_.variables_in(derived), rate) > 0) {
        matching_.assign(derived, rate);
      } else {
        pending_.push_back(derived);
      }
    }
    pending_.push_back(add_derivative(equation));
  }

  Dae& dae_;
  Incidence incidence_;
  TimeDerivative differentiate_;
  Matching matching_;
  Antiderivatives antiderivatives_;
  std::vector<std::uint32_t> pending_;
};

}  // namespace

Antiderivatives reduce_index(Dae& dae) { return Pantelides(dae).run(); }

}  // namespace looprig::equations
