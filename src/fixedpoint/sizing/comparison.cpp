#include "fixedpoint/sizing/comparison.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "fixedpoint/native/netlist_runner.hpp"

namespace looprig::fixedpoint {
namespace {

constexpr std::int64_t block = 512;
constexpr std::int64_t most_stretches = 400;

/// `encode` and `decode`, with the scaling worked out once.
class Codec {
 public:
  explicit Codec(Format format)
      : format_(format),
        scale_(std::ldexp(1, format.fraction)),
        quantum_(std::ldexp(1, -format.fraction)),
        safe_(format.kind == Format::Kind::fixed ? std::ldexp(1, std::min(format.width, 52) - 1) - 1
                                                 : 0) {}

  /// Sets `is_clipped` if the value is beyond the end of the format.
  std::int64_t word_of(double value, bool& is_clipped) const {
    const double scaled = value * scale_;
    if (!(std::abs(scaled) < safe_)) {
      is_clipped = is_clipped || !(holds(format_, value) || holds(format_, value - quantum_ / 2));
      return static_cast<std::int64_t>(encode(format_, value));
    }
    const auto whole = static_cast<std::int64_t>(scaled);
    return whole + static_cast<std::int64_t>(2 * (scaled - static_cast<double>(whole)));
  }

  double value_of(std::int64_t word) const {
    return format_.kind == Format::Kind::fixed ? static_cast<double>(word) * quantum_
                                               : decode(format_, word);
  }

 private:
  Format format_;
  double scale_;
  double quantum_;
  double safe_;
};

/// Follows one output through a scenario.
class Tracker {
 public:
  Tracker(double period, std::int64_t steps)
      : period_(period), stretch_length_((steps + most_stretches - 1) / most_stretches) {}

  void take(std::int64_t step, double reference, double value) {
    if (step == 0) before_ = current_ = reference;
    if (pending_ > deviation_.error_between_jumps) judge(reference);
    const double error = difference(value, reference);
    before_ = current_;
    current_ = reference;
    value_ = value;
    pending_ = std::isnan(error) ? Bounds().max : std::abs(error);
    if (pending_ > deviation_.error) {
      deviation_.error = pending_;
      deviation_.step = step;
    }
    if (step == stretch_end_) {
      deviation_.stretches.push_back({step, {reference, reference}, {error, error}});
      stretch_end_ += stretch_length_;
    }
    Stretch& stretch = deviation_.stretches.back();
    extend(stretch.reference, reference);
    extend(stretch.error, error);
  }

  Deviation result() {
    if (pending_ > deviation_.error_between_jumps) judge(current_);
    return std::move(deviation_);
  }

 private:
  static void extend(Bounds& bounds, double value) {
    if (value < bounds.min) bounds.min = value;
    if (value > bounds.max) bounds.max = value;
  }

  double difference(double a, double b) const {
    const double plain = a - b;
    return period_ > 0 && 2 * std::abs(plain) > period_ ? std::remainder(plain, period_) : plain;
  }

  /// Judges the current step, now that the next is known. Beside a jump of the reference, the value
  /// may be that of the jump's other side.
  void judge(double after) {
    constexpr double abruptness = 16;
    const double rise_before = std::abs(difference(current_, before_));
    const double rise_after = std::abs(difference(after, current_));
    const double slope = std::min(rise_before, rise_after);
    double error = pending_;
    if (std::max(rise_before, rise_after) > abruptness * slope) {
      const double other_side = rise_after > rise_before ? after : before_;
      const double distance = std::abs(difference(value_, other_side));
      if (abruptness * distance < error) error = std::max(distance - 2 * slope, 0.0);
    }
    deviation_.error_between_jumps = std::max(deviation_.error_between_jumps, error);
  }

  double period_;
  std::int64_t stretch_length_;
  std::int64_t stretch_end_ = 0;
  double before_ = 0;
  double current_ = 0;
  double value_ = 0;
  double pending_ = 0;
  Deviation deviation_;
};

std::vector<NodeId> output_nodes(const Kernel& kernel) {
  std::vector<NodeId> nodes;
  nodes.reserve(kernel.outputs.size());
  for (const Output& output : kernel.outputs) nodes.push_back(output.node);
  return nodes;
}

std::vector<Word> parameter_words(const Kernel& kernel, const Netlist& netlist,
                                  const Scenario& scenario) {
  std::vector<Word> words;
  for (const double value : parameter_values(kernel, scenario.tunables)) {
    words.push_back(encode(netlist.parameters[words.size()].format, value));
  }
  return words;
}

Comparison run_both(const Kernel& kernel, native::KernelRunner& reference, const Netlist& netlist,
                    native::NetlistRunner& design, const Scenario& scenario) {
  const std::size_t input_count = netlist.inputs.size();
  const std::size_t output_count = netlist.outputs.size();
  std::vector<Tracker> trackers;
  trackers.reserve(output_count);
  for (const Output& output : kernel.outputs) trackers.emplace_back(output.period, scenario.steps);
  std::vector<double> expected(block * output_count);
  std::vector<std::int64_t> inputs(block * input_count);
  std::vector<std::int64_t> outputs(block * output_count);

  std::set<std::size_t> clipped;

  reference.start(scenario);
  design.start(parameter_words(kernel, netlist, scenario));
  for (std::int64_t first = 0; first < scenario.steps; first += block) {
    const auto count = static_cast<std::size_t>(std::min(block, scenario.steps - first));
    reference.advance(count, expected.data());
    for (std::size_t input = 0; input < input_count; ++input) {
      const Codec codec(netlist.inputs[input].format);
      bool is_clipped = false;
      for (std::size_t at = input; at < count * input_count; at += input_count) {
        inputs[at] = codec.word_of(reference.inputs()[at], is_clipped);
      }
      if (is_clipped) clipped.insert(input);
    }
    design.advance(count, inputs.data(), outputs.data());
    for (std::size_t output = 0; output < output_count; ++output) {
      const Codec codec(netlist.outputs[output].format);
      std::int64_t step = first;
      for (std::size_t at = output; at < count * output_count; at += output_count) {
        trackers[output].take(step++, expected[at], codec.value_of(outputs[at]));
      }
    }
  }
  Comparison comparison = {
      scenario.name, scenario.steps, {}, design.overflows(), {clipped.begin(), clipped.end()}};
  for (Tracker& tracker : trackers) comparison.outputs.push_back(tracker.result());
  return comparison;
}

}  // namespace

Referee::Referee(native::Compiler& compiler, const Kernel& kernel)
    : compiler_(&compiler), kernel_(&kernel), reference_(compiler, kernel, output_nodes(kernel)) {}

std::vector<Comparison> Referee::compare(const Netlist& netlist,
                                         std::span<const Scenario> scenarios) {
  native::NetlistRunner design(*compiler_, netlist);
  std::vector<Comparison> comparisons;
  for (const Scenario& scenario : scenarios) {
    comparisons.push_back(run_both(*kernel_, reference_, netlist, design, scenario));
  }
  return comparisons;
}

std::vector<Comparison> compare(const Kernel& kernel, const Netlist& netlist,
                                std::span<const Scenario> scenarios) {
  native::Compiler compiler;
  return Referee(compiler, kernel).compare(netlist, scenarios);
}

}  // namespace looprig::fixedpoint
