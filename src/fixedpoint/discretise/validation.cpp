#include "fixedpoint/discretise/validation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "fixedpoint/discretise/stability.hpp"

namespace looprig::fixedpoint {
namespace {

/// Of nodes to evaluate for one drive, which takes a second or two.
constexpr double most_work = 5e8;
constexpr std::int64_t stability_samples = 200;
/// Root mean square errors, as shares of an output's span.
constexpr double good_enough = 1e-3;
constexpr double inaccurate = 1e-2;
constexpr double astray = 10;

struct Verdict {
  std::vector<Fidelity> outputs;
  double seconds = 0;  ///< How much of the drives was run.
  bool is_cut_short = false;
  bool diverges = false;
  bool faults = false;
  double growth = 0;  ///< Of errors over a whole run, as a logarithm.
  double stable_share = 1;
  bool always_grows = false;
  std::vector<std::string> stiff;

  Fidelity worst() const {
    return outputs.empty() ? Fidelity{}
                           : std::ranges::max(outputs, {}, &Fidelity::root_mean_square);
  }
  double error() const { return diverges ? astray : worst().root_mean_square; }
  /// A mode that grows only in passing, as that of a square root near zero does, does no harm
  /// unless the outputs show it.
  bool is_unstable() const {
    return diverges || (growth > 1 && error() > inaccurate) || (growth > 10 && always_grows);
  }
};

/// One run of a kernel beside its reference.
class Trial {
 public:
  Trial(const Discretised& discretised, const Scenario& scenario, const Reference& reference)
      : discretised_(discretised),
        kernel_(discretised.kernel),
        scenario_(scenario),
        reference_(reference),
        squares_(kernel_.outputs.size()) {
    for (const Output& output : kernel_.outputs) {
      const auto found = reference.outputs.find(output.name);
      const bool is_known = found != reference.outputs.end() && !found->second.empty();
      truths_.push_back(is_known ? &found->second : nullptr);
      const double least = is_known ? std::ranges::min(found->second) : 0;
      const double most = is_known ? std::ranges::max(found->second) : 1;
      const double span = std::max({most - least, 1e-3 * std::abs(most), 1e-9});
      spans_.push_back(output.period > 0 ? output.period : span);
    }
  }

  void run(Verdict& verdict) {
    const auto affordable =
        static_cast<std::int64_t>(most_work / static_cast<double>(kernel_.nodes.size() + 10));
    const std::int64_t steps = std::min(scenario_.steps, affordable);
    verdict.is_cut_short = verdict.is_cut_short || steps < scenario_.steps;
    verdict.seconds = std::max(verdict.seconds, static_cast<double>(steps) * kernel_.step);
    Evaluator evaluator(kernel_);
    Stimulus stimulus(kernel_, scenario_);
    std::int64_t sampled = -1;
    for (std::int64_t step = 0; step < steps && !verdict.diverges; ++step) {
      evaluator.step(stimulus.at(step));
      // Densely at first, to see a fast divergence while its values still mean something.
      if (step - sampled > std::min(sampled / 4, steps / stability_samples)) {
        note_stability(evaluator, step - std::exchange(sampled, step), verdict);
      }
      while (next_ < reference_.times.size() &&
             reference_.times[next_] < (static_cast<double>(step) + 0.5) * kernel_.step) {
        compare(evaluator, verdict);
      }
    }
    const std::size_t last = truths_.size() - 1;
    if (!truths_.empty() && truths_[last] == nullptr &&
        kernel_.outputs[last].name.starts_with(fault_output)) {
      verdict.faults = verdict.faults || evaluator.output(last) != 0;
    }
    verdict.growth = std::max(verdict.growth, growth_);
    verdict.always_grows = verdict.always_grows || 10 * growing_steps_ > 9 * steps;
    for (std::size_t k = 0; k < squares_.size() && next_ > 0; ++k) {
      double& worst = verdict.outputs[k].root_mean_square;
      worst = std::max(worst, std::sqrt(squares_[k] / static_cast<double>(next_)));
    }
  }

 private:
  void note_stability(const Evaluator& evaluator, std::int64_t steps, Verdict& verdict) {
    const Stability stability = stability_at(discretised_, evaluator.values());
    if (stability.growth == 0) return;
    growth_ += stability.growth * static_cast<double>(steps);
    growing_steps_ += steps;
    // Later points may already be far astray.
    if (verdict.stable_share == 1) verdict.stable_share = stability.stable_share;
    if (verdict.stiff.empty()) verdict.stiff = stability.stiff;
  }

  void compare(const Evaluator& evaluator, Verdict& verdict) {
    for (std::size_t k = 0; k < truths_.size(); ++k) {
      if (truths_[k] == nullptr) continue;
      double error = evaluator.output(k) - (*truths_[k])[next_];
      if (kernel_.outputs[k].period > 0) error = std::remainder(error, kernel_.outputs[k].period);
      error = std::abs(error) / spans_[k];
      // A spike at an event may pass, but nothing that large.
      verdict.diverges = verdict.diverges || !(error < 1e9);
      verdict.outputs[k].largest = std::max(verdict.outputs[k].largest, error);
      squares_[k] += error * error;
    }
    ++next_;
  }

  const Discretised& discretised_;
  const Kernel& kernel_;
  const Scenario& scenario_;
  const Reference& reference_;
  std::vector<const std::vector<double>*> truths_;
  std::vector<double> spans_;
  std::vector<double> squares_;
  std::size_t next_ = 0;
  double growth_ = 0;
  std::int64_t growing_steps_ = 0;
};

struct Candidate {
  Discretised discretised;
  Verdict verdict;
};

Candidate attempt(const ir::Program& program, const Discretisation& settings,
                  std::span<const Reference> references, const base::Reporter& warn) {
  Candidate candidate = {discretise(program, settings, warn), {}};
  for (const Output& output : candidate.discretised.kernel.outputs) {
    candidate.verdict.outputs.push_back({output.name});
  }
  for (std::size_t k = 0; k < references.size(); ++k) {
    Trial(candidate.discretised, candidate.discretised.scenarios[k], references[k])
        .run(candidate.verdict);
  }
  candidate.verdict.diverges = candidate.verdict.diverges || candidate.verdict.error() > astray;
  return candidate;
}

void raise_counts(const ir::Program& program, Discretisation& settings,
                  std::span<const Reference> references, Candidate& best) {
  struct Knob {
    int Counts::*count;
    bool applies;
    std::array<int, 3> values;
  };
  const std::array<Knob, 3> knobs = {
      Knob{&Counts::switch_rounds, best.discretised.searches_switches, {3, 5, 8}},
      Knob{&Counts::newton_steps, best.discretised.iterates, {3, 5, 8}},
      Knob{&Counts::microsteps, best.discretised.has_events, {2, 3, 5}}};
  for (const Knob& knob : knobs) {
    for (const int value : knob.values) {
      if (!knob.applies || best.verdict.error() < good_enough) break;
      Discretisation other = settings;
      other.counts.*knob.count = std::max(value, settings.counts.*knob.count);
      Candidate candidate = attempt(program, other, references, {});
      if (candidate.verdict.error() > best.verdict.error() / 2) continue;
      best = std::move(candidate);
      settings = std::move(other);
    }
  }
}

/// Makes the states that are at fault implicit, if that gives a step that is stable and accurate.
void tame_stiff_states(const ir::Program& program, Discretisation& settings,
                       std::span<const Reference> references, Candidate& best) {
  constexpr std::size_t most_states = 6;
  Discretisation other = settings;
  for (Verdict verdict = best.verdict; verdict.is_unstable();) {
    const std::size_t before = other.stiff.size();
    for (const std::string& name : verdict.stiff) {
      if (std::ranges::count(other.stiff, name) == 0) other.stiff.push_back(name);
    }
    if (other.stiff.size() == before || other.stiff.size() > most_states) return;
    Candidate candidate = attempt(program, other, references, {});
    verdict = candidate.verdict;
    if (verdict.is_unstable() || verdict.error() > inaccurate) continue;
    best = std::move(candidate);
    settings = other;
  }
}

/// The next shorter of 1, 2 and 5 times a power of ten.
double round_step_below(double step) {
  const int exponent = static_cast<int>(std::floor(std::log10(step * 0.999)));
  for (const int digit : {5, 2}) {
    const double candidate = std::stod(fmt::format("{}e{}", digit, exponent));
    if (candidate < step * 0.999) return candidate;
  }
  return std::stod(fmt::format("1e{}", exponent));
}

std::string as_option(double step) {
  if (step >= 1e-3) return fmt::format("{:.6g}ms", step * 1e3);
  return step >= 1e-6 ? fmt::format("{:.6g}us", step * 1e6) : fmt::format("{:.6g}ns", step * 1e9);
}

base::Error refusal(const ir::Program& program, Discretisation settings,
                    std::span<const Reference> references, const Candidate& best) {
  constexpr int most_trials = 12;
  Verdict verdict = best.verdict;
  base::Error error("unstable-step", fmt::format("{} is unstable at a step of {}", program.name,
                                                 as_option(settings.step)));
  if (settings.method == Method::euler) {
    error = std::move(error).help("without --method euler, its linear part is stable at any step");
  }
  for (int trial = 0; trial < most_trials; ++trial) {
    // The share was found on a run that had begun to stray, so it tends to be too small.
    const double share =
        verdict.stable_share > 1e-9 ? std::clamp(4 * verdict.stable_share, 1e-3, 1.0) : 0.3;
    const double step = round_step_below(settings.step * share);
    for (Discretisation::Drive& drive : settings.drives) {
      drive.steps =
          std::llround(std::min(static_cast<double>(drive.steps) * settings.step / step, 1e15));
    }
    settings.step = step;
    verdict = attempt(program, settings, references, {}).verdict;
    if (verdict.is_unstable()) continue;
    return std::move(error).help(
        fmt::format("--step {} is stable{}", as_option(step),
                    verdict.is_cut_short
                        ? fmt::format(" over the first {:.2g} s, which were tried", verdict.seconds)
                        : ""));
  }
  error = std::move(error).help("so is every step down to " + as_option(settings.step));
  if (!best.discretised.iterates) return error;
  return std::move(error).help(
      "the model has a nonlinear loop, whose undamped Newton steps may not converge, "
      "as when an input jumps across an exponential diode");
}

}  // namespace

Validated discretise_and_validate(const ir::Program& program, Discretisation settings,
                                  std::span<const Reference> references,
                                  const base::Reporter& warn) {
  Candidate best = attempt(program, settings, references, warn);
  if (settings.method == Method::automatic) tame_stiff_states(program, settings, references, best);
  raise_counts(program, settings, references, best);
  const Verdict& verdict = best.verdict;
  if (verdict.is_unstable()) throw refusal(program, settings, references, best);
  const Fidelity worst = verdict.worst();
  if (worst.root_mean_square > inaccurate && warn) {
    warn({.severity = base::Severity::warning,
          .code = "inaccurate-step",
          .message =
              fmt::format("at a step of {}, {} is off the variable-step run by {:.3g}% of "
                          "its span (root mean square)",
                          as_option(settings.step), worst.output, 100 * worst.root_mean_square),
          .help = {"a shorter step follows fast dynamics and the times of events more closely"}});
  }
  if (verdict.faults && warn) {
    warn({.severity = base::Severity::warning,
          .code = "inaccurate-step",
          .message = fmt::format("at a step of {}, an assertion fails that holds in the "
                                 "variable-step run, and sets the output `{}`",
                                 as_option(settings.step), fault_output)});
  }
  if (!references.empty() && !worst.output.empty()) {
    best.discretised.kernel.notes.push_back(fmt::format(
        "Against the variable-step run{}, the worst output is {}: off by {:.2g} of its span in the "
        "root mean square, and by {:.2g} at most.",
        verdict.is_cut_short ? fmt::format(", over the first {:.3g} s", verdict.seconds) : "",
        worst.output, worst.root_mean_square, worst.largest));
  }
  return {std::move(best.discretised), verdict.outputs};
}

}  // namespace looprig::fixedpoint
