#include "fmi/model_description.hpp"

#include <fmt/core.h>

#include <unordered_map>

#include "base/words.hpp"
#include "fmi/xml.hpp"

namespace looprig::fmi {
namespace {

template <typename Meaning>
using Words = std::initializer_list<std::pair<std::string_view, Meaning>>;

class Reader {
 public:
  Reader(const std::string& path, const std::string& shown) : file_(path, shown, "invalid-fmu") {}

  ModelDescription read() && {
    const Element root = file_.root();
    read_header(root);
    read_interfaces(root);
    read_definitions(root);
    const std::vector<Element> elements = children(child(root, "ModelVariables"));
    for (const Element element : elements) read_variable(element);
    for (std::size_t i = 0; i < elements.size(); ++i) link(elements[i], model_.variables[i]);
    read_structure(child(root, "ModelStructure"));
    for (std::size_t i = 0; i < elements.size(); ++i) read_aliases(elements[i], i);
    return std::move(model_);
  }

 private:
  void read_header(Element root) {
    if (name_of(root) != "fmiModelDescription") throw file_.error(root, "this describes no FMU");
    const std::string version = file_.text(root, "fmiVersion");
    model_.version = version.size() > 1 && version[1] == '.' ? version[0] - '0' : 0;
    if (model_.version < 1 || model_.version > 3) {
      throw base::Error("unsupported", fmt::format("FMI {} is not supported", version),
                        file_.place(root));
    }
    model_.name = root.attribute("modelName").value();
    model_.token = file_.text(root, model_.version == 3 ? "instantiationToken" : "guid");
    model_.indicator_count = file_.index(root, "numberOfEventIndicators").value_or(0);
    const Element experiment = child(root, "DefaultExperiment");
    model_.start = file_.number(experiment, "startTime");
    model_.stop = file_.number(experiment, "stopTime");
    model_.tolerance = file_.number(experiment, "tolerance");
    model_.step = file_.number(experiment, "stepSize");
  }

  void read_interfaces(Element root) {
    if (model_.version == 1) {
      const Element implementation = child(root, "Implementation");
      if (!implementation) {
        throw base::Error("unsupported", "FMI 1.0 for Model Exchange is not supported",
                          file_.place(root))
            .help("export the model for Co-Simulation, or with FMI 2.0 or 3.0");
      }
      model_.interfaces[0] =
          capabilities(child(implementation.first_child(), "Capabilities"), root);
      return;
    }
    constexpr std::array names = {"CoSimulation", "ModelExchange", "ScheduledExecution"};
    bool has_any = false;
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (const Element element = child(root, names[i])) {
        model_.interfaces[i] = capabilities(element, element);
        has_any = true;
      }
    }
    if (!has_any) throw file_.error(root, "the FMU offers no interface");
  }

  Capabilities capabilities(Element element, Element named) const {
    Capabilities can = {.identifier = file_.text(named, "modelIdentifier")};
    if (can.identifier.find('/') != std::string::npos) {
      throw file_.error(named, "a modelIdentifier cannot be a path");
    }
    for (const Element source : children(child(element, "SourceFiles"))) {
      can.source_files.push_back(file_.text(source, "name"));
    }
    can.once_per_process = flag(element, "canBeInstantiatedOnlyOncePerProcess");
    can.can_restore = model_.version > 1 && (flag(element, "canGetAndSetFMUstate") ||
                                             flag(element, "canGetAndSetFMUState"));
    can.can_serialise =
        flag(element, "canSerializeFMUstate") || flag(element, "canSerializeFMUState");
    can.needs_completed_step = model_.version == 3
                                   ? flag(element, "needsCompletedIntegratorStep")
                                   : !flag(element, "completedIntegratorStepNotNeeded");
    can.varies_step = flag(element, "canHandleVariableCommunicationStepSize");
    can.interpolates_inputs = flag(element, "canInterpolateInputs");
    can.has_directional_derivatives = flag(element, "providesDirectionalDerivative") ||
                                      flag(element, "providesDirectionalDerivatives");
    can.has_event_mode = flag(element, "hasEventMode");
    can.may_return_early = flag(element, "mightReturnEarlyFromDoStep");
    can.internal_step = file_.number(element, "fixedInternalStepSize");
    return can;
  }

  /// Before FMI 3, the type of a variable or a definition is an element within it.
  Element typed(Element element) const {
    if (model_.version == 3) return element;
    for (const Element inner : children(element)) {
      if (name_of(inner) != "Annotations" && name_of(inner) != "DirectDependency") return inner;
    }
    throw file_.error(element, fmt::format("{} has no type", element.attribute("name").value()));
  }

  void read_definitions(Element root) {
    for (const Element unit : children(child(root, "UnitDefinitions"), "Unit")) {
      if (const auto meaning = file_.unit(unit)) model_.units[file_.text(unit, "name")] = *meaning;
    }
    for (const Element definition : children(child(root, "TypeDefinitions"))) {
      const std::string name = file_.text(definition, "name");
      types_[name] = typed(definition);
      std::int64_t position = 0;
      for (const Element item : children(types_[name], "Item")) {
        model_.enumerations[name][file_.text(item, "name")] =
            item.attribute("value").as_llong(++position);
      }
    }
  }

  template <typename Meaning>
  Meaning choose(Element element, const char* attribute, Meaning absent,
                 Words<Meaning> words) const {
    const pugi::xml_attribute given = element.attribute(attribute);
    if (!given) return absent;
    for (const auto& [word, meaning] : words) {
      if (word == given.value()) return meaning;
    }
    throw file_.error(element, fmt::format("'{}' is no {}", given.value(), attribute));
  }

  Type type_of(Element element) const {
    const std::string_view name = name_of(element);
    if (name == "Real") return Type::float64;
    if (name == "Integer") return Type::int32;
    if (name == "Enumeration") return model_.version == 3 ? Type::int64 : Type::int32;
    for (std::size_t i = 0; i < type_count; ++i) {
      const auto type = static_cast<Type>(i);
      const bool exists = model_.version == 3 || type == Type::boolean || type == Type::string;
      if (exists && name == name_of(type)) return type;
    }
    throw file_.error(element, fmt::format("{} is no type of FMI {}", name, model_.version));
  }

  /// The element that gives an attribute: the variable's own, or else its declared type.
  Element giving(Element element, const char* attribute) const {
    const auto declared = types_.find(element.attribute("declaredType").value());
    return element.attribute(attribute) || declared == types_.end() ? element : declared->second;
  }

  void read_variable(Element element) {
    const Element type = typed(element);
    Variable variable = {.name = file_.text(element, "name"),
                         .description = element.attribute("description").value(),
                         .unit = giving(type, "unit").attribute("unit").value(),
                         .type = type_of(type)};
    file_.text(element, "valueReference");
    variable.reference = file_.index(element, "valueReference").value_or(0);
    if (name_of(type) == "Enumeration")
      variable.enumeration = type.attribute("declaredType").value();
    if (const pugi::xml_attribute start = type.attribute("start")) {
      variable.start = is_text(variable.type) ? std::vector<std::string>{start.value()}
                                              : base::words_of(start.value());
    }
    for (const Element start : children(type, "Start")) {
      variable.start.push_back(file_.text(start, "value"));
    }
    variable.negated = std::string_view(element.attribute("alias").value()) == "negatedAlias";
    read_role(element, variable);
    if (variable.type == Type::clock) read_clock(element, variable);
    by_reference_.try_emplace(variable.reference, model_.variables.size());
    if (model_.version == 1) by_name_[variable.name] = model_.variables.size();
    model_.variables.push_back(std::move(variable));
  }

  void read_role(Element element, Variable& variable) const {
    using enum Causality;
    variable.causality = choose<Causality>(element, "causality", local,
                                           {{"local", local},
                                            {"internal", local},
                                            {"none", local},
                                            {"input", input},
                                            {"output", output},
                                            {"parameter", parameter},
                                            {"calculatedParameter", calculated_parameter},
                                            {"structuralParameter", structural_parameter},
                                            {"independent", independent}});
    const bool is_parameter = variable.causality >= parameter && variable.causality != independent;
    using enum Variability;
    variable.variability =
        choose<Variability>(element, "variability", is_parameter ? fixed : continuous,
                            {{"constant", constant},
                             {"fixed", fixed},
                             {"parameter", fixed},
                             {"tunable", tunable},
                             {"discrete", discrete},
                             {"continuous", continuous}});
    if (variable.variability == continuous && !is_real(variable.type))
      variable.variability = discrete;
    if (model_.version == 1 && variable.variability == fixed && variable.causality != output) {
      variable.causality = variable.start.empty() ? calculated_parameter : parameter;
    }
    const bool is_calculated =
        std::string_view(element.attribute("initial").value()) == "calculated";
    variable.is_settable = variable.variability != constant && variable.type != Type::clock &&
                           (variable.causality == input || variable.causality == parameter ||
                            (!variable.start.empty() && !is_calculated));
  }

  void read_clock(Element element, Variable& clock) const {
    using enum Cadence;
    const auto number = [&](const char* name) { return file_.number(giving(element, name), name); };
    clock.cadence =
        choose<Cadence>(giving(element, "intervalVariability"), "intervalVariability", triggered,
                        {{"triggered", triggered},
                         {"constant", constant},
                         {"fixed", fixed},
                         {"tunable", tunable},
                         {"changing", changing},
                         {"countdown", countdown}});
    clock.interval = number("intervalDecimal");
    clock.shift = number("shiftDecimal").value_or(0);
    const double resolution = number("resolution").value_or(0);
    if (const auto counter = number("intervalCounter"); counter && resolution > 0) {
      clock.interval = *counter / resolution;
      clock.shift = number("shiftCounter").value_or(0) / resolution;
    }
    clock.priority = file_.index(giving(element, "priority"), "priority").value_or(0);
    if (clock.cadence == constant && clock.causality == Causality::input &&
        !(clock.interval > 0.0)) {
      throw file_.error(element, clock.name + " is periodic, but has no interval");
    }
  }

  /// FMI 2 names a variable by its position, and FMI 3 by its reference.
  std::size_t variable_at(Element element, std::uint32_t key) const {
    if (model_.version == 3) {
      if (const auto found = by_reference_.find(key); found != by_reference_.end())
        return found->second;
    } else if (key >= 1 && key <= model_.variables.size()) {
      return key - 1;
    }
    throw file_.error(element, fmt::format("there is no variable {}", key));
  }

  std::vector<std::size_t> variables_at(Element element, const char* attribute) const {
    std::vector<std::size_t> found;
    for (const std::uint32_t key : file_.indices(element, attribute)) {
      found.push_back(variable_at(element, key));
    }
    return found;
  }

  void link(Element element, Variable& variable) const {
    variable.clocks = variables_at(element, "clocks");
    if (const auto state = file_.index(typed(element), "derivative")) {
      variable.derivative_of = variable_at(element, *state);
    }
    for (const Element dimension : children(element, "Dimension")) {
      const auto parameter = file_.index(dimension, "valueReference");
      variable.dimensions.push_back(parameter
                                        ? Dimension{0, variable_at(dimension, *parameter)}
                                        : Dimension{file_.index(dimension, "start").value_or(0)});
    }
    if (const Element direct = child(element, "DirectDependency")) {
      std::vector<std::size_t>& dependencies = variable.dependencies.emplace();
      for (const Element name : children(direct)) {
        const auto found = by_name_.find(name.child_value());
        if (found != by_name_.end()) dependencies.push_back(found->second);
      }
    }
  }

  std::size_t read_unknown(Element element) {
    const char* key = model_.version == 3 ? "valueReference" : "index";
    file_.text(element, key);
    const std::size_t index = variable_at(element, file_.index(element, key).value_or(0));
    if (element.attribute("dependencies") && name_of(element) != "EventIndicator") {
      model_.variables[index].dependencies = variables_at(element, "dependencies");
    }
    return index;
  }

  void read_structure(Element structure) {
    const auto listed = [&](const char* in_version_2, const char* in_version_3) {
      return model_.version == 3 ? children(structure, in_version_3)
                                 : children(child(structure, in_version_2));
    };
    for (const Element element : listed("Outputs", "Output")) read_unknown(element);
    for (const Element element : listed("Derivatives", "ContinuousStateDerivative")) {
      model_.derivatives.push_back(read_unknown(element));
    }
    for (const Element element : children(structure, "EventIndicator")) {
      model_.indicators.push_back(read_unknown(element));
    }
  }

  void read_aliases(Element element, std::size_t index) {
    for (const Element alias : children(element, "Alias")) {
      Variable variable = model_.variables[index];
      variable.name = file_.text(alias, "name");
      variable.description = alias.attribute("description").value();
      variable.is_alias = true;
      model_.variables.push_back(std::move(variable));
    }
  }

  XmlFile file_;
  ModelDescription model_;
  std::map<std::string, Element> types_;
  std::unordered_map<Reference, std::size_t> by_reference_;
  std::unordered_map<std::string, std::size_t> by_name_;
};

}  // namespace

ModelDescription read_model_description(const std::string& path, const std::string& shown) {
  return Reader(path, shown).read();
}

}  // namespace looprig::fmi
