#include "fixedpoint/kernel.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace looprig::fixedpoint {
namespace {

double interpolate(const std::vector<double>& values, double position) {
  if (!(position > 0)) return values.front();
  if (position >= static_cast<double>(values.size() - 1)) return values.back();
  const auto below = static_cast<std::size_t>(position);
  const double share = position - static_cast<double>(below);
  return values[below] + share * (values[below + 1] - values[below]);
}

double fraction(double value) {
  const double rest = value - std::floor(value);
  return rest < 1 ? rest : 0;
}

bool kinds_fit(const Node& node, const std::vector<Node>& nodes) {
  using enum Operation;
  const auto kind = [&](std::size_t operand) { return nodes[node.operands[operand]].kind; };
  const Operation operation = node.operation;
  if (arity(operation) == 0) return true;
  if (operation == floor) return kind(0) == Kind::real && node.kind == Kind::integer;
  if (operation == convert) return kind(0) < node.kind;
  if (operation == rom) return kind(0) == Kind::integer;
  if (operation == select) {
    return kind(0) == Kind::boolean && kind(1) == node.kind && kind(2) == node.kind;
  }
  if (arity(operation) == 2 && kind(0) != kind(1)) return false;
  if (operation >= less && operation <= equal) return node.kind == Kind::boolean;
  if (kind(0) != node.kind) return false;
  if (operation >= logical_not && operation <= logical_or) return node.kind == Kind::boolean;
  return operation <= max ? node.kind != Kind::boolean : node.kind == Kind::real;
}

void require(bool holds, std::string_view rule, std::size_t where) {
  if (!holds) throw std::logic_error(fmt::format("invalid kernel: {} ({})", rule, where));
}

template <class Port>
bool names_port(const Node& node, const std::vector<Port>& ports) {
  return node.index < ports.size() && ports[node.index].kind == node.kind;
}

bool index_fits(const Kernel& kernel, const Node& node, bool setup) {
  switch (node.operation) {
    case Operation::input: return !setup && names_port(node, kernel.inputs);
    case Operation::state: return !setup && names_port(node, kernel.registers);
    case Operation::parameter:
      return setup ? names_port(node, kernel.tunables) : names_port(node, kernel.parameters);
    case Operation::rom:
    case Operation::table:
      return !setup && node.index < kernel.tables.size() &&
             !kernel.tables[node.index].values.empty();
    default: return true;
  }
}

void verify_nodes(const Kernel& kernel, const std::vector<Node>& nodes, bool setup) {
  for (std::size_t id = 0; id < nodes.size(); ++id) {
    const Node& node = nodes[id];
    for (int k = 0; k < arity(node.operation); ++k) {
      require(node.operands[k] < id, "an operand does not come before its node", id);
    }
    require(kinds_fit(node, nodes), "the kinds of a node's operands do not fit", id);
    require(index_fits(kernel, node, setup), "a node names no fitting port or table", id);
    require(std::isfinite(node.value), "a constant is not finite", id);
  }
}

std::string print_nodes(const std::vector<Node>& nodes) {
  static constexpr std::array<std::string_view, 3> kinds = {"boolean", "integer", "real"};
  std::string text;
  for (std::size_t id = 0; id < nodes.size(); ++id) {
    const Node& node = nodes[id];
    text += fmt::format("  %{}: {} = {}", id, kinds[static_cast<std::size_t>(node.kind)],
                        name_of(node.operation));
    if (node.operation == Operation::constant) {
      text += fmt::format(" {}", node.value);
    } else if (arity(node.operation) == 0 || node.operation >= Operation::rom) {
      text += fmt::format("[{}]", node.index);
    }
    for (int k = 0; k < arity(node.operation); ++k) text += fmt::format(" %{}", node.operands[k]);
    text += node.name.empty() ? "\n" : fmt::format("  # {}\n", node.name);
  }
  return text;
}

/// Moves `cursor` to the last point that is not after `time`, or to the first.
void seek(const Waveform& waveform, double time, std::size_t& cursor) {
  if (waveform.times[cursor] > time) cursor = 0;
  while (cursor + 1 < waveform.times.size() && waveform.times[cursor + 1] <= time) ++cursor;
}

double held_mean(const Waveform& waveform, std::size_t point, double from, double length) {
  const double end = from + length;
  double sum = waveform.values[point];
  for (++point; point < waveform.times.size() && waveform.times[point] < end; ++point) {
    const double rest = std::min((end - waveform.times[point]) / length, 1.0);
    sum += rest * (waveform.values[point] - waveform.values[point - 1]);
  }
  return std::clamp(sum, 0.0, 1.0);
}

}  // namespace

std::string_view name_of(Operation operation) {
  static constexpr std::array<std::string_view, 29> names = {
      "constant", "input",  "parameter", "state",   "negate", "abs",        "add",   "subtract",
      "multiply", "divide", "min",       "max",     "sqrt",   "exp",        "log",   "sin",
      "cos",      "wrap",   "floor",     "convert", "less",   "less_equal", "equal", "not",
      "and",      "or",     "select",    "rom",     "table"};
  return names.at(static_cast<std::size_t>(operation));
}

double evaluate(const Node& node, std::span<const Table> tables, double a, double b, double c) {
  constexpr double turn = 2 * std::numbers::pi;
  switch (node.operation) {
    case Operation::negate: return -a;
    case Operation::abs: return std::abs(a);
    case Operation::add: return a + b;
    case Operation::subtract: return a - b;
    case Operation::multiply: return a * b;
    case Operation::divide:
      if (b == 0) return 0;
      return node.kind == Kind::integer ? std::trunc(a / b) : a / b;
    case Operation::min: return std::min(a, b);
    case Operation::max: return std::max(a, b);
    case Operation::sqrt: return a < 0 ? 0 : std::sqrt(a);
    case Operation::exp: return std::exp(a);
    case Operation::log: return a <= 0 ? 0 : std::log(a);
    case Operation::sin: return std::sin(turn * fraction(a));
    case Operation::cos: return std::cos(turn * fraction(a));
    case Operation::wrap: return fraction(a);
    case Operation::floor: return std::floor(a);
    case Operation::convert: return a;
    case Operation::less: return a < b ? 1 : 0;
    case Operation::less_equal: return a <= b ? 1 : 0;
    case Operation::equal: return a == b ? 1 : 0;
    case Operation::logical_not: return a == 0 ? 1 : 0;
    case Operation::logical_and: return a != 0 && b != 0 ? 1 : 0;
    case Operation::logical_or: return a != 0 || b != 0 ? 1 : 0;
    case Operation::select: return a != 0 ? b : c;
    case Operation::rom: return interpolate(tables[node.index].values, std::floor(a));
    case Operation::table: return interpolate(tables[node.index].values, a);
    default: return node.value;
  }
}

std::vector<double> parameter_values(const Kernel& kernel, std::span<const double> tunables) {
  std::vector<double> parameters;
  if (tunables.empty()) {
    for (const Parameter& parameter : kernel.parameters) parameters.push_back(parameter.value);
    return parameters;
  }
  std::vector<double> values(kernel.setup.size());
  for (std::size_t id = 0; id < values.size(); ++id) {
    const Node& node = kernel.setup[id];
    const auto& [a, b, c] = node.operands;
    values[id] = node.operation == Operation::parameter
                     ? tunables[node.index]
                     : evaluate(node, {}, values[a], values[b], values[c]);
  }
  for (const Parameter& parameter : kernel.parameters) {
    parameters.push_back(values[parameter.source]);
  }
  return parameters;
}

void verify(const Kernel& kernel) {
  verify_nodes(kernel, kernel.nodes, false);
  verify_nodes(kernel, kernel.setup, true);
  for (const Output& output : kernel.outputs) {
    require(output.node < kernel.nodes.size(), "an output has no node", output.node);
  }
  for (const Register& stored : kernel.registers) {
    require(stored.next < kernel.nodes.size() && kernel.nodes[stored.next].kind == stored.kind,
            "a register has no next value of its kind", stored.next);
    require(!stored.wraps || kernel.nodes[stored.next].operation == Operation::wrap,
            "an angle is not wrapped", stored.next);
  }
  for (const Parameter& parameter : kernel.parameters) {
    require(kernel.tunables.empty() || parameter.source < kernel.setup.size(),
            "a parameter has no source", parameter.source);
  }
}

std::string print(const Kernel& kernel) {
  std::string text = fmt::format("kernel {}, step {} s\n", kernel.name, kernel.step);
  if (!kernel.setup.empty()) text += "setup\n" + print_nodes(kernel.setup);
  for (const Parameter& parameter : kernel.parameters) {
    text +=
        fmt::format("parameter {} = %{} = {}\n", parameter.name, parameter.source, parameter.value);
  }
  text += "step\n" + print_nodes(kernel.nodes);
  for (const Output& output : kernel.outputs) {
    text += fmt::format("output {} = %{}\n", output.name, output.node);
  }
  for (const Register& stored : kernel.registers) {
    text += fmt::format("register {} = %{}, from {}\n", stored.name, stored.next, stored.start);
  }
  return text;
}

Stimulus::Stimulus(const Kernel& kernel, const Scenario& scenario)
    : kernel_(&kernel), scenario_(&scenario), cursors_(kernel.inputs.size()) {
  for (const Input& input : kernel.inputs) values_.push_back(input.start);
}

std::span<const double> Stimulus::at(std::int64_t step) {
  const double length = kernel_->step > 0 ? kernel_->step : 1;
  const double time = static_cast<double>(step) * length;
  for (std::size_t k = 0; k < std::min(values_.size(), scenario_->inputs.size()); ++k) {
    const Waveform& waveform = scenario_->inputs[k];
    if (waveform.times.empty()) continue;
    std::size_t& point = cursors_[k];
    // A jump that is meant for this step's time must not be missed by a rounding.
    seek(waveform, time + 1e-6 * length, point);
    const Input& input = kernel_->inputs[k];
    values_[k] = waveform.values[point];
    if (input.averaged) {
      values_[k] = held_mean(waveform, point, time, length);
    } else if (input.kind == Kind::real && point + 1 < waveform.times.size() &&
               time > waveform.times[point]) {
      values_[k] += (waveform.values[point + 1] - waveform.values[point]) *
                    (time - waveform.times[point]) /
                    (waveform.times[point + 1] - waveform.times[point]);
    }
  }
  return values_;
}

Evaluator::Evaluator(const Kernel& kernel, std::span<const double> tunables)
    : kernel_(&kernel),
      parameters_(parameter_values(kernel, tunables)),
      values_(kernel.nodes.size()) {
  for (const Register& stored : kernel.registers) registers_.push_back(stored.start);
}

void Evaluator::step(std::span<const double> inputs) {
  for (std::size_t id = 0; id < values_.size(); ++id) {
    const Node& node = kernel_->nodes[id];
    const auto& [a, b, c] = node.operands;
    switch (node.operation) {
      case Operation::constant: values_[id] = node.value; break;
      case Operation::input: values_[id] = inputs[node.index]; break;
      case Operation::parameter: values_[id] = parameters_[node.index]; break;
      case Operation::state: values_[id] = registers_[node.index]; break;
      case Operation::add: values_[id] = values_[a] + values_[b]; break;
      case Operation::subtract: values_[id] = values_[a] - values_[b]; break;
      case Operation::multiply: values_[id] = values_[a] * values_[b]; break;
      default: values_[id] = evaluate(node, kernel_->tables, values_[a], values_[b], values_[c]);
    }
  }
  for (std::size_t k = 0; k < registers_.size(); ++k) {
    registers_[k] = values_[kernel_->registers[k].next];
  }
}

}  // namespace looprig::fixedpoint
