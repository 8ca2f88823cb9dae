#include "rig/sweep/output.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "results/csv_text.hpp"
#include "results/output_file.hpp"
#include "results/writers.hpp"
#include "rig/description.hpp"
#include "rig/sweep/summary.hpp"

namespace looprig::rig::sweep {
namespace {

using Plot = sim::Findings::Plot;
using Status = Outcome::Status;

constexpr std::size_t most_reported_rows = 2000;
constexpr std::size_t most_plots = 24;
constexpr std::size_t most_points = 5000;

std::string label_of(const Heading& heading) {
  return heading.unit.empty() ? heading.name : fmt::format("{} [{}]", heading.name, heading.unit);
}

std::string word_for(Status status) {
  return status == Status::passed ? "passed" : status == Status::failed ? "failed" : "error";
}

std::string brief(double value) {
  return std::isnan(value) ? "" : fmt::format("{:.6g}", value + 0.0);
}
std::string exact(double value) { return std::isnan(value) ? "" : fmt::format("{}", value); }

/// Gives `take` the headings, and then each finished run for as long as it returns true.
template <class Take>
void visit_runs(const Result& result, std::string (*text_of)(double), Take take) {
  const std::vector<Series> measured = measured_series(result);
  std::vector<std::string> cells = {"run"};
  for (const Heading& heading : result.parameters) cells.push_back(label_of(heading));
  for (const Series& series : measured) cells.push_back(label_of(series.heading));
  cells.insert(cells.end(), {"status", "note"});
  take(cells);
  for (std::size_t index = 0; index < result.rows.size(); ++index) {
    const Row& row = result.rows[index];
    if (row.outcome.status == Status::pending) continue;
    cells = {std::to_string(index + 1)};
    for (std::size_t i = 0; i < row.values.size(); ++i) {
      const bool has_unit = !result.parameters[i].unit.empty() && !std::isnan(row.numbers[i]);
      cells.push_back(has_unit ? exact(row.numbers[i]) : row.values[i]);
    }
    for (const Series& series : measured) cells.push_back(text_of(series.values[index]));
    cells.insert(cells.end(), {word_for(row.outcome.status), row.outcome.note});
    if (!take(cells)) return;
  }
}

void write_csv(const Result& result, const std::string& path) {
  results::OutputFile file(path);
  visit_runs(result, exact, [&](const std::vector<std::string>& cells) {
    std::string line;
    for (const std::string& cell : cells) line += results::csv_cell(cell) + ',';
    line.back() = '\n';
    file.write(line);
    return true;
  });
  file.close();
}

std::vector<double> sorted_numbers(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  std::ranges::sort(values);
  return values;
}

/// The runs that pass and those that do not, and a line through them if nothing else varies.
Plot scatter(const Result& result, const Series& x, const Series& y) {
  Plot plot = {
      y.heading.name + " against " + x.heading.name, {label_of(x.heading)}, {label_of(y.heading)}};
  Plot::Curve passed = {.name = "passed", .style = Plot::Style::points};
  Plot::Curve failed = {.name = "failed", .style = Plot::Style::points};
  std::map<double, double> line;
  const std::size_t stride = x.values.size() / most_points + 1;
  for (std::size_t i = 0; i < x.values.size(); ++i) {
    const bool is_shown = i % stride == 0 || (result.worst && result.worst->row == i);
    if (!is_shown || !std::isfinite(x.values[i]) || !std::isfinite(y.values[i])) continue;
    Plot::Curve& curve = result.rows[i].outcome.status == Status::passed ? passed : failed;
    curve.x.push_back(x.values[i]);
    curve.y.push_back(y.values[i]);
    if (result.parameters.size() == 1) line[x.values[i]] = y.values[i];
  }
  Plot::Curve joined = {y.heading.name};
  for (const auto& point : line) {
    joined.x.push_back(point.first);
    joined.y.push_back(point.second);
  }
  for (Plot::Curve* curve : {&passed, &failed, &joined}) {
    if (!curve->x.empty()) plot.curves.push_back(std::move(*curve));
  }
  return plot;
}

std::optional<Plot> histogram(const Series& series) {
  constexpr std::size_t bins = 30;
  const std::vector<double> values = sorted_numbers(series.values);
  if (values.size() < 2 * bins) return std::nullopt;
  const double width = (values.back() - values.front()) / bins;
  if (!(width > 0) || !std::isfinite(width)) return std::nullopt;
  Plot::Curve bars = {"runs", {}, std::vector<double>(bins), Plot::Style::bars};
  for (std::size_t i = 0; i <= bins; ++i)
    bars.x.push_back(values.front() + width * static_cast<double>(i));
  for (const double value : values)
    ++bars.y[std::min(bins - 1, static_cast<std::size_t>((value - values.front()) / width))];
  return Plot{"Distribution of " + series.heading.name,
              {label_of(series.heading)},
              {"runs"},
              {std::move(bars)}};
}

void add_plots(const Result& result, std::vector<Plot>& plots) {
  const std::vector<Series> parameters = parameter_series(result);
  for (const Series& series : measured_series(result)) {
    if (std::optional<Plot> plot = histogram(series)) plots.push_back(std::move(*plot));
    for (const Series& parameter : parameters) {
      if (plots.size() >= most_plots) return;
      Plot plot = scatter(result, parameter, series);
      if (!plot.curves.empty()) plots.push_back(std::move(plot));
    }
  }
}

void write_html(const Result& result, const std::string& path) {
  sim::Findings findings;
  findings.facts.emplace_back(
      "runs", fmt::format("{} passed, {} failed, {} with errors{}", result.count(Status::passed),
                          result.count(Status::failed), result.count(Status::error),
                          result.is_complete ? "" : "; the sweep was interrupted"));
  const auto add_case = [&](const char* heading, const std::optional<Case>& found) {
    if (!found) return;
    findings.facts.emplace_back(heading, fmt::format("run {}: {}", found->row + 1, found->reason));
    findings.facts.emplace_back("to repeat it", found->command);
  };
  add_case("worst case", result.worst);
  add_case("first error", result.first_error);
  for (const Margin& margin : result.margins)
    findings.facts.emplace_back("margin", describe_margin(margin));
  const auto add_table = [&](std::string title, const Cells& cells) {
    if (!cells.empty())
      findings.tables.push_back({std::move(title), cells[0], {cells.begin() + 1, cells.end()}});
  };
  add_table("Metrics", table_of_statistics(result));
  add_table("Checks", table_of_checks(result));
  add_table("Kendall rank correlations (* where p < 0.05)", table_of_correlations(result));
  add_table(result.rows.size() > most_reported_rows ? "The first runs" : "Runs",
            table_of_runs(result, most_reported_rows));
  add_plots(result, findings.plots);
  results::write_report(path, "Sweep of " + result.name, {&findings, 1});
}

}  // namespace

Cells table_of_runs(const Result& result, std::size_t most_rows) {
  Cells table;
  visit_runs(result, brief, [&](const std::vector<std::string>& cells) {
    table.push_back(cells);
    return table.size() <= most_rows;
  });
  return table.size() > 1 ? table : Cells{};
}

Cells table_of_statistics(const Result& result) {
  Cells table = {{"metric", "least", "median", "mean", "greatest", "deviation", "unit"}};
  std::vector<Series> metrics = measured_series(result);
  metrics.resize(result.metrics.size());
  for (const Series& series : metrics) {
    const std::vector<double> values = sorted_numbers(series.values);
    if (values.size() < 2) continue;
    const auto count = static_cast<double>(values.size());
    const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
    double squares = 0;
    for (const double value : values) squares += (value - mean) * (value - mean);
    const double median = std::midpoint(values[(values.size() - 1) / 2], values[values.size() / 2]);
    const double deviation = values.front() == values.back() ? 0 : std::sqrt(squares / (count - 1));
    table.push_back({series.heading.name, brief(values.front()), brief(median), brief(mean),
                     brief(values.back()), brief(deviation), series.heading.unit});
  }
  return table.size() > 1 ? table : Cells{};
}

Cells table_of_checks(const Result& result) {
  Cells table = {{"check", "failures", "least margin", "unit"}};
  for (std::size_t check = 0; check < result.checks.size() && !result.rows.empty(); ++check) {
    std::size_t failures = 0;
    double least = std::nan("");
    for (const Row& row : result.rows) {
      if (row.outcome.checks.empty()) continue;
      failures += row.outcome.checks[check].has_failed ? 1 : 0;
      least = std::fmin(least, row.outcome.checks[check].margin);
    }
    table.push_back({result.checks[check].name, std::to_string(failures), brief(least),
                     result.checks[check].unit});
  }
  return table.size() > 1 ? table : Cells{};
}

Cells table_of_correlations(const Result& result) {
  if (result.correlations.empty()) return {};
  Cells table = {{"Kendall's tau"}};
  for (const Correlation& correlation : result.correlations) {
    if (std::count(table[0].begin() + 1, table[0].end(), correlation.second) == 0)
      table[0].push_back(correlation.second);
  }
  for (const Correlation& correlation : result.correlations) {
    if (table.size() == 1 || table.back()[0] != correlation.first)
      table.emplace_back(table[0].size())[0] = correlation.first;
    const auto column = std::find(table[0].begin() + 1, table[0].end(), correlation.second);
    table.back()[column - table[0].begin()] =
        fmt::format("{:+.2f}{}", correlation.tau, correlation.p_value < 0.05 ? "*" : "");
  }
  return table;
}

std::string describe_margin(const Margin& margin) {
  if (margin.is_found()) {
    return fmt::format("{} passes at {} and fails at {} ({})", margin.parameter, margin.passing,
                       margin.failing, margin.cause);
  }
  if (margin.failing.empty())
    return fmt::format("{} passes at all {} values that were tried", margin.parameter, margin.runs);
  return fmt::format("{} fails at all {} values that were tried (at {}: {})", margin.parameter,
                     margin.runs, margin.failing, margin.cause);
}

void require_output(const std::string& path) {
  const std::string extension = extension_of(path);
  if (path != results::OutputFile::standard_output && extension != ".csv" && extension != ".html")
    throw base::Error("usage", fmt::format("a sweep is written as .csv or .html, not as {}", path));
  results::OutputFile::require_writable(path);
}

void write_output(const Result& result, const std::string& path) {
  if (extension_of(path) == ".html") return write_html(result, path);
  write_csv(result, path);
}

}  // namespace looprig::rig::sweep
