#include "rig/checkpoint/premises.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "base/hash.hpp"
#include "base/names.hpp"
#include "base/text_file.hpp"
#include "foreign/statics.hpp"
#include "sim/portable.hpp"

namespace looprig::rig {
namespace {

namespace fs = std::filesystem;

std::string joined(const std::vector<std::string>& words) {
  std::string text;
  for (const std::string& word : words) text += (text.empty() ? "" : ", ") + word;
  return text;
}

std::string shown_name(const std::string& part) { return part.empty() ? "the model" : part; }

class PremiseSurvey {
 public:
  explicit PremiseSurvey(const Prepared& prepared)
      : prepared_(prepared),
        description_(prepared.description),
        network_(prepared.assembly.network) {}

  results::Premises take(std::size_t ranks) && {
    add_hash("the build of Looprig", foreign::build_identity("libsundials_cvode"));
    std::vector<std::string> names;
    for (const PartStructure& part : prepared_.assembly.structure.parts)
      names.push_back(part.name.empty() ? part.model : part.name);
    add("the list of parts", joined(names));
    add("the number of ranks", std::to_string(ranks));
    for (const PartDescription& part : description_.parts) add_part(part);
    if (const Option* wires = description_.sections.find("wires")) add_option("wires", *wires);
    if (const Option* scenario = description_.sections.find("scenario")) {
      add("the scenario", scenario->text);
      add_option("scenario", *scenario);
    }
    add_settings();
    add_coupling();
    add_file("the system's file", description_.system_file);
    add("the number of input files", std::to_string(description_.input_files.size()));
    for (std::size_t i = 0; i < description_.input_files.size(); ++i)
      add_file(fmt::format("input file {}", i + 1), description_.input_files[i]);
    add_network();
    return std::move(premises_);
  }

 private:
  void add(std::string name, std::string value) {
    premises_.push_back({std::move(name), std::move(value)});
  }
  void add_hash(std::string name, std::string hash) {
    premises_.push_back({std::move(name), std::move(hash), true});
  }
  void add_time(const char* name, double seconds) {
    add(name, seconds > 0 && std::isfinite(seconds) ? fmt::format("{} s", seconds) : "");
  }

  /// A Modelica package is known by its translation instead, since most of it goes unused.
  void add_file(std::string name, const std::string& path) {
    std::error_code ignored;
    if (fs::is_regular_file(path, ignored))
      return add_hash(std::move(name), base::content_hash(base::read_bytes(path)));
    if (!fs::exists(path + "/modelDescription.xml", ignored)) return;
    std::vector<std::string> hashes;
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(path, ignored)) {
      if (entry.is_regular_file(ignored))
        hashes.push_back(base::content_hash(base::read_bytes(entry.path())));
    }
    std::ranges::sort(hashes);
    add_hash(std::move(name), base::content_hash(joined(hashes)));
  }

  void add_part(const PartDescription& part) {
    const std::string name = shown_name(part.name);
    add("the level of " + name, part.level);
    add("the class of " + name, part.model);
    add("the FMI interface of " + name, part.fmu.interface);
    add("the use of event mode by " + name, part.fmu.uses_event_mode ? "on" : "off");
    add("the step of " + name, part.fmu.step ? fmt::format("{} s", *part.fmu.step) : "");
    for (const Setting& parameter : part.parameters)
      add("the parameter " + base::qualified(part.name, parameter.name), parameter.value);
    for (const Binding& binding : part.bindings)
      add("the value bound to " + base::qualified(part.name, binding.name), joined(binding.values));
    for (const Setting& input : part.inputs)
      add("the driver of " + base::qualified(part.name, input.name), input.value);
    add_file("the source of " + name, part.source);
    add_option(part.name, part.options);
  }

  /// Any text may name a file that the part reads, but for a log, which it writes.
  void add_option(const std::string& path, const Option& option) {
    const bool is_list = option.type == Option::Type::list;
    if (is_list || option.type == Option::Type::table) {
      for (std::size_t i = 0; i < option.members.size(); ++i) {
        const Option& member = option.members[i];
        add_option(
            is_list ? fmt::format("{}[{}]", path, i + 1) : base::qualified(path, member.name),
            member);
      }
      return;
    }
    if (option.name == "log") return add("the log " + path, "kept");
    add("the key " + path, option.text);
    if (option.type == Option::Type::text || option.type == Option::Type::word)
      add_file("the file of the key " + path, option.as_path());
  }

  void add_settings() {
    const sim::Experiment& experiment = prepared_.experiment;
    add("the start", fmt::format("{} s", experiment.start));
    add("the stop", fmt::format("{} s", experiment.stop));
    add("the solver", choose_solver(description_.run).name);
    add("the tolerance", fmt::format("{}", experiment.tolerance));
    add_time("the interval", experiment.interval);
    add_time("the step", experiment.step);
    add_time("the longest step", experiment.longest_step);
    std::vector<std::string> patterns;
    for (const Setting& pattern : description_.run.record) patterns.push_back(pattern.value);
    add("what is recorded", joined(patterns));
  }

  void add_coupling() {
    const CouplingOptions& coupling = description_.coupling;
    const auto add_given = [&](const char* name, const auto& value) {
      add(name, value ? fmt::format("{}", *value) : "");
    };
    add("the coupling", coupling.scheme);
    add_given("the communication step", coupling.step);
    add_given("the extrapolation", coupling.extrapolation);
    add_given("the coupling's tolerance", coupling.tolerance);
    add_given("the choice to iterate", coupling.iterate);
    add_given("the choice to locate events", coupling.locate_events);
  }

  void add_network() {
    for (sim::PartId id = 0; id < network_.size(); ++id) {
      const auto* portable = dynamic_cast<const sim::Portable*>(&network_.part(id));
      const std::string fingerprint = portable != nullptr ? portable->fingerprint() : "";
      if (fingerprint.empty()) continue;
      add_hash("a library or included file of " + shown_name(network_.name(id)), fingerprint);
    }
    std::string wires;
    for (const sim::Wire& wire : network_.wires()) {
      wires += fmt::format("{} {} {} {} {} {};", wire.from.part, wire.from.port, wire.to.part,
                           wire.to.port, wire.conversion.factor, wire.conversion.offset);
    }
    add_hash("the wiring", base::content_hash(wires));
  }

  const Prepared& prepared_;
  const Description& description_;
  const sim::Network& network_;
  results::Premises premises_;
};

}  // namespace

results::Premises premises_of(const Prepared& prepared, std::size_t ranks) {
  sim::require_portable(prepared.assembly.network);
  return PremiseSurvey(prepared).take(ranks);
}

}  // namespace looprig::rig
