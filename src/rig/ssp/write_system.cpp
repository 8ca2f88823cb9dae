#include "rig/ssp/write_system.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "base/text_file.hpp"
#include "base/words.hpp"
#include "base/xml_text.hpp"
#include "fmi/xml.hpp"
#include "parts/fmu/variables.hpp"
#include "results/output_file.hpp"
#include "rig/communication.hpp"
#include "rig/kinds/fmu_values.hpp"
#include "rig/overwriting.hpp"
#include "rig/ssp/ssp.hpp"

namespace looprig::rig {
namespace {

using fmi::Element;

void put(Element element, const char* name, const std::string& text) {
  element.append_attribute(name) = base::xml_text(text).c_str();
}

template <typename T>
void put(Element element, const char* name, const std::optional<T>& value) {
  if (value) put(element, name, fmt::format("{}", *value));
}

Element annotate(Element element, const char* type) {
  Element all = element.child("ssd:Annotations");
  if (!all) all = element.append_child("ssd:Annotations");
  const Element annotation = all.append_child("ssc:Annotation");
  put(annotation, "type", type);
  return annotation;
}

/// The subscripts of `A[1,2]`, counted from zero.
std::string indices_of(const std::string& port, const fmi::Variable& variable) {
  std::string subscripts = port.substr(variable.name.size());
  std::ranges::replace_if(
      subscripts, [](char letter) { return letter < '0' || letter > '9'; }, ' ');
  std::string indices;
  for (const std::string& word : base::words_of(subscripts))
    indices += (indices.empty() ? "" : " ") + std::to_string(std::stoul(word) - 1);
  return indices;
}

/// Describes a rig whose parts are all FMUs.
class SystemWriter {
 public:
  SystemWriter(const Description& description, const Assembly& assembly)
      : description_(description), assembly_(assembly) {}

  /// `sources` has each part's file within the package.
  std::string write(const std::vector<std::string>& sources, const sim::Experiment& experiment) {
    Element root = document_.append_child("ssd:SystemStructureDescription");
    for (const auto& [prefix, name] : {std::pair("xmlns:ssc", "Common"),
                                       {"xmlns:ssd", "Description"},
                                       {"xmlns:ssv", "ParameterValues"}}) {
      put(root, prefix, std::string("http://ssp-standard.org/SSP1/SystemStructure") + name);
    }
    // libcosim takes a declaration on the algorithm's own element for another algorithm.
    put(root, "xmlns:osp", "http://opensimulationplatform.com/SSP/OSPAnnotations");
    Element system = root.append_child("ssd:System");
    put(system, "name", assembly_.structure.name);
    Element elements = system.append_child("ssd:Elements");
    for (sim::PartId id = 0; id < sources.size(); ++id)
      write_component(elements.append_child("ssd:Component"), id, sources[id]);
    if (!network().wires().empty()) write_connections(system.append_child("ssd:Connections"));
    if (!enumerations_.empty()) write_enumerations(root.append_child("ssd:Enumerations"));
    if (!units_.empty()) write_units(root.append_child("ssd:Units"));
    write_experiment(root.append_child("ssd:DefaultExperiment"), experiment);
    put(root, "version", version());
    put(root, "name", assembly_.structure.name);
    put(root, "generationTool", "Looprig");
    for (const Element set : parameter_sets_) put(set, "version", version());
    std::ostringstream text;
    document_.save(text, "  ");
    return text.str();
  }

  std::string version() const { return needs_version_2_ ? "2.0" : "1.0"; }

 private:
  const sim::Network& network() const { return assembly_.network; }
  const FmuFacts& facts(sim::PartId id) const { return assembly_.fmus.at(id); }
  std::string name(sim::PartId id) const {
    return network().name(id).empty() ? assembly_.structure.name : network().name(id);
  }
  const std::string& port_name(sim::Terminal terminal, bool is_input) const {
    const sim::Interface& interface = network().part(terminal.part).interface();
    return (is_input ? interface.inputs : interface.outputs)[terminal.port].name;
  }

  void write_component(Element component, sim::PartId id, const std::string& source) {
    const FmuSettings& settings = description_.parts[id].fmu;
    const fmi::ModelDescription& model = facts(id).part->model();
    needs_version_2_ |= model.version == 3;
    put(component, "name", name(id));
    put(component, "source", source);
    if (facts(id).kind == fmi::Kind::scheduled_execution)
      put(component, "implementation", "ScheduledExecution");
    const fmu::Variables variables(model, facts(id).starts);
    write_connectors(component, id, variables);
    if (!facts(id).starts.empty()) write_parameters(component, id, variables);
    // Other tools are left to choose the interface, since most have only co-simulation.
    const Element own = annotate(component, own_annotation).append_child("Part");
    put(own, "interface", name_of(facts(id).kind));
    put(own, "step", settings.step);
    put(own, "timeout", settings.timeout);
    if (settings.isolate) put(own, "isolate", "true");
    if (!settings.uses_event_mode) put(own, "eventMode", "false");
  }

  void write_connectors(Element component, sim::PartId id, const fmu::Variables& variables) {
    const sim::Interface& interface = network().part(id).interface();
    std::set<const fmi::Variable*> written;
    for (const std::vector<sim::Port>* ports : {&interface.inputs, &interface.outputs}) {
      for (const sim::Port& port : *ports) {
        const fmi::Variable& variable = facts(id).variable_of(port.name);
        if (!written.insert(&variable).second) continue;
        if (written.size() == 1) component.append_child("ssd:Connectors");
        const Element connector = component.child("ssd:Connectors").append_child("ssd:Connector");
        write_connector(connector, id, variable);
        write_dimensions(connector, variables.shape(&variable - &variables[0]));
      }
    }
  }

  void write_connector(Element connector, sim::PartId id, const fmi::Variable& variable) {
    constexpr std::array kinds = {
        "local", "input", "output", "parameter", "calculatedParameter", "structuralParameter",
        "local"};
    const std::string kind = kinds[static_cast<std::size_t>(variable.causality)];
    needs_version_2_ |= kind == "local";
    put(connector, "name", variable.name);
    put(connector, "kind", kind);
    const Element type = connector.append_child(("ssc:" + type_name(variable)).c_str());
    const Route::End end = facts(id).end_of(variable.name, "");
    if (!variable.enumeration.empty()) {
      put(type, "name", variable.enumeration);
      enumerations_[variable.enumeration] = end.items;
    }
    if (const auto unit =
            end.unit.definition ? end.unit.definition : base::parse_unit(variable.unit);
        unit && is_real(variable.type) && !variable.unit.empty()) {
      put(type, "unit", variable.unit);
      units_[variable.unit] = *unit;
    }
  }

  static void write_dimensions(Element owner, const std::vector<std::size_t>& shape) {
    for (const std::size_t size : shape)
      put(owner.append_child("ssc:Dimension"), "size", std::to_string(size));
  }

  static std::string type_name(const fmi::Variable& variable) {
    if (!variable.enumeration.empty()) return "Enumeration";
    return variable.type == fmi::Type::float64 ? "Real"
           : variable.type == fmi::Type::int32 ? "Integer"
                                               : name_of(variable.type);
  }

  void write_parameters(Element component, sim::PartId id, const fmu::Variables& variables) {
    Element set = component.append_child("ssd:ParameterBindings")
                      .append_child("ssd:ParameterBinding")
                      .append_child("ssd:ParameterValues")
                      .append_child("ssv:ParameterSet");
    // Other masters apply the sets of one name together, and this is the usual one.
    put(set, "name", "initialValues");
    parameter_sets_.push_back(set);
    Element parameters = set.append_child("ssv:Parameters");
    std::set<std::size_t> written;
    for (const fmu::Start& start : facts(id).starts) {
      if (written.insert(start.variable).second)
        write_parameter(parameters.append_child("ssv:Parameter"), id, variables, start.variable);
    }
  }

  void write_parameter(Element parameter, sim::PartId id, const fmu::Variables& variables,
                       std::size_t index) const {
    const fmi::Variable& variable = variables[index];
    std::vector<std::string> values = variables.start_of(index);
    values.resize(variables.size(index), std::string(values.front()));
    const Items items = facts(id).end_of(variable.name, "").items;
    put(parameter, "name", variable.name);
    Element typed = parameter.append_child(("ssv:" + type_name(variable)).c_str());
    const bool is_listed = values.size() != 1 && (is_text(variable.type) || !items.empty());
    std::string joined;
    for (std::string& value : values) {
      const auto item = std::ranges::find_if(
          items, [&](const auto& entry) { return std::to_string(entry.second) == value; });
      if (item != items.end()) value = item->first;
      if (is_listed) put(typed.append_child("ssv:Value"), "value", value);
      joined += (&value == values.data() ? "" : " ") + value;
    }
    if (!is_listed) put(typed, "value", joined);
    write_dimensions(parameter, variables.shape(index));
  }

  void write_connections(Element connections) const {
    for (const sim::Wire& wire : network().wires()) {
      Element connection = connections.append_child("ssd:Connection");
      const std::string from = write_end(connection, "start", wire.from, false);
      const std::string to = write_end(connection, "end", wire.to, true);
      // Spelt out, since many tools convert no units.
      if (from != to || !wire.conversion.is_identity())
        put(connection, "suppressUnitConversion", "true");
      if (!wire.conversion.is_identity()) {
        const Element linear = connection.append_child("ssc:LinearTransformation");
        put(linear, "factor", std::optional(wire.conversion.factor));
        put(linear, "offset", std::optional(wire.conversion.offset));
      }
      if (!wire.mapping.empty()) write_mapping(connection, wire);
    }
  }

  /// Returns the unit there.
  std::string write_end(Element connection, const std::string& side, sim::Terminal terminal,
                        bool is_input) const {
    const std::string& port = port_name(terminal, is_input);
    const fmi::Variable& variable = facts(terminal.part).variable_of(port);
    put(connection, (side + "Element").c_str(), name(terminal.part));
    put(connection, (side + "Connector").c_str(), variable.name);
    if (!variable.dimensions.empty())
      put(connection, (side + "Indices").c_str(), indices_of(port, variable));
    return variable.unit;
  }

  void write_mapping(Element connection, const sim::Wire& wire) const {
    const bool is_boolean = network().part(wire.to.part).interface().inputs[wire.to.port].type ==
                            sim::ValueType::boolean;
    Element mapping = connection.append_child(is_boolean ? "ssc:BooleanMappingTransformation"
                                                         : "ssc:IntegerMappingTransformation");
    std::set<std::int64_t> written;
    for (const auto& [from, to] : wire.mapping) {
      if (!written.insert(from).second) continue;
      const Element entry = mapping.append_child("ssc:MapEntry");
      put(entry, "source", std::to_string(from));
      put(entry, "target", std::to_string(to));
    }
  }

  void write_enumerations(Element all) const {
    for (const auto& [name, items] : enumerations_) {
      Element enumeration = all.append_child("ssc:Enumeration");
      put(enumeration, "name", name);
      for (const auto& [word, value] : items) {
        const Element item = enumeration.append_child("ssc:Item");
        put(item, "name", word);
        put(item, "value", std::to_string(value));
      }
    }
  }

  void write_units(Element all) const {
    for (const auto& [name, meaning] : units_) {
      Element unit = all.append_child("ssc:Unit");
      put(unit, "name", name);
      const Element definition = unit.append_child("ssc:BaseUnit");
      for (std::size_t i = 0; i < fmi::base_unit_symbols.size(); ++i) {
        if (meaning.powers[i] != 0)
          put(definition, fmi::base_unit_symbols[i], std::to_string(meaning.powers[i]));
      }
      if (meaning.factor != 1) put(definition, "factor", std::optional(meaning.factor));
      if (meaning.offset != 0) put(definition, "offset", std::optional(meaning.offset));
    }
  }

  void write_experiment(Element element, const sim::Experiment& experiment) const {
    const CouplingOptions& coupling = description_.coupling;
    put(element, "startTime", std::optional(experiment.start));
    put(element, "stopTime", std::optional(experiment.stop));
    const Element own = annotate(element, own_annotation).append_child("Run");
    put(own, "interval", std::optional(experiment.interval));
    put(own, "tolerance", description_.run.tolerance);
    if (!description_.run.solver.empty()) put(own, "solver", description_.run.solver);
    put(own, "solverStep", description_.run.step);
    if (!coupling.scheme.empty()) put(own, "scheme", coupling.scheme);
    put(own, "step", coupling.step);
    put(own, "extrapolation", coupling.extrapolation);
    put(own, "couplingTolerance", coupling.tolerance);
    put(own, "iterate", coupling.iterate);
    put(own, "locateEvents", coupling.locate_events);
    Element algorithm = annotate(element, osp_annotation).append_child("osp:Algorithm");
    const double step =
        experiment.coupling.step > 0 ? experiment.coupling.step : experiment.interval;
    put(algorithm.append_child("osp:FixedStepAlgorithm"), "baseStepSize", std::optional(step));
  }

  const Description& description_;
  const Assembly& assembly_;
  pugi::xml_document document_;
  bool needs_version_2_ = false;
  std::vector<Element> parameter_sets_;
  std::map<std::string, base::Unit> units_;
  std::map<std::string, Items> enumerations_;
};

/// The parameters go into the FMU, and as Model Exchange it is coupled as exactly as before.
void replace_with_fmu(PartDescription& part, const ExportOptions& options, const std::string& path,
                      const base::Reporter& warn) {
  export_model({.run = {.source = options.run.source},
                .part = part.name,
                .out = path,
                .fmi = options.fmi,
                .flags = options.flags},
               warn);
  part = {.name = part.name,
          .source = path,
          .inputs = part.inputs,
          .place = part.place,
          .fmu = {.interface = name_of(fmi::Kind::model_exchange)}};
}

/// A name that needs no escaping in any tool's URI or file system.
std::string file_name_for(const std::string& part, const std::vector<base::ArchiveEntry>& taken) {
  std::string stem = part.empty() ? "model" : part;
  std::ranges::replace_if(
      stem, [](unsigned char letter) { return letter > 127 || std::isalnum(letter) == 0; }, '_');
  while (std::ranges::count(taken, "resources/" + stem + ".fmu", &base::ArchiveEntry::name) > 0)
    stem += '_';
  return "resources/" + stem + ".fmu";
}

}  // namespace

ExportedSystem export_system(const ExportOptions& options, const base::Reporter& warn) {
  if (!options.part.empty() || !options.run.source.inputs.empty() || !options.run.record.empty()) {
    throw base::Error(
        "usage", "--part, --input and --record do not apply to an SSP, which holds the whole rig");
  }
  refuse_overwriting({options.out}, options.run);
  results::OutputFile::require_writable(options.out);
  Description description = describe(options.run.source);
  description.run = overridden(std::move(description.run), options.run);
  description.run.record.clear();
  override_coupling(description, options.run);
  if (!description.session) description.session = std::make_shared<fmu::Session>();
  std::vector<base::ArchiveEntry> files = {{"SystemStructure.ssd", ""}};
  std::vector<std::string> sources;
  for (PartDescription& part : description.parts) {
    if (!is_fmu(part))
      replace_with_fmu(part, options, description.session->scratch.make_folder() + "/part.fmu",
                       warn);
    if (fmi::is_unpacked_fmu(part.source)) {
      throw base::Error("unsupported",
                        part.source + " is a folder, and an SSP holds FMUs as archives",
                        part.source_place);
    }
    std::string bytes = base::read_bytes(part.source);
    auto file = std::ranges::find(files, bytes, &base::ArchiveEntry::bytes);
    if (file == files.end())
      file = files.insert(file, {file_name_for(part.name, files), std::move(bytes)});
    sources.push_back(file->name);
  }
  if (const Option* wires = description.sections.find("wires")) {
    throw base::Error("unsupported", "an SSP cannot hold what the table [wires] does to signals",
                      wires->name_place);
  }
  const Assembly assembly = assemble(description, {}, warn);
  SystemWriter writer(description, assembly);
  files.front().bytes = writer.write(sources, make_coupled_experiment(description, assembly));
  base::write_archive(options.out, files);
  return {assembly.structure.name, writer.version(), sources.size(),
          assembly.network.wires().size()};
}

}  // namespace looprig::rig
