#include "rig/testing/rehearsal.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/names.hpp"
#include "rig/communication.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/testing/steps.hpp"

namespace looprig::rig {
namespace {

/// In seconds. The memory of a virtual chip is zero until its start-up code has filled it.
constexpr double start_up = 1e-3;

struct Watched {
  const Stage::Target* target = nullptr;
  bool starts_blank = false;
  const sim::Column* column = nullptr;
  std::optional<double> value = {};
};

class Watcher final : public sim::Observer {
 public:
  void begin(const sim::Layout& layout) override {
    layout_ = &layout;
    for (Watched& each : watched) {
      const std::string& name = each.target->port.name;
      const auto column = std::ranges::find(layout.columns, name, &sim::Column::name);
      if (column == layout.columns.end()) throw unknown(each, "its value cannot be seen");
      each.column = &*column;
    }
  }

  void row(double time, std::span<const double> row, sim::RowKind kind) override {
    if (kind == sim::RowKind::before_event) return;
    for (Watched& each : watched) {
      const double value = layout_->value(*each.column, row);
      if (each.starts_blank && !each.value && value == 0 && time < layout_->start + start_up)
        continue;
      if (each.value.value_or(value) != value)
        throw unknown(each, "its program changes it at " + base::format_seconds(time));
      each.value = value;
    }
  }

  void end(sim::Ending /*ending*/) override {}

  std::vector<Watched> watched;

 private:
  static base::Error unknown(const Watched& each, const std::string& why) {
    return base::Error("undriven-input",
                       fmt::format("the scenario holds {} from the start, but {}",
                                   each.target->port.name, why),
                       each.target->place)
        .help("give the value that it is to have before this step under stimuli");
  }

  const sim::Layout* layout_ = nullptr;
};

Description without_steps(Description description, const std::vector<Stage::Target*>& targets) {
  Option& scenario = *std::ranges::find(description.sections.members, "scenario", &Option::name);
  std::erase_if(scenario.members, [](const Option& key) {
    return key.name == "steps" || key.name == "threads" || key.name == "faults";
  });
  description.taps.clear();
  description.run.record.clear();
  for (const Stage::Target* target : targets) {
    description.run.record.push_back({"", target->port.name, {}, target->place});
    PartDescription& part = description.parts[target->input.part];
    std::erase_if(part.inputs, [&](const Setting& input) {
      return is_scripted(input) && base::is_within(target->port.name, part.name + "." + input.name);
    });
  }
  return description;
}

}  // namespace

std::vector<double> rehearse(const StageSite& site, const std::vector<Stage::Target*>& targets) {
  const Description description = without_steps(site.description, targets);
  Watcher watcher;
  bool has_variables = false;
  for (const Stage::Target* target : targets) {
    const std::string& kind = kind_of(description.parts[target->input.part]).name;
    has_variables = has_variables || kind == "software" || kind == "mcu" || kind == "chip";
    watcher.watched.push_back({target, kind == "mcu"});
  }
  Assembly assembly = assemble(description, site.options, {});
  sim::Master master(assembly.network, make_coupled_experiment(description, assembly),
                     std::array<sim::Observer*, 1>{&watcher});
  master.step();
  try {
    while (has_variables && master.step()) {
    }
    master.finish();
  } catch (const base::Error& error) {
    // The steps that are left out may be what keeps the rig from failing.
    if (error.kind() != base::Error::Kind::failed_run) throw;
  }
  std::vector<double> values;
  values.reserve(targets.size());
  for (const Watched& each : watcher.watched) values.push_back(each.value.value_or(0));
  return values;
}

}  // namespace looprig::rig
