#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "rig/analysis/tolerance/tolerance.hpp"

namespace looprig::rig {
namespace {

using analysis::tolerance::Band;
using analysis::tolerance::Enclosure;
using analysis::tolerance::Shares;

constexpr std::size_t most_plots = 24;
constexpr std::size_t most_named_shares = 6;
/// If more of the width than this belongs to no parameter, the enclosure is called loose.
constexpr double loose_share = 1.0 / 3;

double total_of(const Shares& shares) {
  double total = shares.remainder;
  for (const double effect : shares.effects) total += effect;
  return total;
}

double share_of(double part, const Shares& shares) {
  return part == 0 ? 0 : part / total_of(shares);
}

/// A width of rounding and solver errors alone is not loose.
bool is_loose(const Band& band) {
  const double size = std::abs(band.nominal[band.widest.row]);
  return share_of(band.widest.remainder, band.widest) > loose_share &&
         band.widest.remainder > 1e-4 * size + 1e-12;
}

Json json_of(const Tolerances& all, const Band& band, const Shares& shares) {
  Json parts = Json::object();
  Json deviations = Json::object();
  for (std::size_t i = 0; i < all.parameters.size(); ++i) {
    parts.set(all.parameters[i].name, share_of(shares.effects[i], shares));
    deviations.set(all.parameters[i].name, shares.deviations[i]);
  }
  return Json::object({{"time", all.enclosure.times[shares.row]},
                       {"nominal", band.nominal[shares.row]},
                       {"lower", band.lower[shares.row]},
                       {"upper", band.upper[shares.row]},
                       {"shares", parts},

                       {"remainder", share_of(shares.remainder, shares)},
                       {"deviations", deviations}});
}

std::vector<std::string> row_of(const Tolerances& all, std::size_t signal, const Shares& shares) {
  const Band& band = all.enclosure.bands[signal];
  std::vector<std::pair<double, std::string>> parts = {{shares.remainder, "remainder"}};
  for (std::size_t i = 0; i < all.parameters.size(); ++i)
    parts.emplace_back(shares.effects[i], all.parameters[i].name);
  std::ranges::stable_sort(parts, std::greater{}, &std::pair<double, std::string>::first);
  std::string text;
  for (std::size_t i = 0; i < parts.size() && share_of(parts[i].first, shares) >= 0.005; ++i) {
    if (i < most_named_shares)
      text += fmt::format("{}{} {:.0f}%", i == 0 ? "" : ", ", parts[i].second,
                          100 * share_of(parts[i].first, shares));
    if (i == most_named_shares) text += ", ...";
  }
  const auto& [name, unit] = all.signals[signal];
  return {unit.empty() ? name : fmt::format("{} [{}]", name, unit),
          fmt::format("{:g} s", all.enclosure.times[shares.row]),
          fmt::format("{:.5g}", band.lower[shares.row]),
          fmt::format("{:.5g}", band.nominal[shares.row]),
          fmt::format("{:.5g}", band.upper[shares.row]),
          text};
}

void add_signals(const Tolerances& all, Outcome& outcome) {
  const std::vector<double>& times = all.enclosure.times;
  const std::vector<std::string> headings = {"signal",  "time", "least",
                                             "nominal", "most", "shares of the width"};
  sim::Findings::Table widest = {"Where the enclosure is widest", headings};
  sim::Findings::Table last = {"At its end", headings};
  Json signals = Json::list();
  std::vector<std::string> loose;
  for (std::size_t i = 0; i < all.signals.size() && !times.empty(); ++i) {
    const Band& band = all.enclosure.bands[i];
    const auto& [name, unit] = all.signals[i];
    signals.add(Json::object({{"name", name},
                              {"unit", unit},
                              {"loose", is_loose(band)},
                              {"widest", json_of(all, band, band.widest)},
                              {"final", json_of(all, band, band.last)},
                              {"nominal", band.nominal},
                              {"lower", band.lower},
                              {"upper", band.upper}}));
    if (total_of(band.widest) == 0 && all.signals.size() > most_named_shares) continue;
    if (is_loose(band)) loose.push_back(name);
    widest.rows.push_back(row_of(all, i, band.widest));
    last.rows.push_back(row_of(all, i, band.last));
    if (outcome.findings.plots.size() == most_plots) continue;
    outcome.findings.plots.push_back({name,
                                      {"time [s]"},
                                      {unit},
                                      {{"most", times, band.upper},
                                       {"nominal", times, band.nominal},
                                       {"least", times, band.lower}}});
  }
  if (!loose.empty()) {
    outcome.findings.facts.emplace_back(
        "loose",
        fmt::format("over a third of the width is the analysis's own, for {}{}", loose.front(),
                    loose.size() > 1 ? fmt::format(" and {} more", loose.size() - 1) : ""));
  }
  if (!widest.rows.empty()) outcome.findings.tables = {std::move(widest), std::move(last)};
  outcome.json.set("time", times);
  outcome.json.set("signals", std::move(signals));
}

base::Diagnostic early_ending(const Enclosure& enclosure) {
  const std::string sweep = "`looprig sweep` samples the rest of the run, without a guarantee";
  if (enclosure.ending == Enclosure::Ending::blown_up) {
    return {base::Severity::warning,
            "enclosure-blows-up",
            fmt::format("the enclosure of {} blows up at {:g} s, and says nothing of later times",
                        enclosure.cause, enclosure.reached),
            {},
            "",
            {"the system may be unstable within the tolerances, or only too lightly damped or too "
             "nonlinear for them",
             sweep}};
  }
  return {base::Severity::warning,
          "enclosure-ends",
          fmt::format("the enclosure ends at {:g} s, since the tolerances decide {}",
                      enclosure.reached, enclosure.cause),
          {},
          "",
          {sweep}};
}

}  // namespace

Outcome analyse_tolerance(const ToleranceOptions& options, const base::Reporter& warn) {
  const Tolerances all = enclose(options, warn);
  const Enclosure& enclosure = all.enclosure;
  const bool is_complete = enclosure.ending == Enclosure::Ending::complete;
  const bool has_blown_up = enclosure.ending == Enclosure::Ending::blown_up;
  Outcome outcome = {fmt::format("{} is enclosed {} {:g} s", all.name,
                                 is_complete ? "up to" : "only up to", enclosure.reached)};
  Json parameters = Json::object();
  std::string list;
  for (std::size_t i = 0; i < all.parameters.size(); ++i) {
    const auto& [name, tolerance] = all.parameters[i];
    parameters.set(name, tolerance);
    if (i < most_named_shares) list += fmt::format("{}{} {}", i == 0 ? "" : ", ", name, tolerance);
    if (i == most_named_shares) list += fmt::format(" and {} more", all.parameters.size() - i);
  }
  auto& facts = outcome.findings.facts;
  facts = {{"tolerances", list},
           {"method", fmt::format("affine forms with products up to order {}, in {} steps",
                                  all.order, enclosure.steps)},
           {"solver error", "included as each step estimates it, which is no proof"}};
  if (enclosure.first_join)
    facts.emplace_back(
        "branches",
        fmt::format("from {:g} s the tolerances decide some, and both sides are enclosed",
                    *enclosure.first_join));
  if (!is_complete) {
    const base::Diagnostic warning = early_ending(enclosure);
    facts.emplace_back(has_blown_up ? "blows up" : "ends", warning.message);
    if (warn) warn(warning);
  }
  for (const base::Place& place : enclosure.doubtful_assertions) {
    if (warn)
      warn({base::Severity::warning, "assertion", "this assertion may fail within the tolerances",
            place});
  }
  outcome.json = Json::object({{"name", all.name},
                               {"complete", is_complete},
                               {"blown_up", has_blown_up},
                               {"enclosed_until", enclosure.reached},
                               {"cause", is_complete ? Json() : Json(enclosure.cause)},
                               {"branches_from", enclosure.first_join},
                               {"order", all.order},
                               {"parameters", parameters}});
  add_signals(all, outcome);
  return outcome;
}

}  // namespace looprig::rig
