#include "rig/assembly.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "ir/text.hpp"
#include "parts/native/native_part.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/kinds/table_source.hpp"
#include "rig/testing/stage.hpp"
#include "rig/testing/steps.hpp"
#include "rig/translation/translations.hpp"
#include "rig/wires/feature.hpp"

namespace looprig::rig {
namespace {

std::size_t count_within(const std::vector<std::string>& names, const std::string& whole) {
  return std::ranges::count_if(
      names, [&](const std::string& name) { return base::is_within(name, whole); });
}

std::vector<PartStructure::Port> summarised(const std::vector<sim::Port>& ports) {
  std::vector<PartStructure::Port> summary;
  summary.reserve(ports.size());
  for (const sim::Port& port : ports) summary.push_back({port.name, port.unit});
  return summary;
}

void ignore(const base::Diagnostic& /*warning*/) {}

/// Parts are numbered as in the description, with the --input files after them. Tables get their
/// outputs from the wires, so nothing enters the network until all wires are known.
class Assembler {
 public:
  Assembler(const Description& description, const AssemblyOptions& options,
            const base::Reporter& warn)
      : description_(description),
        options_(options),
        warn_(warn),

        selection_(description.run.record) {}

  Assembly assemble() && {
    for (const base::Diagnostic& warning : description_.warnings) warn_(warning);
    for (const PartDescription& part : description_.parts)
      part_ids_.emplace(part.name, part_ids_.size());
    for (const PartDescription& part : description_.parts) {
      for (const Setting& input : part.inputs) {
        if (!is_scripted(input))
          tapped_[description_.parts[driver_part(input)].name].push_back(signal_of(input));
      }
    }
    for (const std::string& name : description_.taps) tap(name);
    for (const std::string& path : description_.input_files)
      input_tables_.push_back(std::make_unique<TableSource>(path));
    for (const PartDescription& part : description_.parts) load(part);

    for (sim::PartId id = 0; id < description_.parts.size(); ++id) {
      for (const Setting& input : description_.parts[id].inputs) plan_wires(id, input);
    }
    for (auto& source : input_tables_) plan_input_file(std::move(source));
    connect();
    apply_wire_features(description_, result_.network, selection_, warn_);
    stage_scenario({description_, options_, result_.network, selection_, inputs_without_default()});
    for (sim::PartId id = 0; id < members_.size(); ++id) {
      if (members_[id].wired) members_[id].wired(result_.network, id);
    }
    for (sim::PartId id = 0; id < description_.parts.size(); ++id) require_drivers(id);
    selection_.require_all_matched();
    result_.network.causal_order();
    result_.structure.name =
        description_.name.empty() ? result_.structure.parts.front().model : description_.name;
    return std::move(result_);
  }

 private:
  struct Member {
    std::string name = {};
    std::unique_ptr<sim::Part> part = {};  ///< Null for a table.
    std::unique_ptr<TableSource> table = {};
    std::vector<std::string> inputs_without_default = {};
    std::vector<std::string> variable_names = {};
    std::function<void(sim::Network&, sim::PartId)> wired = {};
  };
  struct PlannedWire {
    sim::Terminal from;
    sim::Terminal to;
    base::Place place;
    const Route* route = nullptr;
  };

  std::string signal_of(const Setting& input) const {
    return input.value.substr(description_.parts[driver_part(input)].name.size() + 1);
  }

  /// Whoever asked for a signal reports it if it is missing.
  void tap(const std::string& name) {
    for (const PartDescription& part : description_.parts) {
      const std::string prefix = part.name.empty() ? "" : part.name + ".";
      if (name.starts_with(prefix)) tapped_[part.name].push_back(name.substr(prefix.size()));
    }
  }

  /// The parts of a nested system have dots in their names.
  sim::PartId driver_part(const Setting& input) const {
    for (std::size_t dot = input.value.size();
         dot > 0 && (dot = input.value.rfind('.', dot - 1)) != std::string::npos;) {
      const auto found = part_ids_.find(input.value.substr(0, dot));
      if (found != part_ids_.end()) return found->second;
    }
    const std::size_t dot = input.value.find('.');
    const std::string name = input.value.substr(0, dot);
    if (dot == std::string::npos) {
      throw base::Error("invalid-rig", "a driver is written as \"part.signal\"", input.value_place);
    }
    throw base::with_suggestion({"unknown-part", "there is no part " + name, input.value_place},
                                name, description_.part_names());
  }

  void load(const PartDescription& part) {
    Member& member = members_.emplace_back(Member{.name = part.name});
    PartStructure& structure = result_.structure.parts.emplace_back();
    structure.name = part.name;
    const Kind& kind = kind_of(part);
    if (kind.name == "table") {
      structure.model = part.source;
      return load_table(part, member);
    }
    const std::vector<std::string>& tapped = tapped_[part.name];
    const auto native = [&](Translation from) { return load_native(part, std::move(from)); };
    Loaded loaded = kind.load != nullptr
                        ? kind.load({description_, part, tapped, columns_for(part), selection_,
                                     warn_, native, options_.engine, options_.print_programs})
                        : load_model(part, kind);
    structure.model = std::move(loaded.model);
    structure.structure = std::move(loaded.structure);
    structure.facts = std::move(loaded.facts);
    structure.program = std::move(loaded.program);
    if (loaded.experiment) result_.experiments.push_back(*loaded.experiment);
    if (loaded.fmu) result_.fmus[members_.size() - 1] = std::move(*loaded.fmu);
    member.part = std::move(loaded.part);
    member.inputs_without_default = std::move(loaded.inputs_without_default);
    member.variable_names = std::move(loaded.variable_names);
    member.wired = std::move(loaded.wired);
  }

  Loaded load_model(const PartDescription& part, const Kind& kind) {
    const std::vector<std::string>& tapped = tapped_[part.name];
    if (options_.kept == nullptr || kind.name != "modelica")
      return load_native(part, kind.translate(part, description_.libraries, tapped, warn_));
    const auto needs = [&](const ir::Program& program) { return needs_of(part.name, program); };
    return options_.kept->load(
        {part, description_.libraries, tapped, needs, options_.engine, warn_});
  }

  Loaded load_native(const PartDescription& part, Translation translation) {
    native::Needs needs = needs_of(part.name, translation.compiled.program);
    native::Executable executable =
        native::make_executable(std::move(translation.compiled.program), std::move(needs));
    std::string program = options_.print_programs ? ir::print(executable.program) : "";
    return {.part = native::make_part(std::move(executable), {.mode = options_.engine}, warn_),
            .model = std::move(translation.model),
            .structure = std::move(translation.compiled.structure),
            .program = std::move(program),
            .experiment = translation.experiment,
            .inputs_without_default = std::move(translation.inputs_without_default),
            .variable_names = std::move(translation.variable_names)};
  }

  std::vector<std::string> columns_for(const PartDescription& part) const {
    std::vector<std::string> columns;
    for (const auto& source : input_tables_) {
      for (const std::string& name : source->table().names()) {
        const bool is_prefixed = !part.name.empty() && name.starts_with(part.name + ".");
        columns.push_back(is_prefixed ? name.substr(part.name.size() + 1) : name);
      }
    }
    return columns;
  }

  void load_table(const PartDescription& part, Member& member) {
    if (!part.model.empty() || !part.parameters.empty() || !part.inputs.empty()) {
      throw base::Error("invalid-rig",
                        part.name + " is a table, and has no model, parameters or inputs",
                        part.place);
    }
    member.table = std::make_unique<TableSource>(part.source);
    member.table->take_spelling_of(tapped_[part.name]);
    // Left to itself, a rig records a table's signals only as the inputs that they drive.
    for (const results::Signal& column : member.table->table().signals) {
      const std::string name = part.name + "." + column.name;
      const bool is_recorded = selection_.includes(name, true);
      if (is_recorded || std::ranges::count(description_.taps, name) > 0)
        member.table->add_output(column, {.name = {}, .continuous = true}, is_recorded);
    }
  }

  native::Needs needs_of(const std::string& part, const ir::Program& program) {
    native::Needs needs = {.jacobian = options_.solver.needs_jacobian()};
    if (const auto* method = std::get_if<solver::FixedMethod>(&options_.solver.method)) {
      needs.fixed_method = *method;
    }
    for (std::uint32_t i = 0; i < program.signals.size(); ++i) {
      const ir::Signal& signal = program.signals[i];
      const bool is_number = signal.type != ir::Type::string && signal.type != ir::Type::object;
      if (is_number && selection_.includes(base::qualified(part, signal.name), signal.hidden))
        needs.recorded.push_back(i);
    }
    return needs;
  }

  /// An array or a record is wired element by element.
  void plan_wires(sim::PartId target, const Setting& input) {
    if (is_scripted(input)) return;
    const std::vector<sim::Port>& ports = members_[target].part->interface().inputs;
    const sim::PartId source = driver_part(input);
    const std::size_t wanted = count_within(base::names_of(ports), input.name);
    const std::size_t offered = count_within(output_names(source), signal_of(input));
    if (wanted == 0) {
      const std::string message =
          fmt::format("{} has no input {}", members_[target].name, input.name);
      throw base::with_suggestion({"unknown-port", message, input.name_place}, input.name,
                                  base::names_of(ports));
    }
    if (offered > 0 && offered != wanted) {
      throw base::Error("type-mismatch",
                        fmt::format("{} has {} elements, but {}.{} has {}", input.value, offered,
                                    members_[target].name, input.name, wanted),
                        input.value_place);
    }
    for (std::uint32_t port = 0; port < ports.size(); ++port) {
      if (!base::is_within(ports[port].name, input.name)) continue;
      const std::string signal = signal_of(input) + ports[port].name.substr(input.name.size());
      const sim::Terminal from = {source,
                                  find_output(source, signal, ports[port], input.value_place)};
      wires_.push_back({from, {target, port}, input.value_place, input.route.get()});
    }
  }

  std::vector<std::string> output_names(sim::PartId id) const {
    const Member& member = members_[id];
    return member.table ? member.table->table().names()
                        : base::names_of(member.part->interface().outputs);
  }

  std::uint32_t find_output(sim::PartId id, const std::string& signal, const sim::Port& input,
                            const base::Place& place) {
    Member& member = members_[id];
    std::vector<std::string> names = output_names(id);
    const std::size_t index = std::ranges::find(names, signal) - names.begin();
    if (index < names.size()) {
      return member.table
                 ? member.table->add_output(member.table->table().signals[index], input, false)
                 : index;
    }
    names.insert(names.end(), member.variable_names.begin(), member.variable_names.end());
    throw base::with_suggestion(
        {"unknown-port", fmt::format("{} has no output {}", member.name, signal), place}, signal,
        names);
  }

  /// Each input by its full name, and in a rig also by its own.
  std::vector<std::pair<std::string, sim::Terminal>> input_names() const {
    std::vector<std::pair<std::string, sim::Terminal>> names;
    for (sim::PartId id = 0; id < members_.size(); ++id) {
      if (!members_[id].part) continue;
      const std::vector<sim::Port>& ports = members_[id].part->interface().inputs;
      for (std::uint32_t port = 0; port < ports.size(); ++port) {
        const sim::Terminal input = {id, port};
        if (!members_[id].name.empty())
          names.emplace_back(members_[id].name + "." + ports[port].name, input);
        const bool is_wired = std::ranges::find(wires_, input, &PlannedWire::to) != wires_.end();
        if (members_[id].name.empty() || !is_wired) names.emplace_back(ports[port].name, input);
      }
    }
    return names;
  }

  void plan_input_file(std::unique_ptr<TableSource> source) {
    const std::string path = source->table().path;
    const auto id = static_cast<sim::PartId>(members_.size());
    const auto inputs = input_names();
    std::vector<std::string> names;
    names.reserve(inputs.size());
    for (const auto& [name, input] : inputs) names.push_back(name);
    source->take_spelling_of(names);
    std::vector<std::string> unused;
    for (const results::Signal& column : source->table().signals) {
      const std::size_t before = wires_.size();
      for (const auto& [name, input] : inputs) {
        if (name != column.name) continue;
        const sim::Port& port = members_[input.part].part->interface().inputs[input.port];
        wires_.push_back({{id, source->add_output(column, port, false)}, input, {}});
      }
      if (wires_.size() == before) unused.push_back(column.name);
    }
    if (unused.size() == source->table().signals.size()) {
      throw base::Error("unknown-port",
                        fmt::format("no column of {} is named after an input", path))
          .help(names.empty() ? "there are no inputs" : "the inputs are " + sim::list_names(names));
    }
    if (!unused.empty()) {
      warning("unused-column",
              fmt::format("no input takes {} of {}", sim::list_names(unused), path));
    }
    members_.push_back({.name = path, .table = std::move(source)});
  }

  void connect() {
    sim::Network& network = result_.network;
    for (Member& member : members_) {
      if (member.table) {
        const results::Table& table = member.table->table();
        result_.tables.push_back({table.path, table.time.front(), table.time.back()});
      }
      const sim::PartId id = network.add(
          member.name, member.table ? member.table->make_part() : std::move(member.part));
      if (id >= result_.structure.parts.size()) continue;
      result_.structure.parts[id].inputs = summarised(network.part(id).interface().inputs);
      result_.structure.parts[id].outputs = summarised(network.part(id).interface().outputs);
    }
    for (const PlannedWire& wire : wires_)
      network.connect(wire.from, wire.to, wire.place, transformation_of(wire));
    for (const sim::Wire& wire : network.wires()) {
      result_.structure.wires.push_back({network.output_name(wire.from),
                                         network.input_name(wire.to), wire.conversion.factor,
                                         wire.conversion.offset});
    }
  }

  /// FMUs define units of their own, and an SSP may transform a signal on its way.
  std::optional<sim::Transformation> transformation_of(const PlannedWire& wire) const {
    if (!result_.fmus.contains(wire.from.part) && !result_.fmus.contains(wire.to.part))
      return std::nullopt;
    const sim::Network& network = result_.network;
    const auto end = [&](sim::PartId id, const sim::Port& port) {
      const std::string name = network.qualified(id, port.name);
      const auto fmu = result_.fmus.find(id);
      return fmu != result_.fmus.end() ? fmu->second.end_of(port.name, name)
                                       : Route::End{name, {port.unit}};
    };
    return (wire.route != nullptr ? *wire.route : Route{})
        .resolve(
            end(wire.from.part, network.part(wire.from.part).interface().outputs[wire.from.port]),
            end(wire.to.part, network.part(wire.to.part).interface().inputs[wire.to.port]),
            wire.place);
  }

  std::vector<std::string> inputs_without_default() const {
    std::vector<std::string> names;
    for (sim::PartId id = 0; id < members_.size(); ++id) {
      for (const std::string& name : members_[id].inputs_without_default)
        names.push_back(result_.network.qualified(id, name));
    }
    return names;
  }

  /// A model by itself may be tried without its inputs; in a rig that is a forgotten wire.
  void require_drivers(sim::PartId id) const {
    const std::vector<sim::Port>& ports = result_.network.part(id).interface().inputs;
    const std::vector<std::string>& needy = members_[id].inputs_without_default;
    std::vector<std::string> loose;
    for (std::uint32_t port = 0; port < ports.size(); ++port) {
      if (!result_.network.driver({id, port}) && std::ranges::count(needy, ports[port].name) > 0) {
        loose.push_back(result_.network.input_name({id, port}));
      }
    }
    if (loose.empty()) return;
    const std::string message = "nothing drives " + sim::list_names(loose);
    if (members_[id].name.empty())
      return warning("undriven-input", message + ", so the start value is held");
    throw base::Error("undriven-input", message, description_.parts[id].place)
        .help("name a driver under inputs, give a column with --input, or declare a default value");
  }

  void warning(const char* code, std::string message) const {
    warn_({base::Severity::warning, code, std::move(message)});
  }

  const Description& description_;
  const AssemblyOptions& options_;
  const base::Reporter& warn_;
  Selection selection_;
  std::map<std::string, sim::PartId> part_ids_;
  std::map<std::string, std::vector<std::string>> tapped_;  ///< The signals that wires start at.
  std::vector<std::unique_ptr<TableSource>> input_tables_;  ///< Until they become members.
  std::vector<Member> members_;
  std::vector<PlannedWire> wires_;
  Assembly result_;
};

}  // namespace

Assembly assemble(const Description& description, const AssemblyOptions& options,
                  const base::Reporter& warn) {
  return Assembler(description, options, warn ? warn : ignore).assemble();
}

}  // namespace looprig::rig
