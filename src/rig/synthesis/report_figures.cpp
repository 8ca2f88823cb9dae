#include "rig/synthesis/report_figures.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "fixedpoint/sizing/probes.hpp"
#include "results/report/html.hpp"

namespace looprig::rig {
namespace {

using fixedpoint::Bounds;
using fixedpoint::Stretch;

constexpr double page_width = 960;
constexpr double left = 110;
constexpr double plot_width = page_width - left - 20;

std::string label(double x, double y, std::string_view anchor, std::string_view text) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                     results::escaped(text));
}

std::string line(std::string_view style, double x1, double y1, double x2, double y2) {
  return fmt::format(R"(<path class="{}" d="M{:.1f} {:.1f}L{:.1f} {:.1f}"/>)", style, x1, y1, x2,
                     y2);
}

std::string figure(double height, const std::string& content) {
  return fmt::format("<svg viewBox=\"0 0 {} {:.0f}\" role=\"img\">\n{}</svg>\n", page_width, height,
                     content);
}

/// A strip of the figure, with a linear scale.
struct Panel {
  double top;
  double height;
  Bounds values;

  double y_of(double value) const {
    const double share = (value - values.min) / (values.max - values.min);
    return top + height * (1 - (std::isfinite(share) ? std::clamp(share, 0.0, 1.0) : 0.5));
  }

  std::string level(std::string_view style, double value) const {
    const double y = y_of(value);
    return line(style, left, y, left + plot_width, y) +
           label(left - 6, y + 4, "end", fmt::format("{:.4g}", value));
  }

  /// The area between the least and the greatest values, so that no peak is lost to thinning.
  std::string band(std::string_view style, const std::vector<Stretch>& stretches,
                   Bounds Stretch::*member, std::int64_t steps) const {
    std::string points;
    const auto add = [&](std::int64_t step, double value) {
      points += fmt::format(
          "{:.1f},{:.1f} ",
          left + plot_width * static_cast<double>(step) / static_cast<double>(steps), y_of(value));
    };
    for (const Stretch& stretch : stretches) add(stretch.first_step, (stretch.*member).max);
    for (std::size_t at = stretches.size(); at-- > 0;) {
      add(stretches[at].first_step, (stretches[at].*member).min);
    }
    return fmt::format("<polygon class=\"{}\" points=\"{}\"/>\n", style, points);
  }
};

/// The line within its kind for each slot: the first that is free by then.
std::vector<std::vector<const hls::Slot*>> lines_of(std::vector<const hls::Slot*> slots) {
  std::ranges::stable_sort(slots, {}, &hls::Slot::begin);
  std::vector<std::vector<const hls::Slot*>> lines;
  for (const hls::Slot* slot : slots) {
    auto free = std::ranges::find_if(
        lines, [&](const auto& held) { return held.back()->end <= slot->begin; });
    if (free == lines.end()) free = lines.emplace(free);
    free->push_back(slot);
  }
  return lines;
}

std::string bar(const hls::Slot& slot, double cycle_width, double y, double height) {
  const std::string hint = fmt::format("{}: {} bits, cycle {}{}", slot.name, slot.width, slot.cycle,
                                       slot.unit.empty() ? "" : ", on " + slot.unit);
  return fmt::format(
      R"(<rect class="{}" x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"><title>{}</title></rect>)"
      "\n",
      slot.unit.empty() ? "own" : "shared", left + slot.begin * cycle_width, y,
      std::max((slot.end - slot.begin) * cycle_width - 0.5, 1.0), height, results::escaped(hint));
}

}  // namespace

std::string error_figure(const fixedpoint::Deviation& deviation, double tolerance,
                         std::int64_t steps, double step) {
  if (deviation.stretches.empty()) return "";
  Bounds covered = deviation.stretches.front().reference;
  for (const Stretch& stretch : deviation.stretches) covered = hull(covered, stretch.reference);
  const double reach = 1.1 * std::max(tolerance, deviation.error);
  const Panel signal = {10, 80, covered};
  const Panel error = {112, 90, {-reach, reach}};

  std::string content = signal.level("grid", covered.min) + signal.level("grid", covered.max) +
                        signal.band("signal", deviation.stretches, &Stretch::reference, steps) +
                        label(0, 54, "start", "value") + label(0, 161, "start", "error");
  if (tolerance > 0.15 * reach) {
    content +=
        error.level("grid", 0) + error.level("limit", tolerance) + error.level("limit", -tolerance);
  } else {
    content += error.level("grid", deviation.error) + error.level("grid", -deviation.error);
  }
  content += error.band("error", deviation.stretches, &Stretch::error, steps);
  constexpr int ticks = 5;
  for (int tick = 0; tick <= ticks; ++tick) {
    const double count = static_cast<double>(steps) * tick / ticks;
    content +=
        label(left + plot_width * tick / ticks, 220, tick == ticks ? "end" : "middle",
              step > 0 ? fmt::format("{:.4g} s", count * step) : fmt::format("{:.0f}", count));
  }
  return figure(226, content);
}

std::string schedule_figure(const hls::Design& design) {
  std::map<std::string, std::vector<const hls::Slot*>> kinds;
  for (const hls::Slot& slot : design.schedule) kinds[slot.kind].push_back(&slot);
  const int cycles = std::max(design.cycles_per_step, 1);
  const double cycle_width = plot_width / cycles;

  constexpr double heading = 20;
  std::string bars;
  double y = heading;
  for (const auto& [kind, slots] : kinds) {
    const std::vector<std::vector<const hls::Slot*>> lines = lines_of(slots);
    const double pitch = std::clamp(160.0 / static_cast<double>(lines.size()), 2.0, 9.0);
    const double top = y;
    bars += line("grid", 0, y, page_width, y) + label(0, y + 13, "start", kind);
    y += 4;
    for (const std::vector<const hls::Slot*>& held : lines) {
      for (const hls::Slot* slot : held) bars += bar(*slot, cycle_width, y, 0.8 * pitch);
      y += pitch;
    }
    y = std::max(y + 3, top + 19);
  }

  std::string grid = label(0, 12, "start", "cycle");
  const int stride = (cycles + 23) / 24;
  for (int cycle = 0; cycle <= cycles; cycle += stride) {
    const double x = left + cycle * cycle_width;
    grid += line("grid", x, heading - 14, x, y);
    if (cycle < cycles) grid += label(x + 3, 12, "start", std::to_string(cycle));
  }
  return figure(y + 2, grid + "\n" + bars);
}

}  // namespace looprig::rig
