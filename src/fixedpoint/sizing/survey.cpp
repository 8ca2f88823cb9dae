#include "fixedpoint/sizing/survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "base/diagnostic.hpp"
#include "fixedpoint/native/kernel_runner.hpp"

namespace looprig::fixedpoint {
namespace {

using native::Area;
using native::Body;
using native::Memory;
using Value = Body::Value;

constexpr std::size_t lanes = 8;
constexpr std::size_t vector_bytes = lanes * sizeof(double);
constexpr const char* vector_type = "<8 x double>";
constexpr std::int64_t even_samples = 512;

Value choose(Body& body, const std::string& relation, Value a, Value b, Value yes, Value no) {
  const Value holds = body.emit("<8 x i1>", "fcmp " + relation + " #0, $1", {a, b});
  return body.emit(vector_type, "select #0, #1, #2", {holds, yes, no});
}

/// Keeps the value at `offset` unless `candidate` stands in that relation to it.
void keep_extreme(Body& body, const std::string& relation, Value candidate, std::size_t offset) {
  const Value held = body.load(vector_type, Area::memory, offset);
  body.store(choose(body, relation, candidate, held, candidate, held), Area::memory, offset);
}

/// Memory holds the minimum of each column, and then the maxima.
Body extremes_body(std::size_t columns) {
  Body body;
  body.reserve(2 * columns * sizeof(double));
  for (std::size_t column = 0; column < columns; column += lanes) {
    const Value values = body.load(vector_type, Area::in, column * sizeof(double));
    keep_extreme(body, "olt", values, column * sizeof(double));
    keep_extreme(body, "ogt", values, (columns + column) * sizeof(double));
  }
  return body;
}

/// Carries eight disturbances through the recorded steps by the chain rule. Memory holds three
/// vectors for each register, and then the peak of each watched value.
class TangentWriter {
 public:
  enum Field : std::uint8_t { deviation, steady_error, resonant_error, fields };

  static std::size_t offset_of(std::size_t stored, Field field) {
    return (stored * fields + field) * vector_bytes;
  }
  static std::size_t peak_offset(const Kernel& kernel, std::size_t watched) {
    return offset_of(kernel.registers.size(), deviation) + watched * vector_bytes;
  }

  explicit TangentWriter(const Probed& probed) : probed_(probed), kernel_(probed.kernel) {}

  Body write(std::size_t watched_count) && {
    body_.reserve(peak_offset(kernel_, watched_count));
    for (NodeId id = 0; id < probed_.own_nodes; ++id) tangents_.push_back(tangent_of(id));
    for (const Output& output : kernel_.outputs) watch(tangents_[output.node]);
    for (const Probed::Decision& decision : probed_.decisions) {
      const Node& node = kernel_.nodes[decision.node];
      const Value second = node.operation == Operation::floor ? zero_ : tangents_[node.operands[1]];
      watch(binary("fsub", tangents_[node.operands[0]], second));
    }
    for (std::size_t at = 0; at < kernel_.registers.size(); ++at) watch(disturbed(at));
    return std::move(body_);
  }

 private:
  Value binary(const std::string& name, Value a, Value b) {
    return body_.emit(vector_type, name + " #0, $1", {a, b});
  }

  Value spread(NodeId id) {
    const Node& node = kernel_.nodes[id];
    const Value scalar = node.operation == Operation::constant
                             ? body_.literal("double", native::spelling_of(node.value))
                             : body_.load("double", Area::in, id * sizeof(double));
    const Value first =
        body_.emit(vector_type, "insertelement <8 x double> undef, #0, i32 0", {scalar});
    return body_.emit(vector_type,
                      "shufflevector #0, <8 x double> undef, <8 x i32> zeroinitializer", {first});
  }

  Value tangent_of(NodeId id) {
    const Node& node = kernel_.nodes[id];
    if (node.kind != Kind::real) return zero_;
    if (node.operation == Operation::state) {
      return body_.load(vector_type, Area::memory, offset_of(node.index, deviation));
    }
    if (node.operation == Operation::select) {
      const Value yes = tangents_[node.operands[1]];
      const Value no = tangents_[node.operands[2]];
      return yes == no ? yes : choose(body_, "une", spread(node.operands[0]), zero_, yes, no);
    }
    Value total = zero_;
    for (int at = 0; at < arity(node.operation); ++at) {
      Value term = tangents_[node.operands[at]];
      if (term == zero_) continue;
      const Node& partial = kernel_.nodes[probed_.partials[id][at]];
      if (partial.operation != Operation::constant || partial.value != 1) {
        term = binary("fmul", term, spread(probed_.partials[id][at]));
      }
      total = total == zero_ ? term : binary("fadd", total, term);
    }
    return total;
  }

  Value disturbed(std::size_t stored) {
    const Value next = tangents_[kernel_.registers[stored].next];
    const Value steady = body_.load(vector_type, Area::memory, offset_of(stored, steady_error));
    const Value resonant = body_.load(vector_type, Area::memory, offset_of(stored, resonant_error));
    const Value down = binary("fsub", steady, resonant);
    const Value up = binary("fadd", steady, resonant);
    const Value result = binary("fadd", next, choose(body_, "olt", next, zero_, down, up));
    body_.store(result, Area::memory, offset_of(stored, deviation));
    return result;
  }

  void watch(Value tangent) {
    const Value size = body_.emit(vector_type, "call <8 x double> @llvm.fabs.v8f64(#0)", {tangent});
    keep_extreme(body_, "ogt", size, peak_offset(kernel_, watched_++));
  }

  const Probed& probed_;
  const Kernel& kernel_;
  Body body_;
  Value zero_ = body_.literal(vector_type, "zeroinitializer");
  std::vector<Value> tangents_;
  std::size_t watched_ = 0;
};

/// All nodes, and the first again until the row is whole vectors.
std::vector<NodeId> columns_of(const Kernel& kernel) {
  std::vector<NodeId> columns(kernel.nodes.size());
  std::iota(columns.begin(), columns.end(), 0);
  columns.resize((columns.size() + lanes - 1) / lanes * lanes);
  return columns;
}

class Surveyor {
 public:
  Surveyor(native::Compiler& compiler, const Probed& probed)
      : probed_(probed),
        kernel_(probed.kernel),
        columns_(columns_of(kernel_).size()),
        watched_(kernel_.outputs.size() + probed.decisions.size() + kernel_.registers.size()),
        runner_(compiler, kernel_, columns_of(kernel_)),
        extremes_loop_(compiler.compile(extremes_body(columns_), columns_ * sizeof(double), 0)),
        tangent_loop_(
            compiler.compile(TangentWriter(probed).write(watched_), columns_ * sizeof(double), 0)),
        extremes_(extremes_loop_.memory_bytes),
        sampled_peaks_(probed.own_nodes) {
    const Bounds unbounded;
    for (std::size_t column = 0; column < columns_; ++column) {
      extremes_.set(column * sizeof(double), unbounded.max);
      extremes_.set((columns_ + column) * sizeof(double), unbounded.min);
    }
    for (std::size_t at = 0; at < kernel_.registers.size(); ++at) {
      if (kernel_.registers[at].kind == Kind::real) disturbed_.push_back(at);
    }
    survey_.amplification.assign(kernel_.registers.size(), std::vector<double>(watched_));
  }

  void run(const Scenario& scenario, bool is_nominal) {
    // A block of rows stays in the processor's second cache.
    const auto block =
        static_cast<std::int64_t>(std::clamp<std::size_t>(32768 / columns_, 16, 1024));
    const std::int64_t spacing = std::max<std::int64_t>(scenario.steps / even_samples, 1) | 1;
    rows_.resize(block * columns_);
    std::vector<Memory> tangents = start_tangents();
    runner_.start(scenario);
    for (std::int64_t first = 0; first < scenario.steps; first += block) {
      const std::int64_t count = std::min(block, scenario.steps - first);
      runner_.advance(count, rows_.data());
      extremes_loop_.run(extremes_, rows_.data(), nullptr, count);
      for (Memory& memory : tangents) tangent_loop_.run(memory, rows_.data(), nullptr, count);
      check_finite(scenario, first, count);
      std::set<std::int64_t> kept = rows_of_new_peaks(count);
      for (std::int64_t row = spacing - 1 - first % spacing; row < count; row += spacing) {
        kept.insert(row);
      }
      for (const std::int64_t row : kept) {
        const auto begin = rows_.begin() + static_cast<std::ptrdiff_t>(row * columns_);
        survey_.samples.emplace_back(begin, begin + static_cast<std::ptrdiff_t>(columns_));
      }
    }
    collect(tangents);
    survey_.seen.clear();
    for (const NodeId column : probed_.observed) survey_.seen.push_back(seen(column));
    if (is_nominal) survey_.seen_nominally = survey_.seen;
  }

  Survey result() && { return std::move(survey_); }

 private:
  Bounds seen(NodeId column) {
    return {extremes_.get<double>(column * sizeof(double)),
            extremes_.get<double>((columns_ + column) * sizeof(double))};
  }

  /// Each real register has two lanes.
  std::vector<Memory> start_tangents() const {
    std::vector<Memory> memories;
    for (std::size_t lane = 0; lane < 2 * disturbed_.size(); ++lane) {
      if (lane % lanes == 0) memories.emplace_back(tangent_loop_.memory_bytes);
      const auto field =
          lane % 2 == 0 ? TangentWriter::steady_error : TangentWriter::resonant_error;
      memories.back().set(
          TangentWriter::offset_of(disturbed_[lane / 2], field) + lane % lanes * sizeof(double),
          1.0);
    }
    return memories;
  }

  void collect(std::vector<Memory>& tangents) {
    // A chaotic model amplifies without bound, and then simply gets the widest words.
    constexpr double ceiling = 1e30;
    for (std::size_t lane = 0; lane < 2 * disturbed_.size(); ++lane) {
      for (std::size_t watched = 0; watched < watched_; ++watched) {
        const auto peak = tangents[lane / lanes].get<double>(
            TangentWriter::peak_offset(kernel_, watched) + lane % lanes * sizeof(double));
        double& largest = survey_.amplification[disturbed_[lane / 2]][watched];
        largest = std::max(largest, std::min(peak, ceiling));
      }
    }
  }

  void check_finite(const Scenario& scenario, std::int64_t first, std::int64_t count) {
    constexpr double absurd = 1e150;
    for (NodeId id = 0; id < probed_.own_nodes; ++id) {
      if (kernel_.nodes[id].operation == Operation::constant) continue;
      if (magnitude(seen(probed_.observed[id])) < absurd) continue;
      throw base::Error("diverging-stimulus",
                        fmt::format("{} grows without bound within {} steps of the stimulus {}",
                                    name_of(kernel_, id), first + count, scenario.name))
          .help("the model is unstable there, or the step is too long for it");
    }
  }

  /// Even samples miss a short transient, such as the first rise of a current.
  std::set<std::int64_t> rows_of_new_peaks(std::int64_t count) {
    std::set<std::int64_t> rows;
    for (NodeId id = 0; id < probed_.own_nodes; ++id) {
      const NodeId column = probed_.observed[id];
      const double peak = magnitude(seen(column));
      if (peak <= 1.5 * sampled_peaks_[id]) continue;
      sampled_peaks_[id] = peak;
      std::int64_t row = 0;
      while (row + 1 < count && std::abs(rows_[row * columns_ + column]) < peak) ++row;
      rows.insert(row);
    }
    return rows;
  }

  const Probed& probed_;
  const Kernel& kernel_;
  std::size_t columns_;
  std::size_t watched_;
  native::KernelRunner runner_;
  native::Loop extremes_loop_;
  native::Loop tangent_loop_;
  Memory extremes_;
  std::vector<double> sampled_peaks_;
  std::vector<std::size_t> disturbed_;
  std::vector<double> rows_;
  Survey survey_;
};

}  // namespace

Survey survey(native::Compiler& compiler, const Probed& probed, std::span<const Scenario> scenarios,
              std::size_t nominal) {
  Surveyor surveyor(compiler, probed);
  for (std::size_t at = 0; at < scenarios.size(); ++at) surveyor.run(scenarios[at], at < nominal);
  return std::move(surveyor).result();
}

std::string name_of(const Kernel& kernel, NodeId id) {
  const Node& node = kernel.nodes[id];
  switch (node.operation) {
    case Operation::input: return kernel.inputs[node.index].name;
    case Operation::parameter: return kernel.parameters[node.index].name;
    case Operation::state: return kernel.registers[node.index].name;
    default:
      return node.name.empty() ? fmt::format("{} {}", name_of(node.operation), id) : node.name;
  }
}

}  // namespace looprig::fixedpoint
