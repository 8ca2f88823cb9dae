#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "analysis/linear/black_box.hpp"
#include "analysis/linear/rows.hpp"
#include "parts/fmu/callable.hpp"
#include "rig/analysis/linear/opaque_parts.hpp"
#include "sim/continuous.hpp"

namespace looprig::rig {
namespace {

using analysis::Matrix;
using fmi::Call;
using fmi::Op;
using fmu::Element;

bool is_smooth(const fmi::Variable& variable) {
  return variable.variability == fmi::Variability::continuous && variable.clocks.empty() &&
         (variable.type == fmi::Type::float64 || variable.type == fmi::Type::float32);
}

/// Some numbers of an FMU, read and written by their references.
class Numbers {
 public:
  Numbers(fmu::Callable& fmu, const std::vector<Element>& elements) : fmu_(fmu) {
    for (const Element element : elements) fmu.variables().add_to(bank_, element.variable);
    for (const Element element : elements) slots_.push_back(fmu.variables().slot(bank_, element));
  }

  bool append_to(std::vector<double>& values) {
    if (!fmu_.call(bank_.calls(Op::get))) return false;
    for (const fmu::Slot& slot : slots_) values.push_back(slot.number());
    return true;
  }
  bool set(std::span<const double> values) {
    for (std::size_t i = 0; i < slots_.size(); ++i) slots_[i].write(sim::Value::of(values[i]));
    return fmu_.call(bank_.calls(Op::set));
  }

 private:
  fmu::Callable& fmu_;
  fmu::Bank bank_;
  std::vector<fmu::Slot> slots_;
};

/// The slopes of an FMU's rates and continuous outputs by its states and continuous inputs.
class FmuEquations {
 public:
  FmuEquations(OperatingPoint& point, sim::PartId id)
      : point_(point),
        id_(id),
        facts_(point.prepared.assembly.fmus.at(id)),
        model_(facts_.part->model()),
        live_(dynamic_cast<fmu::Callable&>(*facts_.part)),
        variables_(live_.variables()) {
    for (const std::size_t derivative : model_.derivatives) {
      for (const Element rate : variables_.elements(derivative)) {
        rates_.push_back(rate);
        if (const auto state = variables_[derivative].derivative_of)
          states_.push_back({*state, rate.index});
      }
    }
    const sim::Interface& interface = facts_.part->interface();
    for (std::uint32_t port = 0; port < interface.inputs.size(); ++port) {
      if (!is_smooth(variables_[live_.input_element(port).variable])) continue;
      input_ports_.push_back(port);
      inputs_.push_back(live_.input_element(port));
    }
    for (std::uint32_t port = 0; port < interface.outputs.size(); ++port) {
      if (!is_smooth(variables_[live_.output_element(port).variable])) continue;
      output_ports_.push_back(port);
      outputs_.push_back(live_.output_element(port));
    }
  }

  bool add_to(LinearPart& part) {
    const bool is_exchanged = facts_.kind == fmi::Kind::model_exchange;
    std::optional<Matrix> slopes = is_exchanged ? of_live_equations() : of_second_instance();
    part.method = is_exchanged ? "differences of its equations"
                               : "differences of its equations, in a second instance";
    part.model.precision = has_singles() ? 1e-4 : linear::precision_of_differences;
    // Not every FMU that offers them has them right, and a refusal ends the instance.
    const bool is_needed_later = is_exchanged && facts_.part->next_event() != sim::Time::never();
    const std::optional<Matrix> offered =
        is_needed_later ? std::nullopt : directional_derivatives();
    if (offered && (!slopes || (*offered - *slopes).norm() <= 1e-6 * slopes->norm())) {
      slopes = offered;
      part.method = "its directional derivatives";
      part.model.precision = 0;
    } else if (offered) {
      part.method += ", which its directional derivatives contradict";
    }
    if (!slopes) {
      part = outline_of(point_, id_);
      return false;
    }
    if (!is_exchanged)
      part.assumptions.push_back(part.model.name + " integrates its equations exactly");
    enter(*slopes, part.model);
    return true;
  }

 private:
  bool has_singles() const {
    const auto is_single = [&](Element element) {
      return variables_[element.variable].type == fmi::Type::float32;
    };
    return std::ranges::any_of(inputs_, is_single) || std::ranges::any_of(outputs_, is_single);
  }

  void enter(const Matrix& slopes, linear::Part& model) const {
    std::vector<linear::Cell> rows;
    const sim::Continuous* side = facts_.part->continuous();
    for (std::size_t i = 0; i < rates_.size(); ++i) {
      const std::string name = side != nullptr ? side->state_name(i) : variables_.name(states_[i]);
      rows.push_back(model.add_cell(point_.network().qualified(id_, name)));
    }
    std::vector<linear::Cell> columns = rows;
    for (const std::uint32_t port : input_ports_) columns.push_back(model.inputs[port]);
    for (const std::uint32_t port : output_ports_) rows.push_back(model.outputs[port]);
    model.rates = linear::map_of(slopes, rows, columns);
    model.flow.assign(model.rates.begin() + std::ssize(rates_), model.rates.end());
    model.rates.resize(rates_.size());
  }

  /// The instance stands at the point, but for its states.
  std::optional<Matrix> differences_of(sim::Part& part, std::vector<double> point) const {
    auto& fmu = dynamic_cast<fmu::Callable&>(part);
    sim::Continuous* side = part.continuous();
    const std::size_t count = rates_.size();
    Numbers states(fmu, side != nullptr ? std::vector<Element>() : states_);
    Numbers rates(fmu, side != nullptr ? std::vector<Element>() : rates_);
    Numbers inputs(fmu, inputs_);
    Numbers outputs(fmu, outputs_);
    std::vector<double> scales = side != nullptr ? side->shape().nominal : std::vector<double>();
    for (double& scale : scales) scale = std::isnormal(scale) ? std::abs(scale) : 1;
    if (!inputs.append_to(point)) return std::nullopt;
    scales.resize(point.size(), 1);
    const auto evaluate = [&](std::vector<double> at) -> std::optional<std::vector<double>> {
      std::vector<double> results(side != nullptr ? count : 0);
      const std::array<Call, 2> exchange = {Call::on_reals(Op::set_states, at.data(), count),
                                            Call::on_reals(Op::get_rates, results.data(), count)};
      if (inputs.set(std::span(at).subspan(count)) && states.set(at) &&
          (results.empty() || fmu.call(exchange)) && rates.append_to(results) &&
          outputs.append_to(results))
        return results;
      return std::nullopt;
    };
    return linear::differences(evaluate, point, scales);
  }

  std::optional<Matrix> of_live_equations() const {
    sim::Continuous& side = *facts_.part->continuous();
    std::vector<double> states(rates_.size());
    side.get_states(states.data());
    return side.compute_outputs() ? differences_of(*facts_.part, states) : std::nullopt;
  }

  /// A Co-Simulation FMU cannot be given other states while it runs. A second instance can: by
  /// Model Exchange if it has that, and else while it initialises.
  std::optional<Matrix> of_second_instance() const {
    const bool can_exchange = model_.interface(fmi::Kind::model_exchange).has_value();
    const bool can_start =
        model_.version > 1 && !states_.empty() && std::ranges::all_of(states_, [&](Element state) {
          return variables_[state.variable].is_settable;
        });
    std::vector<double> states;
    if (states_.size() != rates_.size() || !(can_exchange || can_start) ||
        !Numbers(live_, states_).append_to(states))
      return std::nullopt;
    const std::unique_ptr<sim::Part> twin = second_instance(can_exchange);
    if (!twin) return std::nullopt;
    if (sim::Continuous* side = twin->continuous()) {
      if (!twin->begin() || !settle_alone(*twin, point_.now)) return std::nullopt;
      side->set_point(point_.seconds(), states.data());
      if (!settle_alone(*twin, point_.now)) return std::nullopt;
    }
    return differences_of(*twin, states);
  }

  std::unique_ptr<sim::Part> second_instance(bool exchanges) const {
    const Description& description = point_.prepared.description;
    PartDescription part = description.parts[id_];
    part.fmu.interface = name_of(exchanges ? fmi::Kind::model_exchange : facts_.kind);
    part.fmu.step.reset();
    const sim::Interface& interface = facts_.part->interface();
    std::vector<std::string> tapped;
    tapped.reserve(interface.outputs.size());
    for (const sim::Port& port : interface.outputs) tapped.push_back(port.name);
    Selection selection({});
    std::unique_ptr<fmu::FmuPart> twin =
        load_fmu(part, description, tapped, selection, [](const base::Diagnostic&) {}).part;
    sim::RunContext context = point_.context;
    context.start = point_.now;
    if (!twin->configure(context)) return nullptr;
    for (std::uint32_t port = 0; port < interface.inputs.size(); ++port) {
      if (const auto wire = point_.network().driver({id_, port}))
        twin->set_input(port, point_.network().offered(*wire));
    }
    return twin->initialise() ? std::move(twin) : nullptr;
  }

  /// An output that is a state or an input is not asked about.
  std::optional<Matrix> directional_derivatives() const {
    if (!model_.interface(facts_.kind).value_or(fmi::Capabilities{}).has_directional_derivatives ||
        states_.size() != rates_.size() || rates_.empty() || has_singles())
      return std::nullopt;
    std::vector<Element> knowns = states_;
    knowns.insert(knowns.end(), inputs_.begin(), inputs_.end());
    Matrix slopes(rates_.size() + outputs_.size(), knowns.size());
    std::vector<fmi::Reference> references;
    std::vector<std::size_t> rows;
    for (std::size_t row = 0; row < slopes.rows(); ++row) {
      const Element unknown = row < rates_.size() ? rates_[row] : outputs_[row - rates_.size()];
      const fmi::Variable& about = variables_[unknown.variable];
      const auto same = std::ranges::find_if(knowns, [&](Element known) {
        return variables_[known.variable].reference == about.reference &&
               known.index == unknown.index;
      });
      if (same != knowns.end()) {
        slopes(row, same - knowns.begin()) = 1;
        continue;
      }
      if (row >= rates_.size() && about.causality != fmi::Causality::output) return std::nullopt;
      if (unknown.index == 0) references.push_back(about.reference);
      rows.push_back(row);
    }
    const auto unknown_count = static_cast<std::uint32_t>(references.size());
    for (const Element known : knowns) {
      if (known.index == 0) references.push_back(variables_[known.variable].reference);
    }
    for (std::size_t column = 0; column < knowns.size() && !rows.empty(); ++column) {
      std::vector<double> values(1 + knowns.size() + rows.size());
      values[0] = static_cast<double>(knowns.size());
      values[1 + column] = 1;
      const Call call = {Op::get_directional_derivative,
                         fmi::Type::float64,
                         unknown_count,
                         references,
                         values.data(),
                         values.size()};
      if (!live_.call({&call, 1})) return std::nullopt;
      for (std::size_t i = 0; i < rows.size(); ++i)
        slopes(rows[i], column) = values[1 + knowns.size() + i];
    }
    return slopes.is_finite() ? std::optional(slopes) : std::nullopt;
  }

  OperatingPoint& point_;
  sim::PartId id_;
  const FmuFacts& facts_;
  const fmi::ModelDescription& model_;
  fmu::Callable& live_;
  const fmu::Variables& variables_;
  std::vector<Element> states_;  ///< Those that the description names.
  std::vector<Element> rates_;
  std::vector<Element> inputs_;
  std::vector<Element> outputs_;
  std::vector<std::uint32_t> input_ports_;
  std::vector<std::uint32_t> output_ports_;
};

}  // namespace

bool add_fmu_equations(OperatingPoint& point, sim::PartId id, LinearPart& part) {
  return FmuEquations(point, id).add_to(part);
}

}  // namespace looprig::rig
