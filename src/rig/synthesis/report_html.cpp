#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "results/report/html.hpp"
#include "rig/synthesis/report.hpp"
#include "rig/synthesis/report_figures.hpp"

namespace looprig::rig {
namespace {

using fixedpoint::SizedValue;
using results::escaped;
using Row = std::vector<std::string>;

constexpr std::string_view styles = R"(
:root { color-scheme: light dark; --page: #f4f5f7; --card: #fff; --ink: #1c2330; --faint: #667085;
  --rule: #e2e5ea; --blue: #2b7de0; --amber: #d9822b; --red: #d1392c; }
@media (prefers-color-scheme: dark) {
  :root { --page: #14171c; --card: #1d2128; --ink: #e4e7ec; --faint: #98a2b3; --rule: #333944; }
}
body { max-width: 1000px; margin: 0 auto; padding: 16px; background: var(--page); color: var(--ink);
  font: 14px/1.4 system-ui, sans-serif; font-variant-numeric: tabular-nums; }
section { margin: 12px 0; padding: 4px 16px 12px; background: var(--card); overflow-x: auto;
  border: 1px solid var(--rule); border-radius: 8px; }
h1 { font-size: 20px; overflow-wrap: anywhere; } h2 { font-size: 16px; } h3 { font-size: 14px; }
table { border-collapse: collapse; margin: 8px 0; }
th, td { padding: 2px 20px 2px 0; text-align: left; vertical-align: top; }
th, p, summary { color: var(--faint); font-weight: 400; }
summary { cursor: pointer; }
.warnings { color: var(--red); }
svg { display: block; width: 100%; } svg text { fill: var(--faint); font-size: 11px; }
.grid { stroke: var(--rule); } .limit { stroke: var(--red); stroke-dasharray: 5 4; }
.signal { fill: var(--blue); stroke: var(--blue); } .error { fill: var(--amber); stroke: var(--amber); }
polygon { fill-opacity: 0.5; stroke-linejoin: round; }
.own { fill: var(--blue); } .shared { fill: var(--amber); }
)";

std::string element(std::string_view tag, std::string_view text) {
  return fmt::format("<{0}>{1}</{0}>", tag, escaped(text));
}

std::string table(const Row& headings, const std::vector<Row>& rows) {
  const auto row_of = [](std::string_view tag, const Row& cells) {
    std::string html = "<tr>";
    for (const std::string& cell : cells) html += element(tag, cell);
    return html + "</tr>\n";
  };
  std::string html = "<table>\n" + (headings.empty() ? "" : row_of("th", headings));
  for (const Row& row : rows) html += row_of("td", row);
  return html + "</table>\n";
}

std::string list(std::string_view style, const std::vector<std::string>& items) {
  std::string html;
  for (const std::string& item : items) html += element("li", item) + "\n";
  return html.empty() ? "" : fmt::format("<ul class=\"{}\">\n{}</ul>\n", style, html);
}

std::string section(std::string_view heading, const std::string& content) {
  return "<section>" + element("h2", heading) + "\n" + content + "</section>\n";
}

std::string folded(std::string_view summary, const std::string& content) {
  return "<details>" + element("summary", summary) + "\n" + content + "</details>\n";
}

std::string number(double value) { return fmt::format("{:.4g}", value); }
std::string megahertz(double hertz) { return fmt::format("{:.4g} MHz", hertz / 1e6); }

std::string overview(const SynthesisReport& report) {
  const fixedpoint::Sized& sized = report.sized;
  const hls::Design& design = report.design;
  std::vector<Row> rows = {
      {"Top module", design.top},
      {"Model step",
       report.kernel.step > 0 ? number(report.kernel.step * 1e6) + " us" : "one clock cycle"},
      {"Cycles per step", std::to_string(design.cycles_per_step)},
      {"Target clock", megahertz(design.options.clock)},
      {"Time per step", report.routed
                            ? fmt::format("{:.1f} ns, routed at {}", report.routed->ns_per_step,
                                          megahertz(report.routed->clock))
                            : "not known until the design is placed and routed"},
      {"Arithmetic", fmt::format("{}, for {} bits of accuracy", name_of(sized.options.arithmetic),
                                 sized.options.accuracy)},
      {"Bit-true verification",
       fmt::format("{}, after {} round{}",
                   sized.holds ? "within tolerance" : "NOT within tolerance", sized.rounds,
                   sized.rounds == 1 ? "" : "s")}};
  return section("Overview", table({}, rows) + list("warnings", sized.notes) +
                                 list("warnings", design.warnings) +
                                 list("notes", report.kernel.notes));
}

std::string errors_in(const SynthesisReport& report, const fixedpoint::Comparison& comparison) {
  std::vector<std::string> beyond = out_of_range(report.sized, comparison);
  for (std::string& name : beyond) name += " leaves the range of its format";
  std::string html = list("warnings", beyond);
  for (std::size_t at = 0; at < comparison.outputs.size(); ++at) {
    const fixedpoint::Output& output = report.kernel.outputs[at];
    const double tolerance = report.sized.outputs[at].tolerance;
    html += element("p", fmt::format("{}{}: off by at most {}, with a tolerance of {}", output.name,
                                     output.unit.empty() ? "" : " [" + output.unit + "]",
                                     number(comparison.outputs[at].error), number(tolerance))) +
            error_figure(comparison.outputs[at], tolerance, comparison.steps, report.kernel.step);
  }
  return html;
}

std::string accuracy_table(const SynthesisReport& report) {
  std::vector<Row> rows;
  for (std::size_t at = 0; at < report.sized.outputs.size(); ++at) {
    const fixedpoint::Output& output = report.kernel.outputs[at];
    const fixedpoint::Accuracy& accuracy = report.sized.outputs[at];
    double unseen = 0;
    for (const fixedpoint::Comparison& comparison : report.unseen) {
      unseen = std::max(unseen, comparison.outputs[at].error);
    }
    const auto fidelity =
        std::ranges::find(report.fidelity, output.name, &fixedpoint::Fidelity::output);
    rows.push_back({output.name, output.unit, number(accuracy.tolerance), number(accuracy.error),
                    report.unseen.empty() ? "" : number(unseen),
                    fidelity == report.fidelity.end()
                        ? ""
                        : fmt::format("{:.2g} % of its span", 100 * fidelity->largest)});
  }
  return table(
      {"Output", "Unit", "Tolerance", "Error", report.unseen.empty() ? "" : "On other stimuli",
       report.fidelity.empty() ? "" : "Discretisation"},
      rows);
}

std::string accuracy(const SynthesisReport& report) {
  std::string html =
      element("p",
              "An error is that of the bit-true design against the same steps in double precision. "
              "Discretisation is how far those steps are from a variable-step run.") +
      accuracy_table(report);
  for (const auto* comparisons : {&report.sized.comparisons, &report.unseen}) {
    for (const fixedpoint::Comparison& comparison : *comparisons) {
      const std::string heading =
          fmt::format("{}: {} steps{}{}", comparison.scenario, comparison.steps,
                      comparisons == &report.unseen ? ", not used for sizing" : "",
                      comparison.overflows.empty() ? "" : ", with OVERFLOW");
      const std::string figures = errors_in(report, comparison);
      html += &comparison == &comparisons->front() ? element("h3", heading) + figures
                                                   : folded(heading, figures);
    }
  }
  return section("Accuracy", html);
}

std::string formats(const fixedpoint::Sized& sized) {
  constexpr std::array<const char*, 5> roles = {"input", "parameter", "state", "output", "term"};
  std::vector<Row> signals;
  std::vector<Row> terms;
  for (const SizedValue& value : sized.values) {
    const bool is_fixed = value.format.kind == fixedpoint::Format::Kind::fixed;
    (value.role == SizedValue::Role::term ? terms : signals)
        .push_back({roles.at(static_cast<std::size_t>(value.role)), value.name, value.unit,
                    to_text(value.format) + (value.pinned ? " (pinned)" : ""),
                    std::to_string(value.format.width),
                    number(value.seen.min) + " to " + number(value.seen.max),
                    is_fixed
                        ? number(-decode(value.format, fixedpoint::smallest_of(value.format.width)))
                        : "",
                    is_fixed ? number(decode(value.format, 1)) : ""});
  }
  const Row headings = {"Role", "Name", "Unit",        "Format",
                        "Bits", "Seen", "Holds up to", "Resolution"};
  return section(
      "Formats",
      element("p", "Qm.n has m bits before the point, the sign among them, and n after it.") +
          table(headings, signals) +
          folded(fmt::format("{} inner terms", terms.size()), table(headings, terms)));
}

std::string schedule(const hls::Design& design) {
  const std::string facts = fmt::format(
      "{} operations by the {} scheduler, under {} control. {} values are held in {} registers. "
      "Amber operations share a unit. The lengths of the bars come from the delay model.",
      design.schedule.size(), name_of(design.options.scheduler), name_of(design.options.control),
      design.held_values, design.held_registers);
  return section("Schedule", element("p", facts) + schedule_figure(design));
}

Row with_area(Row row, const hls::Area& area) {
  for (const int count : {area.luts, area.flip_flops, area.multipliers, area.block_rams}) {
    row.push_back(std::to_string(count));
  }
  return row;
}

std::string area(const SynthesisReport& report) {
  std::vector<Row> rows = {with_area({"Estimate"}, report.design.estimate)};
  if (const std::optional<hls::Mapped> mapped =
          report.routed ? report.routed->mapped : report.mapped) {
    rows.push_back(with_area({mapped->device + ", by " + mapped->tools}, mapped->area));
  }
  std::string html = table({"", "LUTs", "Flip-flops", "DSP blocks", "Block RAMs"}, rows);
  if (report.front.empty()) return section("Area", html);
  rows.clear();
  for (const hls::Tradeoff& tradeoff : report.front) {
    rows.push_back(with_area(
        {megahertz(tradeoff.options.clock), std::string(name_of(tradeoff.options.scheduler)),
         std::to_string(tradeoff.cycles_per_step)},
        tradeoff.estimate));
  }
  return section("Area", html + element("h3", "Other designs, by estimate") +
                             table({"Target clock", "Scheduler", "Cycles", "LUTs", "Flip-flops",
                                    "DSP blocks", "Block RAMs"},
                                   rows));
}

}  // namespace

std::string report_html(const SynthesisReport& report) {
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "{}\n<style>{}</style></head><body>\n{}\n{}{}{}{}{}</body></html>\n",
      element("title", report.kernel.name), styles, element("h1", report.kernel.name),
      overview(report), accuracy(report), formats(report.sized), schedule(report.design),
      area(report));
}

}  // namespace looprig::rig
