#include "rig/analysis/linear/caveats.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "sim/continuous.hpp"

namespace looprig::rig {
namespace {

using InfluenceKind = linear::Influence::Kind;

void add_once(std::vector<std::string>& texts, const std::string& text) {
  if (!text.empty() && std::ranges::count(texts, text) == 0) texts.push_back(text);
}

/// Such as "from x to u and v", for the openings of one kind within a part.
std::string passage(const linear::System& system, std::size_t part, InfluenceKind kind) {
  std::vector<std::string> from;
  std::vector<std::string> to;
  bool is_open = false;
  for (const linear::Opening& opening : system.openings()) {
    if (opening.part != part || opening.kind != kind || opening.is_wire) continue;
    is_open = true;
    add_once(from, opening.from);
    add_once(to, opening.to);
  }
  if (!is_open) return {};
  if (from.empty() || to.empty()) return "within " + system.rig().parts[part].name;
  return fmt::format("from {} to {}", sim::list_names(from), sim::list_names(to));
}

std::size_t guard_count(OperatingPoint& point, sim::PartId id) {
  const sim::Continuous* side = point.network().part(id).continuous();
  return side != nullptr ? side->shape().guard_count : 0;
}

void add_switches(OperatingPoint& point, sim::PartId id, Caveats& caveats) {
  std::vector<std::string> conditions;
  for (std::size_t i = 0, count = guard_count(point, id); i < count; ++i)
    add_once(conditions, '`' + point.network().part(id).continuous()->guard_name(i) + '`');
  caveats.has_guards = caveats.has_guards || !conditions.empty();
  caveats.has_switches = true;
  caveats.assumptions.push_back(
      fmt::format("the limits and switches of {} stay as they are{}", point.name_of(id),
                  conditions.empty() ? "" : ": " + sim::list_names(conditions)));
}

void add_switchings(OperatingPoint& point, const linear::Part& part, Caveats& caveats) {
  constexpr std::size_t repeatedly = 4;
  if (part.switchings.empty()) return;
  const std::string first = short_time(point.prepared.experiment.start + part.switchings.front());
  if (part.switchings.size() >= repeatedly) {
    caveats.open_loops.push_back(fmt::format(
        "time events change the slopes of {} again and again, from {} on", part.name, first));
  } else {
    caveats.assumptions.push_back(
        fmt::format("the slopes of {} are those before its time event at {}", part.name, first));
  }
}

void add_part(Linearisation& linearisation, const linear::System& system, sim::PartId id,
              Caveats& caveats) {
  const LinearPart& part = linearisation.parts()[id];
  const std::string& name = part.model.name;
  for (const std::string& text : part.assumptions) caveats.assumptions.push_back(text);
  const std::string hidden = passage(system, id, InfluenceKind::hidden);
  const std::string limited = passage(system, id, InfluenceKind::limited);
  if (part.is_held) {
    const std::string text = name + " is not linearised, and its outputs stay as they are";
    (hidden.empty() && !part.hides_loops ? caveats.assumptions : caveats.open_loops)
        .push_back(text);
    return;
  }
  if (part.hides_loops)
    caveats.open_loops.push_back(name + " may close loops through discrete variables");
  if (!hidden.empty()) {
    caveats.open_loops.push_back(
        fmt::format("feedback {} has no slope: it passes a switch, a rounding or an event that no "
                    "clock sets",
                    hidden));
  }
  if (!limited.empty() && hidden.empty()) {
    caveats.assumptions.push_back(fmt::format(
        "feedback {} is cut here, as by a limit that is reached; --at chooses another point",
        limited));
  }

  const bool is_in_loop = std::ranges::any_of(system.loops(), [&](const linear::Loop& loop) {
    return std::ranges::count(loop.parts, id) > 0;
  });
  // An FMU does not tell what its events change.
  const bool may_switch = is_in_loop && linearisation.point().prepared.assembly.fmus.contains(id) &&
                          guard_count(linearisation.point(), id) > 0;
  if (may_switch || std::ranges::count(system.switching_parts(), id) > 0)
    add_switches(linearisation.point(), id, caveats);
  if (is_in_loop) add_switchings(linearisation.point(), part.model, caveats);
}

/// Poles say nothing of a loop that switches many times before its slowest mode has run its course.
void add_chatter(Linearisation& linearisation, const Spectra& spectra, Caveats& caveats) {
  constexpr std::uint64_t many = 10;
  constexpr double time_constants = 5;
  constexpr int most_steps = 5000;
  const auto must_stay = [](const LinearPart& part) { return !part.model.steps.empty(); };
  if (std::ranges::any_of(linearisation.parts(), must_stay)) return;
  double span = 0;
  for (const linear::Spectrum& spectrum : spectra) {
    for (const linear::Pole& pole : spectrum.poles) {
      if (std::abs(pole.value) > pole.error)
        span = std::max(span, time_constants / std::abs(pole.value));
    }
  }
  OperatingPoint& point = linearisation.point();
  sim::Master& master = *point.master;
  if (span == 0) span = point.context.base.seconds(point.stop - point.context.start);
  const std::uint64_t before = master.statistics().state_events;
  const auto has_switched = [&] { return master.statistics().state_events >= before + many; };
  try {
    for (int count = 0;
         count < most_steps && !has_switched() && master.seconds() < point.seconds() + span;
         ++count) {
      if (!master.step()) break;
    }
  } catch (const base::Error& error) {
    caveats.assumptions.push_back("a run from here fails: " + error.diagnostic().message);
  }
  if (!has_switched()) return;
  caveats.open_loops.push_back(
      fmt::format("the switches do not stay: there are {} state events in the next {}", many,
                  short_time(master.seconds() - point.seconds())));
}

void require_a_model(Linearisation& linearisation, const linear::System& system) {
  std::vector<std::string> held;
  for (const LinearPart& part : linearisation.parts()) {
    if (part.is_held) held.push_back(part.model.name);
  }
  if (held.empty() || !system.loops().empty()) return;
  throw base::Error(
      "not-linearisable",
      fmt::format("{} cannot be linearised, and nothing else has a pole", sim::list_names(held)))
      .help("choose a level that is a model with --as, or an FMU's interface model-exchange");
}

}  // namespace

Caveats find_caveats(Linearisation& linearisation, const linear::System& system,
                     const Spectra& spectra, const base::Reporter& warn) {
  require_a_model(linearisation, system);
  Caveats caveats;
  for (sim::PartId id = 0; id < linearisation.parts().size(); ++id)
    add_part(linearisation, system, id, caveats);
  std::vector<std::string> wires;
  for (const linear::Opening& opening : system.openings()) {
    if (opening.is_wire) add_once(wires, opening.to);
  }
  if (!wires.empty()) {
    caveats.open_loops.push_back(
        fmt::format("feedback passes Boolean or Integer inputs, which stay as they are: {}",
                    sim::list_names(wires)));
  }
  if (caveats.has_guards && caveats.open_loops.empty())
    add_chatter(linearisation, spectra, caveats);
  if (std::ranges::any_of(system.loops(), &linear::Loop::varies))
    caveats.assumptions.emplace_back(
        "the sampled equations change with time, and are those of the next period");
  if (linearisation.point().prepared.experiment.coupling.tolerance > 0)
    caveats.assumptions.emplace_back(
        "each communication step has the greatest length that is allowed");
  if (!caveats.open_loops.empty() && warn) {
    warn({base::Severity::warning,
          "open-loop",
          "the linear model lacks some of the feedback, so its poles do not decide stability",
          {},
          "",
          caveats.open_loops});
  }
  return caveats;
}

}  // namespace looprig::rig
