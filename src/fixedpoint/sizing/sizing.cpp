#include "fixedpoint/sizing/sizing.hpp"

#include <algorithm>
#include <cmath>

#include "fixedpoint/sizing/account.hpp"
#include "fixedpoint/sizing/comparison.hpp"
#include "fixedpoint/sizing/corners.hpp"
#include "fixedpoint/sizing/overrides.hpp"

namespace looprig::fixedpoint {
namespace {

/// The scenarios may use this much of a tolerance. The rest is for stimuli that sizing never saw.
constexpr double aim = 0.5;
constexpr int most_rounds = 8;
/// So many rounds may follow the first design that holds, to reach the aim too.
constexpr int further_rounds = 2;

std::vector<double> output_tolerances(const Study& study) {
  std::vector<double> tolerances = stated_tolerances(study.kernel, study.options);
  for (std::size_t at = 0; at < tolerances.size(); ++at) {
    const Output& output = study.kernel.outputs[at];
    if (tolerances[at] > 0 || study.kernel.nodes[output.node].kind != Kind::real) continue;
    const Bounds seen = study.survey.seen_nominally[output.node];
    const double scale = study.scales.nodes[output.node];
    double span = output.period > 0 ? output.period : seen.max - seen.min;
    // An output that stands still has no span to go by.
    if (span <= 0x1p-36 * scale) span = scale > 0 ? scale : 1;
    tolerances[at] = std::ldexp(span, -study.options.accuracy);
  }
  return tolerances;
}

/// A threshold that is approached slowly turns a small error into a long delay, so a decision gets
/// more bits than an output. The sign of a stored value is decided on all its bits anyway.
double decision_tolerance(const Study& study, const Node& decision) {
  constexpr int further_bits = 3;
  double scale = 0;
  bool is_stored_sign = true;
  for (int at = 0; at < arity(decision.operation); ++at) {
    const Node& operand = study.kernel.nodes[decision.operands[at]];
    is_stored_sign = is_stored_sign && arity(operand.operation) == 0 && operand.value == 0;
    // A far threshold, such as a limit of 1e60, says nothing about the value that it guards.
    if (operand.operation == Operation::constant) continue;
    scale = std::max(scale, study.scales.nodes[decision.operands[at]]);
  }
  const double tolerance =
      std::ldexp(scale, -study.options.accuracy - (is_stored_sign ? 0 : further_bits));
  return decision.operation == Operation::floor ? std::min(tolerance, 0x1p-8) : tolerance;
}

/// Goes on with those of the decisions and the registers, which only guide the first design.
std::vector<double> watched_tolerances(const Study& study, std::vector<double> tolerances) {
  for (std::size_t at = 0; at < tolerances.size(); ++at) {
    if (study.kernel.nodes[study.kernel.outputs[at].node].kind != Kind::real) tolerances[at] = 0;
  }
  const int accuracy = study.options.accuracy;
  for (const Probed::Decision& decision : study.probed.decisions) {
    tolerances.push_back(decision_tolerance(study, study.kernel.nodes[decision.node]));
  }
  for (const double scale : study.scales.registers) {
    tolerances.push_back(std::ldexp(scale, -std::max(accuracy / 2, 4)));
  }
  return tolerances;
}

double usage(double error, double tolerance) {
  if (error == 0) return 0;
  return tolerance > 0 ? error / tolerance : Bounds().max;
}

/// One netlist, and how it fared.
struct Attempt {
  enum class Grade : std::uint8_t { on_aim, within, within_between_jumps, beyond, overflowing };

  Lowered lowered;
  std::vector<Comparison> comparisons;
  std::vector<Accuracy> outputs = {};
  Grade grade = Grade::on_aim;
  double worst = 0;  ///< The largest share of a tolerance that was used between jumps.

  void judge(const std::vector<double>& tolerances) {
    for (const double tolerance : tolerances) outputs.push_back({tolerance});
    double strict = 0;
    bool overflows = false;
    for (const Comparison& comparison : comparisons) {
      overflows = overflows || !comparison.overflows.empty();
      for (std::size_t at = 0; at < outputs.size(); ++at) {
        Accuracy& output = outputs[at];
        output.error = std::max(output.error, comparison.outputs[at].error);
        output.error_between_jumps =
            std::max(output.error_between_jumps, comparison.outputs[at].error_between_jumps);
        strict = std::max(strict, usage(output.error, output.tolerance));
        worst = std::max(worst, usage(output.error_between_jumps, output.tolerance));
      }
    }
    grade = overflows      ? Grade::overflowing
            : worst > 1    ? Grade::beyond
            : strict > 1   ? Grade::within_between_jumps
            : strict > aim ? Grade::within
                           : Grade::on_aim;
  }

  bool holds() const { return grade <= Grade::within_between_jumps; }
  /// A later design is wider, and so has to be clearly better.
  bool beats(const Attempt& earlier) const {
    if (grade != earlier.grade) return grade < earlier.grade;
    return earlier.worst > aim && worst < 0.8 * earlier.worst;
  }
};

class Sizer {
 public:
  Sizer(const Kernel& kernel, std::span<const Scenario> scenarios, const SizingOptions& options)
      : scenarios_(with_corners(kernel, scenarios)),
        study_(study_of(with_ranges(kernel, options), scenarios.size(), options)),
        referee_(compiler_, study_.kernel),
        tolerances_(output_tolerances(study_)),
        guides_(watched_tolerances(study_, tolerances_)),
        headroom_(kernel) {}

  Sized run(const base::Reporter& report) {
    Attempt best = attempt();
    int rounds = 1;
    int rounds_left = study_.options.arithmetic == Arithmetic::fixed ? most_rounds - 1 : 0;
    for (Attempt last = best; best.grade != Attempt::Grade::on_aim; ++rounds) {
      if (best.holds()) rounds_left = std::min(rounds_left, further_rounds);
      if (rounds_left-- == 0) break;
      widen(last, rounds);
      last = attempt();
      if (last.beats(best)) best = last;
    }
    Sized sized = {best.lowered.netlist, study_.options,   values_of(study_, best.lowered),
                   best.outputs,         best.comparisons, rounds,
                   best.holds()};
    for (const Site site : best.lowered.sites)
      sized.overflow_sites.push_back(name_of(study_.kernel, site));
    for (const base::Diagnostic& warning : warnings_about(study_, sized)) {
      sized.notes.push_back(warning.message);
      if (report) report(warning);
    }
    return sized;
  }

 private:
  Study study_of(const Kernel& kernel, std::size_t nominal, const SizingOptions& options) {
    stated_tolerances(kernel, options);  // Refuses a wrong name before the long survey.
    Study study = {kernel,
                   options,
                   pins_of(kernel, options),
                   probe(kernel),
                   proven_bounds(kernel),
                   parameter_bounds(kernel, scenarios_, options.margin)};
    study.survey = survey(compiler_, study.probed, scenarios_, nominal);
    study.scales = scales_of(study.probed, study.survey);
    return study;
  }

  Attempt attempt() {
    const Sensitivities sensitivities =
        sensitivities_of(study_.probed, study_.survey, study_.scales, guides_);
    Plan plan = plan_for(study_, sensitivities, headroom_);
    if (study_.options.arithmetic == Arithmetic::fixed) {
      save_tiles(plan, study_, sensitivities, lower(study_, plan).formats);
    }
    Attempt made = {lower(study_, plan), {}};
    verify(made.lowered.netlist);
    check_pins(values_of(study_, made.lowered));
    made.comparisons = referee_.compare(made.lowered.netlist, scenarios_);
    made.judge(tolerances_);
    return made;
  }

  void widen(const Attempt& last, int round) {
    for (const Comparison& comparison : last.comparisons) {
      for (const std::size_t flag : comparison.overflows) {
        const Site site = last.lowered.sites[flag];
        std::vector<int>& bits = site.role == SizedValue::Role::state    ? headroom_.registers
                                 : site.role == SizedValue::Role::output ? headroom_.outputs
                                                                         : headroom_.nodes;
        bits[site.index] = std::max(bits[site.index], round);
      }
    }
    // A failing output gets the bits that it lacked. Where that was not enough once, a decision
    // is the likely cause, and what feeds that is not known: then everything gets them.
    double largest = 1;
    std::vector<double> factors(guides_.size(), 1);
    for (std::size_t at = 0; at < last.outputs.size(); ++at) {
      const double excess = usage(last.outputs[at].error, tolerances_[at]) / aim;
      if (excess > 1) factors[at] = std::clamp(2 * excess, std::ldexp(1, round), 256.0);
      largest = std::max(largest, factors[at]);
    }
    for (std::size_t at = 0; at < guides_.size(); ++at) {
      guides_[at] /= at < last.outputs.size() && round == 1 ? factors[at] : largest;
    }
  }

  native::Compiler compiler_;
  std::vector<Scenario> scenarios_;
  Study study_;
  Referee referee_;
  std::vector<double> tolerances_;
  std::vector<double> guides_;  ///< What the plan aims at, for each watched value.
  Headroom headroom_;
};

}  // namespace

Sized size(const Kernel& kernel, std::span<const Scenario> scenarios, const SizingOptions& options,
           const base::Reporter& report) {
  check(options);
  if (kernel.nodes.empty()) return {{kernel.name, kernel.step}, options, {}, {}, {}, 0, true};
  std::vector<Scenario> runs;
  std::ranges::copy_if(scenarios, std::back_inserter(runs),
                       [](const Scenario& scenario) { return scenario.steps > 0; });
  if (runs.empty()) {
    if (std::ranges::find(kernel.nodes, Kind::real, &Node::kind) != kernel.nodes.end()) {
      throw base::Error("invalid-sizing", "word lengths need a stimulus of at least one step");
    }
    runs.push_back({"the start values", 1, {}});
  }
  return Sizer(kernel, runs, options).run(report);
}

}  // namespace looprig::fixedpoint
