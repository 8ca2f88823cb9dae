#include "fixedpoint/native/kernel_runner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

namespace looprig::fixedpoint::native {
namespace {

using Value = Body::Value;

double evaluate_node(const Kernel* kernel, std::uint64_t id, double operand) {
  return evaluate(kernel->nodes[id], kernel->tables, operand);
}

/// Memory starts with the registers, and the parameters follow.
std::size_t parameter_offset(const Kernel& kernel, std::size_t index) {
  return (kernel.registers.size() + index) * sizeof(double);
}

class Writer {
 public:
  explicit Writer(const Kernel& kernel) : kernel_(kernel) {}

  Body write(const std::vector<NodeId>& recorded) && {
    body_.reserve(parameter_offset(kernel_, kernel_.parameters.size()));
    std::vector<std::vector<std::size_t>> columns(kernel_.nodes.size());
    for (std::size_t at = 0; at < recorded.size(); ++at) columns[recorded[at]].push_back(at);
    for (NodeId id = 0; id < kernel_.nodes.size(); ++id) {
      values_.push_back(value_of(id));
      for (const std::size_t column : columns[id]) {
        body_.store(values_[id], Area::out, column * sizeof(double));
      }
    }
    for (std::size_t at = 0; at < kernel_.registers.size(); ++at) {
      body_.store(values_[kernel_.registers[at].next], Area::memory, at * sizeof(double));
    }
    return std::move(body_);
  }

 private:
  Value number(double value) { return body_.literal("double", spelling_of(value)); }
  Value binary(const std::string& name, Value a, Value b) {
    return body_.emit("double", name + " #0, $1", {a, b});
  }
  Value intrinsic(const std::string& name, Value a) {
    return body_.emit("double", "call double @llvm." + name + ".f64(#0)", {a});
  }
  /// `yes` if a and b stand in that relation, else `no`.
  Value choose(const std::string& relation, Value a, Value b, Value yes, Value no) {
    const Value holds = body_.emit("i1", "fcmp " + relation + " #0, $1", {a, b});
    return body_.emit("double", "select #0, #1, #2", {holds, yes, no});
  }

  Value entry(const Table& table, Value index) {
    const Value last = number(static_cast<double>(table.values.size() - 1));
    index = choose("ogt", index, number(0), index, number(0));
    index = choose("olt", index, last, index, last);
    return body_.element("double", table.values.data(),
                         body_.emit("i64", "fptosi #0 to i64", {index}));
  }

  Value called(NodeId id, Value operand) {
    return body_.emit(
        "double",
        fmt::format(
            "call double inttoptr (i64 {} to double (i64, i64, double)*)(i64 {}, i64 {}, #0)",
            reinterpret_cast<std::uintptr_t>(&evaluate_node),
            reinterpret_cast<std::uintptr_t>(&kernel_), id),
        {operand});
  }

  Value source(const Node& node) {
    switch (node.operation) {
      case Operation::input: return body_.load("double", Area::in, node.index * sizeof(double));
      case Operation::state: return body_.load("double", Area::memory, node.index * sizeof(double));
      case Operation::parameter:
        return body_.load("double", Area::memory, parameter_offset(kernel_, node.index));
      default: return number(node.value);
    }
  }

  Value value_of(NodeId id) {
    const Node& node = kernel_.nodes[id];
    const int count = arity(node.operation);
    if (count == 0) return source(node);
    const Value a = values_[node.operands[0]];
    const Value b = values_[node.operands[std::min(count - 1, 1)]];
    const Value zero = number(0);
    const Value one = number(1);
    switch (node.operation) {
      case Operation::negate: return body_.emit("double", "fneg #0", {a});
      case Operation::abs: return intrinsic("fabs", a);
      case Operation::add: return binary("fadd", a, b);
      case Operation::subtract: return binary("fsub", a, b);
      case Operation::multiply: return binary("fmul", a, b);
      case Operation::divide: {
        const Value quotient = binary("fdiv", a, b);
        return choose("oeq", b, zero, zero,
                      node.kind == Kind::integer ? intrinsic("trunc", quotient) : quotient);
      }
      case Operation::min: return choose("olt", b, a, b, a);
      case Operation::max: return choose("olt", a, b, b, a);
      case Operation::sqrt: return intrinsic("sqrt", choose("olt", a, zero, zero, a));
      case Operation::wrap: {
        const Value rest = binary("fsub", a, intrinsic("floor", a));
        return choose("olt", rest, one, rest, zero);
      }
      case Operation::floor: return intrinsic("floor", a);
      case Operation::convert: return a;
      case Operation::less: return choose("olt", a, b, one, zero);
      case Operation::less_equal: return choose("ole", a, b, one, zero);
      case Operation::equal: return choose("oeq", a, b, one, zero);
      case Operation::logical_not: return choose("oeq", a, zero, one, zero);
      case Operation::logical_and: return choose("une", a, zero, b, zero);
      case Operation::logical_or: return choose("une", a, zero, one, b);
      case Operation::select: return choose("une", a, zero, b, values_[node.operands[2]]);
      case Operation::rom: return entry(kernel_.tables[node.index], a);
      default: return called(id, a);
    }
  }

  const Kernel& kernel_;
  Body body_;
  std::vector<Value> values_;
};

}  // namespace

std::string spelling_of(double value) {
  return fmt::format("0x{:016X}", std::bit_cast<std::uint64_t>(value));
}

KernelRunner::KernelRunner(Compiler& compiler, const Kernel& kernel,
                           const std::vector<NodeId>& recorded)
    : kernel_(&kernel),
      loop_(compiler.compile(Writer(kernel).write(recorded), kernel.inputs.size() * sizeof(double),
                             recorded.size() * sizeof(double))) {}

void KernelRunner::start(const Scenario& scenario) {
  memory_ = Memory(loop_.memory_bytes);
  for (std::size_t at = 0; at < kernel_->registers.size(); ++at) {
    memory_.set(at * sizeof(double), kernel_->registers[at].start);
  }
  const std::vector<double> parameters = parameter_values(*kernel_, scenario.tunables);
  for (std::size_t at = 0; at < parameters.size(); ++at) {
    memory_.set(parameter_offset(*kernel_, at), parameters[at]);
  }
  stimulus_ = std::make_unique<Stimulus>(*kernel_, scenario);
  step_ = 0;
}

void KernelRunner::advance(std::size_t steps, double* rows) {
  inputs_.resize(steps * kernel_->inputs.size());
  double* next = inputs_.data();
  for (std::size_t row = 0; row < steps; ++row) {
    for (const double value : stimulus_->at(step_++)) *next++ = value;
  }
  loop_.run(memory_, inputs_.data(), rows, steps);
}

}  // namespace looprig::fixedpoint::native
