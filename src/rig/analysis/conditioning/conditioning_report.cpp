#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "base/time.hpp"
#include "rig/analysis/conditioning/conditioning_subject.hpp"

namespace looprig::rig {
namespace {

using conditioning::Figure;
using conditioning::OperationFigures;
using conditioning::OperationKey;
using conditioning::OutputFigures;
using conditioning::Spread;

/// Any sum of signals that change their signs cancels now and then.
constexpr double often = 0.05;
constexpr std::size_t most_warnings = 8;
constexpr std::size_t most_curves = 6;

std::string number(double value) { return std::isnan(value) ? "-" : fmt::format("{:.3g}", value); }

std::string symbol_of(ir::Op op, const conditioning::Site& site) {
  switch (op) {
    case ir::Op::add: return "+";
    case ir::Op::subtract: return "-";
    case ir::Op::multiply: return "*";
    case ir::Op::divide: return "/";
    case ir::Op::to_real:
    case ir::Op::to_integer: return "conversion";
    case ir::Op::call: return site.callee;
    default: return std::string(ir::name_of(op));
  }
}

std::string short_place(const base::Place& place) {
  return fmt::format("{}:{}:{}", std::filesystem::path(place.path).filename().string(), place.line,
                     place.column);
}

struct Operation {
  conditioning::Site site;
  std::string symbol;
  const OperationFigures* figures;
  double cancelling;  ///< The share of its uses.
  double typical;     ///< Its median amplification.
};

class Report {
 public:
  Report(const ConditioningSubject& loaded, const conditioning::Survey& survey,
         const Occasions& occasions)
      : subject_(*loaded.subject), survey_(survey), occasions_(occasions) {
    for (const auto& [key, figures] : survey.operations) {
      const conditioning::Site site = subject_.site(key.first);
      if (site.place.line == 0) continue;
      operations_.push_back(
          {site, symbol_of(key.second, site), &figures,
           static_cast<double>(figures.cancellations) / static_cast<double>(figures.count),
           std::fmax(figures.amplification.median(), 0)});
    }
    std::ranges::stable_sort(operations_, std::greater{}, [](const Operation& operation) {
      return std::pair(operation.cancelling, operation.typical);
    });
    outcome_.headline = fmt::format("Conditioning of {}, in {} steps of {}", loaded.title,
                                    survey.steps, occasions.summary);
    outcome_.json = Json::object({{"subject", loaded.title}, {"steps", survey.steps}});
  }

  Outcome finish(const base::Reporter& warn) && {
    add_outputs();
    add_operations();
    add_cancellations(warn);
    return std::move(outcome_);
  }

 private:
  const std::string& name_of(std::uint32_t variable) const {
    return subject_.variables()[variable].name;
  }

  Json occasion_json(std::size_t step) const {
    if (occasions_.ranged.empty()) return Json::object({{"time", occasions_.steps[step][0]}});
    Json values = Json::object();
    for (std::size_t i = 0; i < occasions_.ranged.size(); ++i)
      values.set(occasions_.ranged[i], occasions_.steps[step][i]);
    return values;
  }

  std::string occasion_text(const Spread& spread) const {
    if (std::isnan(spread.worst())) return "-";
    const std::vector<double>& values = occasions_.steps[spread.worst_step()];
    if (occasions_.ranged.empty()) return fmt::format("{:g} s", values[0]);
    std::string text;
    for (std::size_t i = 0; i < std::min<std::size_t>(values.size(), 3); ++i)
      text += fmt::format("{}{}={:g}", i == 0 ? "" : " ", occasions_.ranged[i], values[i]);
    return values.size() > 3 ? text + " ..." : text;
  }

  Json json_of(const Spread& spread) const {
    return Json::object(
        {{"median", spread.median()},
         {"worst", spread.worst()},
         {"worst_at", std::isnan(spread.worst()) ? Json() : occasion_json(spread.worst_step())}});
  }

  Json json_of(const Figure& figure, double peak) const {
    Json json = json_of(figure.relative);
    json.set("absolute", figure.largest);
    json.set("of_peak", figure.largest / peak);
    return json;
  }

  static Json json_of(const conditioning::Site& site, const std::string& symbol) {
    return Json::object({{"file", site.place.path},
                         {"line", site.place.line},
                         {"column", site.place.column},
                         {"operation", symbol},
                         {"within", site.within}});
  }

  /// The operation that adds most to an output's rounding error, as text and in `json`.
  std::string chief_rounder(const OutputFigures& figures, Json& json) const {
    double total = 0;
    std::pair<double, OperationKey> chief = {0, {conditioning::nowhere, {}}};
    for (const auto& [key, error] : figures.rounders) {
      total += error;
      chief = std::max(chief, {error, key});
    }
    if (chief.second.first == conditioning::nowhere) return "-";
    const conditioning::Site site = subject_.site(chief.second.first);
    Json operation = json_of(site, symbol_of(chief.second.second, site));
    operation.set("share", chief.first / total);
    json.set("mostly_from", std::move(operation));
    return fmt::format("{} at {} ({:.0f}%)", symbol_of(chief.second.second, site),
                       short_place(site.place), 100 * chief.first / total);
  }

  /// Likewise the source that matters most.
  std::string chief_source(const OutputFigures& figures, Json& json) const {
    Json sources = Json::object();
    std::pair<double, std::string> chief = {0, "-"};
    for (const auto& [variable, figure] : figures.sources) {
      sources.set(name_of(variable), json_of(figure, figures.peak));
      if (figure.largest > chief.first) chief = {figure.largest, name_of(variable)};
    }
    json.set("sources", std::move(sources));
    return chief.second;
  }

  sim::Findings::Plot::Curve curve_of(const std::string& name, const Spread& spread) const {
    sim::Findings::Plot::Curve curve = {.name = name, .style = sim::Findings::Plot::Style::points};
    for (const auto& [step, value] : spread.sample()) {
      if (value <= 0) continue;
      curve.x.push_back(occasions_.steps[step][0]);
      curve.y.push_back(value);
    }
    return curve;
  }

  void add_outputs() {
    sim::Findings::Table errors = {
        "Relative errors of inputs and state are amplified by",
        {"output", "median", "worst", "of peak", "stepwise", "mostly from", "worst at"}};
    sim::Findings::Table roundings = {"Rounding errors, relative to the output",
                                      {"output", "median", "worst", "of peak", "mostly from"}};
    sim::Findings::Plot plot = {"Condition numbers",
                                {occasions_.ranged.empty() ? "time [s]" : occasions_.ranged[0]},
                                {"condition", true}};
    Json all = Json::list();
    for (const auto& [variable, figures] : survey_.outputs) {
      if (!figures.is_computed) continue;
      const std::string& name = name_of(variable);
      const double peak = figures.peak;
      const Spread& condition = figures.condition.relative;
      Json rounding = json_of(figures.rounding, peak);
      roundings.rows.push_back({name, number(figures.rounding.relative.median()),
                                number(figures.rounding.relative.worst()),
                                number(figures.rounding.largest / peak),
                                chief_rounder(figures, rounding)});
      Json json = Json::object({{"name", name},
                                {"steps", figures.count},
                                {"zeros", figures.zeros},
                                {"peak", peak},
                                {"condition", json_of(figures.condition, peak)},
                                {"stepwise", json_of(figures.stepwise, peak)},
                                {"rounding", rounding}});
      errors.rows.push_back({name, number(condition.median()), number(condition.worst()),
                             number(figures.condition.largest / peak),
                             number(figures.stepwise.largest / peak), chief_source(figures, json),
                             occasion_text(condition)});
      all.add(std::move(json));
      if (plot.curves.size() < most_curves) plot.curves.push_back(curve_of(name, condition));
    }
    outcome_.json.set("outputs", std::move(all));
    if (errors.rows.empty())
      return (void)outcome_.findings.facts.emplace_back(
          "outputs", "no step has computed a number that can have an error");
    outcome_.findings.tables = {std::move(errors), std::move(roundings)};
    outcome_.findings.plots.push_back(std::move(plot));
  }

  void add_operations() {
    sim::Findings::Table table = {
        "Operations",
        {"place", "", "in", "cancels", "amplifies", "at worst", "condition", "at worst"}};
    Json all = Json::list();
    for (const auto& [site, symbol, figures, cancelling, typical] : operations_) {
      table.rows.push_back(
          {short_place(site.place), symbol, site.within,
           cancelling > 0 ? fmt::format("{:.3g}%", 100 * cancelling) : "",
           number(figures->amplification.median()), number(figures->amplification.worst()),
           number(figures->condition.median()), number(figures->condition.worst())});
      Json json = json_of(site, symbol);
      json.set("count", figures->count);
      json.set("cancels", cancelling);
      json.set("amplification", json_of(figures->amplification));
      json.set("condition", json_of(figures->condition));
      all.add(std::move(json));
    }
    outcome_.json.set("operations", std::move(all));
    if (!table.rows.empty()) outcome_.findings.tables.push_back(std::move(table));
  }

  void add_cancellations(const base::Reporter& warn) {
    std::vector<base::Place> places;
    std::string text;
    Json all = Json::list();
    for (const auto& [site, symbol, figures, cancelling, typical] : operations_) {
      if (cancelling < often || std::ranges::count(places, site.place) > 0) continue;
      places.push_back(site.place);
      all.add(json_of(site, symbol));
      if (places.size() > most_warnings) continue;
      text += (text.empty() ? "" : ", ") + short_place(site.place);
      warn({base::Severity::warning, "cancellation",
            fmt::format("this {} loses two digits or more in {:.3g}% of its uses",
                        symbol == "+" ? "sum" : "difference", 100 * cancelling),
            site.place,
            fmt::format("amplifies errors {} times in the median, and {} at worst", number(typical),
                        number(figures->amplification.worst()))});
    }
    if (places.size() > most_warnings)
      text += fmt::format(" and {} more", places.size() - most_warnings);
    outcome_.findings.facts.emplace_back(
        "cancellation", text.empty() ? "no sum cancels in 5% of its uses or more" : text);
    outcome_.json.set("cancellations", std::move(all));
  }

  const conditioning::Subject& subject_;
  const conditioning::Survey& survey_;
  const Occasions& occasions_;
  std::vector<Operation> operations_;
  Outcome outcome_;
};

}  // namespace

Outcome report_conditioning(const ConditioningSubject& loaded, const conditioning::Survey& survey,
                            const Occasions& occasions, const base::Reporter& warn) {
  return Report(loaded, survey, occasions).finish(warn);
}

}  // namespace looprig::rig
