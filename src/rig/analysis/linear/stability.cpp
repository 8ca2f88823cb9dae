#include "rig/analysis/linear/stability.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/linear/margins.hpp"
#include "base/suggest.hpp"
#include "rig/analysis/linear/caveats.hpp"
#include "rig/analysis/linear/step_limit.hpp"

namespace looprig::rig {
namespace {

using analysis::Complex;
using linear::Loop;
using linear::Margins;
using linear::Pole;
using linear::System;
using linear::Verdict;
using Plot = sim::Findings::Plot;

Json json_of(Complex value) { return Json::list({value.real(), value.imag()}); }

std::string text_of(Complex value, bool is_pair) {
  if (value.imag() == 0) return fmt::format("{:.6g}", value.real() + 0.0);
  return fmt::format("{:.6g} {} {:.6g}i", value.real() + 0.0, is_pair ? "+/-" : "+",
                     std::abs(value.imag()));
}

/// A pole on the negative real axis of the z-plane has no partner.
bool is_alternating(const Pole& pole) {
  return std::abs(pole.value.imag() * pole.period - std::numbers::pi) < 1e-12;
}

Complex z_of(const Pole& pole, double period) {
  const Complex z = std::exp(pole.value * period);
  return std::abs(z.imag()) < 1e-11 * std::abs(z) && is_alternating(pole) ? z.real() : z;
}

double decibels(double factor) { return 20 * std::log10(factor); }

class Report {
 public:
  Report(const StabilityOptions& options, const base::Reporter& warn)
      : options_(options),
        linearisation_(options.run, options.at, warn),
        system_(linearisation_.rig()),
        spectra_(spectra_of(system_)),
        caveats_(find_caveats(linearisation_, system_, spectra_, warn)) {}

  Outcome make() && {
    find_poles();
    const std::optional<std::pair<std::string, Margins>> margins = find_margins();
    const StepLimit limit = find_step_limit(linearisation_, system_, spectra_);
    add_verdict(limit);
    add_poles();
    outcome_.json.set("margins", {});
    if (margins) add_margins(margins->first, margins->second);
    if (!margins)
      fact("margins", "none, as no wire is in a loop; --from and --to name an open one");
    add_limit(limit);
    add_parts();
    if (margins && margins->second.has_response) add_bode(margins->first, margins->second);
    if (!margins) add_lone_bode();
    return std::move(outcome_);
  }

 private:
  void fact(const std::string& heading, const std::string& text) {
    outcome_.findings.facts.emplace_back(heading, text);
  }

  void find_poles() {
    std::optional<double> period = 0;
    for (const linear::Spectrum& found : spectra_) {
      verdict_ = std::max(verdict_, found.verdict());
      for (Pole pole : found.poles) {
        if (std::abs(pole.value) <= pole.error) pole.value = 0;
        poles_.push_back(pole);
      }
      if (period && found.period > 0) period = linear::common_period(*period, found.period);
      has_delay_ = has_delay_ || found.longest_approximated > 0;
      if (found.has_overflowed)
        caveats_.assumptions.emplace_back(
            "a loop grows beyond all numbers in one period, and its poles are left out");
    }
    period_ = period.value_or(0);
    linear::sort_poles(poles_);
  }

  void add_verdict(const StepLimit& limit) {
    constexpr std::array names = {"stable", "marginal", "unstable"};
    constexpr std::array words = {"is stable", "is marginally stable", "is unstable"};
    const bool solver_fails =
        limit.kind == StepLimit::Kind::solver && limit.finding != StepLimit::Finding::unbounded &&
        limit.present > limit.largest.value_or(0) && verdict_ != Verdict::unstable;
    const auto verdict = static_cast<std::size_t>(solver_fails ? Verdict::unstable : verdict_);
    const bool is_decided = caveats_.open_loops.empty();
    OperatingPoint& point = linearisation_.point();
    const std::string& name = point.prepared.experiment.name;
    const std::string when = base::format_seconds(point.seconds());
    outcome_.headline = is_decided
                            ? fmt::format("{} {} at {}{}", name, words.at(verdict), when,
                                          solver_fails ? ", because the solver's step is too long"
                                          : caveats_.has_switches
                                              ? ", while its limits and switches stay as they are"
                                              : "")
                            : fmt::format(
                                  "The stability of {} at {} is undecided, because loops are open "
                                  "in its linear model",
                                  name, when);
    outcome_.json = Json::object({{"analysis", "stability"},
                                  {"name", name},
                                  {"time", point.seconds()},
                                  {"verdict", is_decided ? names.at(verdict) : "undecided"},
                                  {"stable", is_decided ? Json(verdict == 0) : Json()}});
  }

  void add_poles() {
    Json in_s = Json::list();
    Json in_z = Json::list();
    sim::Findings::Table table = {"Poles", {"s in 1/s", "frequency in Hz", "damping ratio"}};
    Plot s_plane = {"Poles in the s-plane",
                    {"real part in 1/s"},
                    {"imaginary part in rad/s"},
                    {{.name = "poles", .style = Plot::Style::points}}};
    Plot z_plane = {"Poles in the z-plane", {"real part"}, {"imaginary part"}, s_plane.curves};
    if (period_ > 0) table.headings.insert(table.headings.end(), {"z", "|z|"});
    for (const Pole& pole : poles_) {
      const Complex z = z_of(pole, period_);
      in_s.add(json_of(pole.value));
      in_z.add(json_of(z));
      add_point(s_plane.curves[0], pole.value);
      add_point(z_plane.curves[0], z);
      if (pole.value.imag() < 0) continue;
      const double size = std::abs(pole.value);
      const double damping = pole.verdict() == Verdict::marginal ? 0 : -pole.value.real() / size;
      const Complex shown = {-damping * size, pole.value.imag()};
      table.rows.push_back({text_of(shown, !is_alternating(pole)),
                            fmt::format("{:.4g}", size / (2 * std::numbers::pi)),
                            size > 0 ? fmt::format("{:.4g}", damping) : ""});
      if (period_ == 0) continue;
      table.rows.back().insert(table.rows.back().end(),
                               {text_of(z, true), fmt::format("{:.6g}", std::abs(z))});
    }
    const bool is_sampled = std::ranges::any_of(system_.loops(), &Loop::is_sampled);
    fact("poles", fmt::format("{}{}{}", poles_.size(),
                              has_delay_ ? " of the infinitely many that a delay has" : "",
                              is_sampled ? ", with s = ln(z) / period and none at z = 0" : ""));
    if (period_ > 0) fact("period", short_time(period_));
    outcome_.json.set("poles", in_s);
    outcome_.json.set("plane", "s");
    outcome_.json.set("period", period_ > 0 ? Json(period_) : Json());
    outcome_.json.set("z_poles", period_ > 0 ? in_z : Json());
    if (poles_.empty()) return;
    outcome_.findings.tables.push_back(std::move(table));
    outcome_.findings.plots.push_back(std::move(s_plane));
    if (period_ == 0) return;
    Plot::Curve& circle = z_plane.curves.emplace_back(Plot::Curve{"unit circle"});
    for (int k = 0; k <= 180; ++k) add_point(circle, std::polar(1.0, k * std::numbers::pi / 90));
    outcome_.findings.plots.push_back(std::move(z_plane));
  }

  static void add_point(Plot::Curve& curve, Complex value) {
    curve.x.push_back(value.real());
    curve.y.push_back(value.imag());
  }

  std::optional<std::pair<std::string, Margins>> find_margins() {
    if (!options_.from.empty()) {
      const sim::Terminal input = linearisation_.find_port(options_.from, true);
      auto margins = margins_around(input, linearisation_.find_port(options_.to, false));
      if (margins) return margins;
      throw base::Error("not-linearisable", fmt::format("{} does not respond to {} at this point",
                                                        options_.to, options_.from));
    }
    const std::optional<std::size_t> wire = options_.cut.empty() ? chosen_wire() : named_wire();
    if (!wire) return std::nullopt;
    return std::pair(wire_name(*wire), linear::margins_at(system_, *system_.loop_of(*wire), *wire));
  }

  /// Whether such a model is an open loop is for the user to say, so it gets no margins.
  void add_lone_bode() {
    const sim::Network& network = linearisation_.point().network();
    const sim::Interface& ports = network.part(0).interface();
    if (network.size() != 1 || ports.inputs.size() != 1 || ports.outputs.size() != 1) return;
    try {
      const auto margins = margins_around({0, 0}, {0, 0});
      if (margins && margins->second.has_response) add_bode(margins->first, margins->second);
    } catch (const base::Error& error) {
      fact("Bode plot", "none: " + error.diagnostic().message);
    }
  }

  std::optional<std::pair<std::string, Margins>> margins_around(sim::Terminal input,
                                                                sim::Terminal output) {
    linear::Rig rig = linearisation_.rig();
    const std::optional<sim::WireId> driver = linearisation_.point().network().driver(input);
    const std::size_t wire = driver.value_or(rig.wires.size());
    const bool is_stepped = linearisation_.point().network().part(input.part).stepped() != nullptr;
    if (rig.parts.size() == 1) rig.coupling.members.clear();
    if (is_stepped && rig.parts.size() > 1)
      throw base::Error("unsupported",
                        "--from cannot name the input of a part that takes communication steps");
    rig.wires.resize(std::max(rig.wires.size(), wire + 1));
    rig.wires[wire] = {options_.from, output.part, output.port, input.part, input.port, -1};
    const System closed(std::move(rig));
    const Loop* loop = closed.loop_of(wire);
    if (loop == nullptr) return std::nullopt;
    const sim::Network& network = linearisation_.point().network();
    return std::pair(
        fmt::format("{} -> {}", network.input_name(input), network.output_name(output)),
        linear::margins_at(closed, *loop, wire));
  }

  /// The input at the end of the wire, beyond the parts that were put into it.
  std::string wire_name(std::size_t wire) {
    const sim::Network& network = linearisation_.point().network();
    return network.input_name(network.wires()[wire].to);
  }

  /// The first that has a transfer function, from the wires that end at the user's own parts.
  std::optional<std::size_t> chosen_wire() {
    constexpr std::size_t most_tried = 8;
    std::vector<std::size_t> wires;
    const std::size_t parts = linearisation_.point().prepared.description.parts.size();
    for (std::size_t wire = 0; wire < system_.rig().wires.size(); ++wire) {
      if (system_.loop_of(wire) != nullptr && system_.rig().wires[wire].target < parts)
        wires.push_back(wire);
    }
    for (std::size_t i = 0; i < std::min(wires.size(), most_tried); ++i) {
      if (linear::has_response(system_, *system_.loop_of(wires[i]), wires[i])) return wires[i];
    }
    return wires.empty() ? std::nullopt : std::optional(wires.front());
  }

  std::size_t named_wire() {
    const sim::Network& network = linearisation_.point().network();
    std::vector<std::string> names;
    std::vector<std::size_t> found;
    bool exists = false;
    for (std::size_t wire = 0; wire < network.wires().size(); ++wire) {
      const bool is_named = wire_name(wire) == options_.cut ||
                            network.output_name(network.wires()[wire].from) == options_.cut;
      exists = exists || is_named;
      if (system_.loop_of(wire) == nullptr) continue;
      names.push_back(wire_name(wire));
      if (is_named) found.push_back(wire);
    }
    if (found.size() == 1) return found.front();
    const char* problem = !exists         ? "no wire starts or ends at"
                          : found.empty() ? "no loop of the linear model passes"
                                          : "more than one wire starts at";
    throw base::with_suggestion({"unknown-port", fmt::format("{} {}", problem, options_.cut)},
                                exists ? "" : options_.cut, names)
        .help(names.empty() ? "there is no loop of wires; --from and --to analyse an open loop"
                            : "the wires in loops end at " + sim::list_names(names));
  }

  void add_margins(const std::string& wire, const Margins& margins) {
    const auto at = [](const Margins::Crossing& crossing) {
      return crossing.frequency ? fmt::format(" at {:.5g} rad/s", *crossing.frequency) : "";
    };
    const auto gain = [&](const Margins::Crossing& crossing) {
      return fmt::format("{:.5g} ({:.2f} dB){}", crossing.margin, decibels(crossing.margin),
                         at(crossing));
    };
    fact(options_.from.empty() ? "loop cut at" : "open loop", wire);
    const bool is_searched = margins.has_response || verdict_ != Verdict::unstable;
    if (is_searched) fact("gain margin", margins.gain ? gain(*margins.gain) : "infinite");
    if (margins.lower_gain) fact("lower gain margin", gain(*margins.lower_gain));
    fact("phase margin",
         margins.phase ? fmt::format("{:.2f} degrees{}", margins.phase->margin, at(*margins.phase))
         : margins.has_response
             ? "infinite"
             : "undefined: the signal passes this wire more than once in a period");
    if (margins.delay) fact("delay margin", short_time(*margins.delay));
    Json json = Json::object({{"wire", wire}});
    const auto add = [&](const std::string& key, const std::optional<Margins::Crossing>& crossing) {
      json.set(key + "_margin", crossing ? Json(crossing->margin) : Json());
      json.set(key + "_margin_frequency", crossing ? Json(crossing->frequency) : Json());
    };
    add("gain", margins.gain);
    json.set("gain_margin_db", margins.gain ? Json(decibels(margins.gain->margin)) : Json());
    add("lower_gain", margins.lower_gain);
    add("phase", margins.phase);
    json.set("delay_margin", margins.delay);
    json.set("has_response", margins.has_response);
    outcome_.json.set("margins", json);
  }

  void add_bode(const std::string& wire, const Margins& margins) {
    const Plot::Axis frequency = {"frequency in rad/s", true};
    outcome_.findings.plots.push_back({"Bode plot: magnitude",
                                       frequency,
                                       {"dB"},
                                       {{wire, margins.frequencies, margins.decibels}}});
    outcome_.findings.plots.push_back({"Bode plot: phase",
                                       frequency,
                                       {"degrees"},
                                       {{wire, margins.frequencies, margins.phases}}});
    outcome_.json.set("bode", Json::object({{"frequency", margins.frequencies},
                                            {"magnitude_db", margins.decibels},
                                            {"phase", margins.phases}}));
  }

  void add_limit(const StepLimit& limit) {
    const bool is_told =
        limit.kind != StepLimit::Kind::none && (limit.largest || caveats_.open_loops.empty());
    if (is_told && limit.present)
      fact("step",
           fmt::format("{}, of {}", short_time(*limit.present),
                       limit.kind == StepLimit::Kind::solver ? "the solver" : limit.kind_name()));
    if (is_told)
      fact("largest stable step", fmt::format("{} (changing {})", limit.text(), limit.varied));
    outcome_.json.set("step_kind", limit.kind_name());
    outcome_.json.set("step", limit.present);
    outcome_.json.set("largest_stable_step", limit.largest);
    outcome_.json.set(
        "step_search",
        is_told ? Json::object({{"changed", limit.varied}, {"result", limit.text()}}) : Json());
    Json solvers = Json::object();
    std::string text;
    for (const auto& [name, step] : solver_limits(system_, spectra_)) {
      solvers.set(name, step);
      if (std::isinf(step)) continue;
      text += fmt::format("{}{} {}", text.empty() ? "" : ", ", name,
                          step > 0 ? "up to " + short_time(step) : "never");
    }
    if (!text.empty()) fact("stable solver steps", text);
    outcome_.json.set("solver_steps", solvers);
    const sim::Experiment& experiment = linearisation_.point().prepared.experiment;
    if (std::holds_alternative<solver::FixedMethod>(experiment.method) &&
        limit.kind != StepLimit::Kind::solver)
      caveats_.assumptions.emplace_back("the fixed-step solver is exact");
    Plot::Curve curve = {"least stable pole"};
    for (const auto& [step, growth] : limit.trials) add_point(curve, {step, growth});
    if (!is_told || curve.x.empty()) return;
    outcome_.findings.plots.push_back(
        {"Growth by step", {"step in s", true}, {"real part in 1/s"}, {curve}});
  }

  void add_parts() {
    Json parts = Json::list();
    sim::Findings::Table table = {"Linear models"};
    for (const LinearPart& part : linearisation_.parts()) {
      parts.add(Json::object(
          {{"name", part.model.name}, {"linearised", !part.is_held}, {"method", part.method}}));
      table.rows.push_back({part.model.name, part.method});
    }
    outcome_.findings.tables.push_back(std::move(table));
    for (const std::string& text : caveats_.open_loops) fact("open", text);
    for (const std::string& text : caveats_.assumptions) fact("assumed", text);
    outcome_.json.set("parts", parts);
    outcome_.json.set("open_loops", caveats_.open_loops);
    outcome_.json.set("assumptions", caveats_.assumptions);
  }

  const StabilityOptions& options_;
  Linearisation linearisation_;
  System system_;
  Spectra spectra_;
  Caveats caveats_;
  std::vector<Pole> poles_;
  Verdict verdict_ = Verdict::stable;
  double period_ = 0;  ///< Of all sampled loops, if they have one.
  bool has_delay_ = false;
  Outcome outcome_;
};

}  // namespace

Outcome analyse_stability(const StabilityOptions& options, const base::Reporter& warn) {
  if (options.from.empty() != options.to.empty() || (!options.from.empty() && !options.cut.empty()))
    throw base::Error("usage", "give either --cut, or both --from and --to");
  return Report(options, warn).make();
}

}  // namespace looprig::rig
