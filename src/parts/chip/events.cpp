#include "parts/chip/events.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace looprig::chip {
namespace {

double ratio(double part, std::int64_t whole, double if_none) {
  return whole > 0 ? part / static_cast<double>(whole) : if_none;
}

std::vector<std::string> row_of(const std::string& name, const Tally& tally) {
  return {name,
          std::to_string(tally.detected),
          std::to_string(tally.lost()),
          fmt::format("{:.3f}", tally.delivery_ratio()),
          fmt::format("{:.3f}", tally.grade_of_change()),
          fmt::format("{:.3f}", tally.distribution_accuracy()),
          fmt::format("{:.3f}", tally.occurrence_accuracy())};
}

}  // namespace

void Tally::add(const Activity& activity, const Step& step) {
  int measure = 0;
  for (int slice = 0, run = 0; slice < step.samples; ++slice) {
    run = (activity.changes >> slice & 1) != 0 ? run + 1 : 0;
    measure += run;
  }
  grades += 2.0 * measure / (step.samples * (step.samples + 1));
  ++steps;
  detected += activity.detected;
  if (!activity.is_delivered || activity.detected == 0) return;
  ++delivered;
  delay += (step.start + step.length - activity.last_change) / step.length;
}

void Tally::add(const Tally& other) {
  detected += other.detected;
  delivered += other.delivered;
  delay += other.delay;
  grades += other.grades;
  steps += other.steps;
}

double Tally::delivery_ratio() const { return ratio(static_cast<double>(delivered), detected, 1); }
double Tally::grade_of_change() const { return ratio(grades, steps, 0); }
double Tally::occurrence_accuracy() const { return 1 - ratio(delay, delivered, 0); }

void Source::note(double time, const Step& step) {
  constexpr double rounding = 1e-6;
  const double slice = std::ceil((time - step.start) / step.length * step.samples - rounding) - 1;
  activity_.changes |= 1U << std::clamp(static_cast<int>(slice), 0, step.samples - 1);
  ++activity_.detected;
  activity_.shortest_gap = std::min(activity_.shortest_gap, time - activity_.last_change);
  activity_.last_change = time;
}

void Source::note_samples(std::uint32_t changes, const Step& step) {
  for (int slice = 0; slice < step.samples; ++slice) {
    if ((changes >> slice & 1) != 0)
      note(step.start + step.length * (slice + 1) / step.samples, step);
  }
}

Activity Source::close(bool is_delivered, const Step& step) {
  activity_.is_delivered = is_delivered;
  tally_.add(activity_, step);
  return std::exchange(activity_, {.last_change = activity_.last_change});
}

void report_events(const std::vector<Source>& sources, sim::Findings& findings) {
  if (sources.empty()) return;
  sim::Findings::Table table = {"Events",
                                {"Signal", "Detected", "Lost", "Delivery ratio", "Grade of change",
                                 "Distribution accuracy", "Occurrence accuracy"}};
  Tally all;
  for (const Source& source : sources) {
    all.add(source.tally());
    table.rows.push_back(row_of(source.name(), source.tally()));
  }
  findings.tables.push_back(std::move(table));
  const std::vector<std::string> total = row_of("", all);
  findings.facts.emplace_back(
      "Events", fmt::format("{} detected, {} lost, delivery ratio {}, grade of change {}", total[1],
                            total[2], total[3], total[4]));
  findings.facts.emplace_back("Accuracy",
                              fmt::format("distribution {}, occurrence {}", total[5], total[6]));
}

void StepLaw::adapt(double shortest_gap) {
  constexpr int patience = 16;
  if (shortest_gap < 4 * step_) {
    calm_steps_ = 0;
    step_ = std::clamp(shortest_gap / 2, shortest_, step_);
  } else if (calm_steps_ < patience) {
    ++calm_steps_;
  } else {
    step_ = std::min(1.25 * step_, longest_);
  }
}

}  // namespace looprig::chip
