#include "csource/description.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <pugixml.hpp>
#include <set>

#include "base/units.hpp"
#include "base/xml_text.hpp"
#include "csource/fmi_names.hpp"
#include "csource/influence.hpp"
#include "csource/runtime.hpp"
#include "ir/protocol.hpp"

namespace looprig::csource {
namespace {

using Kind = Variable::Kind;
using Node = pugi::xml_node;
using Positions = std::vector<std::uint32_t>;

void set(Node node, const char* name, const std::string& value) {
  node.append_attribute(name).set_value(base::xml_text(value).c_str());
}

std::string number(double value) {
  if (std::isfinite(value)) return fmt::format("{}", value);
  return std::isnan(value) ? "NaN" : value > 0 ? "INF" : "-INF";
}

/// Names and units may not even hold white space other than blanks.
std::string on_one_line(std::string text) {
  std::ranges::replace_if(
      text, [](char c) { return c >= 0 && c < ' '; }, ' ');
  return text;
}

class Document {
 public:
  Document() {
    const Node declaration = document_.append_child(pugi::node_declaration);
    set(declaration, "version", "1.0");
    set(declaration, "encoding", "UTF-8");
  }

  Node root(const char* name) { return document_.append_child(name); }

  std::string text() const {
    struct : pugi::xml_writer {
      std::string text;
      void write(const void* data, std::size_t size) override {
        text.append(static_cast<const char*>(data), size);
      }
    } writer;
    document_.save(writer, "  ");
    return std::move(writer.text);
  }

 private:
  pugi::xml_document document_;
};

std::vector<std::string> sources_of(const Described& fmu) {
  std::vector<std::string> sources = fmu.external.sources;
  sources.insert(sources.begin(), fmu.layout.identifier + ".c");
  return sources;
}

class ModelDescription {
 public:
  explicit ModelDescription(const Described& fmu)
      : fmu_(fmu),
        program_(fmu.layout.program),
        variables_(fmu.variables),
        all_(variables_.all),
        is_third_(fmu.version == 3) {}

  std::string write() {
    set(root_, "fmiVersion", is_third_ ? "3.0" : "2.0");
    set(root_, "modelName", on_one_line(program_.name));
    set(root_, is_third_ ? "instantiationToken" : "guid", fmu_.token);
    set(root_, "generationTool", std::string(generator()));
    const bool is_structured = std::ranges::all_of(all_, is_structured_name, &Variable::name);
    set(root_, "variableNamingConvention", is_structured ? "structured" : "flat");
    if (!is_third_)
      set(root_, "numberOfEventIndicators", std::to_string(program_.guard_names.size()));
    add_interface(false);
    add_interface(true);
    add_units();
    Node categories = root_.append_child("LogCategories");
    for (const char* name : {"logAll", "logStatusWarning", "logStatusDiscard", "logStatusError"}) {
      set(categories.append_child("Category"), "name", name);
    }
    const Node experiment = root_.append_child("DefaultExperiment");
    set(experiment, "startTime", number(fmu_.experiment.start));
    set(experiment, "stopTime", number(fmu_.experiment.stop));
    set(experiment, "tolerance", number(fmu_.experiment.tolerance));
    set(experiment, "stepSize", number(fmu_.experiment.interval));
    add_variables();
    add_structure();
    return document_.text();
  }

 private:
  void add_interface(bool is_cosimulation) {
    Node node = root_.append_child(is_cosimulation ? "CoSimulation" : "ModelExchange");
    const auto claim = [&](const char* capability) { set(node, capability, "true"); };
    set(node, "modelIdentifier", fmu_.layout.identifier);
    if (!fmu_.layout.has_objects()) {
      claim(is_third_ ? "canGetAndSetFMUState" : "canGetAndSetFMUstate");
      claim(is_third_ ? "canSerializeFMUState" : "canSerializeFMUstate");
    }
    if (is_cosimulation) claim("canHandleVariableCommunicationStepSize");
    if (is_third_ && is_cosimulation) claim("hasEventMode");
    if (is_third_)
      return claim(is_cosimulation ? "mightReturnEarlyFromDoStep" : "needsCompletedIntegratorStep");
    claim("canNotUseMemoryManagementFunctions");
    Node files = node.append_child("SourceFiles");
    for (const std::string& source : sources_of(fmu_))
      set(files.append_child("File"), "name", source);
  }

  void add_units() {
    constexpr std::array symbols = {"m", "kg", "s", "A", "K", "mol", "cd", "rad"};
    std::set<std::string> names;
    for (const Variable& variable : all_) {
      if (variable.type == ir::Type::real && !variable.unit.empty())
        names.insert(on_one_line(variable.unit));
    }
    Node units = root_.append_child("UnitDefinitions");
    for (const std::string& name : names) {
      Node node = units.append_child("Unit");
      set(node, "name", name);
      const std::optional<base::Unit> unit = base::parse_unit(name);
      if (!unit) continue;
      const Node base = node.append_child("BaseUnit");
      for (std::size_t i = 0; i < symbols.size(); ++i) {
        if (unit->powers.at(i) != 0) set(base, symbols.at(i), std::to_string(unit->powers.at(i)));
      }
      if (unit->factor != 1) set(base, "factor", number(unit->factor));
      if (unit->offset != 0) set(base, "offset", number(unit->offset));
    }
  }

  /// How the XML refers to a variable.
  std::string label(std::uint32_t position) const {
    return std::to_string(is_third_ ? position : position + 1);
  }

  std::string start_text(const Variable& variable) const {
    const ir::Cell start = start_of(program_, variable);
    switch (variable.type) {
      case ir::Type::real: return number(start.real());
      case ir::Type::boolean: return start.bits != 0 ? "true" : "false";
      case ir::Type::string: return program_.strings[start.bits];
      default: return std::to_string(start.bits);
    }
  }

  /// Returns the element that holds the attributes of its type.
  Node add_variable(Node list, std::uint32_t position) {
    constexpr std::array causalities = {"independent", "parameter", "calculatedParameter",
                                        "input",       "output",    "local"};
    constexpr std::array second_types = {"", "Boolean", "Integer", "Real", "String"};
    constexpr std::array third_types = {"", "Boolean", "Int32", "Float64", "String"};
    const Variable& variable = all_[position];
    const auto type = static_cast<std::size_t>(variable.type);
    const bool is_fixed =
        variable.kind == Kind::parameter || variable.kind == Kind::calculated_parameter;
    Node node = list.append_child(is_third_ ? third_types.at(type) : "ScalarVariable");
    set(node, "name", on_one_line(variable.name));
    set(node, "valueReference", std::to_string(variables_.references[position]));
    if (!variable.description.empty()) set(node, "description", variable.description);
    set(node, "causality", causalities.at(static_cast<std::size_t>(variable.kind)));
    set(node, "variability",
        is_fixed                 ? "fixed"
        : variable.is_continuous ? "continuous"
                                 : "discrete");
    if (variable.setting && variable.kind != Kind::input) set(node, "initial", "exact");

    Node typed = is_third_ ? node : node.append_child(second_types.at(type));
    if (variable.type == ir::Type::real && !variable.unit.empty())
      set(typed, "unit", on_one_line(variable.unit));
    if (variable.setting) {
      const bool is_element = is_third_ && variable.type == ir::Type::string;
      set(is_element ? typed.append_child("Start") : typed, is_element ? "value" : "start",
          start_text(variable));
    }
    return typed;
  }

  void add_variables() {
    const Node list = root_.append_child("ModelVariables");
    const auto is_element = [&](std::uint32_t i) {
      return is_third_ && variables_.references[i] != i;
    };
    std::vector<Node> nodes(all_.size());
    for (std::uint32_t i = 0; i < all_.size(); ++i) {
      if (!is_element(i)) nodes[i] = add_variable(list, i);
    }
    for (std::uint32_t i = 0; i < all_.size(); ++i) {
      if (!is_element(i)) continue;
      const Node alias = nodes[variables_.references[i]].append_child("Alias");
      set(alias, "name", on_one_line(all_[i].name));
      if (!all_[i].description.empty()) set(alias, "description", all_[i].description);
    }
    for (std::size_t i = 0; i < variables_.states.size(); ++i) {
      set(nodes[variables_.derivatives[i]], "derivative", label(variables_.states[i]));
      if (fmu_.layout.has_jumps) set(nodes[variables_.states[i]], "reinit", "true");
    }
  }

  template <class Wanted>
  Positions positions_where(Wanted wanted) const {
    Positions found;
    for (std::uint32_t i = 0; i < all_.size(); ++i) {
      if (wanted(all_[i], i)) found.push_back(i);
    }
    return found;
  }

  /// While initialising, a known is what the importer sets.
  void add_unknowns(const char* group, const char* element, const Positions& unknowns,
                    const Positions& knowns, bool is_initial) {
    namespace name = ir::protocol::routine;
    if (unknowns.empty()) return;
    std::vector<ir::Address> from;
    std::vector<ir::Address> to;
    for (const std::uint32_t i : knowns)
      from.push_back(is_initial ? all_[i].setting.value_or(all_[i].address) : all_[i].address);
    for (const std::uint32_t i : unknowns) to.push_back(all_[i].address);
    const std::vector<Positions> influences =
        is_initial ? find_influences(fmu_.layout,
                                     {name::parameters, name::initialise, name::prepare,
                                      name::derivatives, name::observe},
                                     from, to)
                   : find_influences(
                         fmu_.layout,
                         {name::enter, name::react, name::derivatives, name::guards, name::observe},
                         from, to);
    Node list = is_third_ ? structure_ : structure_.append_child(group);
    for (std::size_t i = 0; i < unknowns.size(); ++i) {
      std::string dependencies;
      for (const std::uint32_t known : influences[i])
        dependencies += (dependencies.empty() ? "" : " ") + label(knowns[known]);
      const Node node = list.append_child(is_third_ ? element : "Unknown");
      set(node, is_third_ ? "valueReference" : "index", label(unknowns[i]));
      set(node, "dependencies", dependencies);
    }
  }

  void add_structure() {
    structure_ = root_.append_child("ModelStructure");
    const std::set<std::uint32_t> states(variables_.states.begin(), variables_.states.end());
    const std::set<std::uint32_t> derivatives(variables_.derivatives.begin(),
                                              variables_.derivatives.end());
    const Positions knowns = positions_where([&](const Variable& variable, std::uint32_t i) {
      return variable.kind == Kind::input || variable.kind == Kind::time || states.contains(i);
    });
    const Positions outputs = positions_where(
        [](const Variable& variable, std::uint32_t) { return variable.kind == Kind::output; });
    const Positions given = positions_where([](const Variable& variable, std::uint32_t) {
      return variable.setting || variable.kind == Kind::time;
    });
    const Positions calculated = positions_where([&](const Variable& variable, std::uint32_t i) {
      return !variable.setting &&
             (variable.kind == Kind::output || variable.kind == Kind::calculated_parameter ||
              states.contains(i) || derivatives.contains(i));
    });
    add_unknowns("Outputs", "Output", outputs, knowns, false);
    add_unknowns("Derivatives", "ContinuousStateDerivative", variables_.derivatives, knowns, false);
    add_unknowns("InitialUnknowns", "InitialUnknown", calculated, given, true);
    add_unknowns("", "EventIndicator", variables_.guards, knowns, false);
  }

  const Described& fmu_;
  const ir::Program& program_;
  const FmuVariables& variables_;
  const std::vector<Variable>& all_;
  bool is_third_;
  Document document_;
  Node root_ = document_.root("fmiModelDescription");
  Node structure_;
};

}  // namespace

std::string model_description(const Described& fmu) { return ModelDescription(fmu).write(); }

std::string build_description(const Described& fmu) {
  Document document;
  Node root = document.root("fmiBuildDescription");
  set(root, "fmiVersion", "3.0");
  Node configuration = root.append_child("BuildConfiguration");
  set(configuration, "modelIdentifier", fmu.layout.identifier);
  Node files = configuration.append_child("SourceFileSet");
  if (fmu.external.sources.empty()) set(files, "language", "C99");
  for (const std::string& source : sources_of(fmu))
    set(files.append_child("SourceFile"), "name", source);
  for (const std::string& macro : fmu.external.macros) {
    const Node definition = files.append_child("PreprocessorDefinition");
    set(definition, "name", macro);
    set(definition, "value", "1");
  }
  for (const std::string& folder : fmu.external.include_folders)
    set(files.append_child("IncludeDirectory"), "name", folder);
  for (const ExternalCode::Library& library : fmu.external.libraries) {
    const std::string file = library.file_name();
    const std::size_t stem = file.starts_with("lib") ? 3 : 0;
    const Node node = configuration.append_child("Library");
    set(node, "name", file.substr(stem, file.find('.') - stem));
    if (library.is_installed) set(node, "external", "true");
  }
  return document.text();
}

}  // namespace looprig::csource
