#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "base/names.hpp"
#include "parts/fmu/fmu.hpp"
#include "rig/kinds/fmu_values.hpp"
#include "rig/ssp/connectors.hpp"
#include "rig/ssp/ssp.hpp"

namespace looprig::rig {
namespace {

using fmi::child;
using fmi::children;
using fmi::Element;

constexpr const char* default_description = "SystemStructure.ssd";
constexpr const char* oms_annotation = "org.openmodelica";
constexpr int deepest_nesting = 32;
constexpr std::size_t most_elements = 10'000;

Element annotation(Element element, const char* type) {
  return child(element, "Annotations").find_child_by_attribute("type", type);
}

std::optional<bool> optional_flag(Element element, const char* name) {
  return element.attribute(name) ? std::optional(fmi::flag(element, name)) : std::nullopt;
}

/// OMSimulator gives its step with the system.
std::optional<double> oms_step(const Document& document, Element system) {
  const Element master = annotation(system, oms_annotation).find_node([](Element element) {
    return fmi::name_of(element) == "FixedStepMaster";
  });
  return document.number(master, "stepSize");
}

class SystemReader {
 public:
  explicit SystemReader(std::shared_ptr<fmu::Session> session) {
    description_.session = std::move(session);
  }

  Description read(const std::string& path, const std::string& variant) && {
    const Document document = open({path, path, "", variant});
    description_.system_file = path;
    description_.name = document.text(document.root(), "name");
    if (description_.name.empty()) description_.name = path;
    read_experiment(document, child(document.root(), "DefaultExperiment"));
    if (!description_.coupling.step)
      description_.coupling.step = oms_step(document, system_of(document));
    read_system(document, system_of(document), "", 0);
    if (description_.parts.empty())
      throw document.error(document.root(), "the system has no components");
    connectors_.flatten(description_);
    return std::move(description_);
  }

 private:
  /// A description, or that of a package.
  Document open(Location location) const {
    if (extension_of(location.path) == ".ssd")
      return {std::move(location), "SystemStructureDescription"};
    std::error_code ignored;
    const bool is_unpacked = std::filesystem::is_directory(location.path, ignored);
    const std::string folder =
        is_unpacked ? location.path
                    : description_.session->scratch.unpack(location.path, location.shown);
    const std::string name = location.fragment.empty() ? default_description : location.fragment;
    if (name.find('/') != std::string::npos ||
        !std::filesystem::is_regular_file(folder + "/" + name, ignored)) {
      throw base::Error("invalid-ssp",
                        fmt::format("{} has no {} at its top", location.shown, name));
    }
    return {
        {folder + "/" + name, location.shown + "/" + name, is_unpacked ? location.package : folder},
        "SystemStructureDescription"};
  }

  static Element system_of(const Document& document) {
    const std::string version = document.text(document.root(), "version");
    if (!version.starts_with("1.") && !version.starts_with("2.")) {
      throw base::Error("unsupported", fmt::format("SSP {} is not supported", version),
                        document.place(document.root()));
    }
    if (const Element system = child(document.root(), "System")) return system;
    throw document.error(document.root(), "there is no System here");
  }

  void read_experiment(const Document& document, Element experiment) {
    RunSettings& run = description_.run;
    CouplingOptions& coupling = description_.coupling;
    run.start = document.number(experiment, "startTime").value_or(0);
    run.stop = document.number(experiment, "stopTime");
    const Element algorithm = child(annotation(experiment, osp_annotation), "Algorithm");
    coupling.step = document.number(child(algorithm, "FixedStepAlgorithm"), "baseStepSize");
    if (const Element own = child(annotation(experiment, own_annotation), "Run")) {
      run.interval = document.number(own, "interval");
      run.tolerance = document.number(own, "tolerance");
      run.solver = own.attribute("solver").value();
      run.step = document.number(own, "solverStep");
      coupling = {own.attribute("scheme").value(),      document.number(own, "step"),
                  document.index(own, "extrapolation"), document.number(own, "couplingTolerance"),
                  optional_flag(own, "iterate"),        optional_flag(own, "locateEvents")};
    }
    for (const Element other : children(child(experiment, "Annotations"))) {
      const std::string type = other.attribute("type").value();
      if (type == own_annotation || type == osp_annotation || type == oms_annotation) continue;
      description_.warnings.push_back(
          {base::Severity::warning, "ignored-annotation",
           fmt::format("the experiment's annotation {} is another tool's, and has no effect", type),
           document.place(other)});
    }
  }

  void read_system(const Document& document, Element system, const std::string& name, int depth) {
    if (depth > deepest_nesting) throw document.error(system, "this system contains itself");
    connectors_.declare(document, system, name, {});
    for (const Element dictionary : children(child(system, "SignalDictionaries"))) {
      dictionaries_.emplace_back(document.text(dictionary, "name"), name);
    }
    for (const Element element : children(child(system, "Elements"))) {
      const std::string full_name = base::qualified(name, document.text(element, "name"));
      if (!names_.insert(full_name).second || full_name == name)
        throw document.error(element, "two elements are named " + full_name);
      if (names_.size() > most_elements)
        throw document.error(element,
                             fmt::format("a system may have {} elements at most", most_elements));
      read_element(document, element, full_name, depth);
    }
    std::erase_if(dictionaries_, [&](const auto& dictionary) { return dictionary.second == name; });
    for (const Element connection : children(child(system, "Connections"), "Connection"))
      connectors_.connect(document, connection, name);
    bind(document, system, name);
  }

  void read_element(const Document& document, Element element, const std::string& name, int depth) {
    const std::string_view kind = fmi::name_of(element);
    if (kind == "System") return read_system(document, element, name, depth + 1);
    if (kind == "SignalDictionaryReference") return read_reference(document, element, name);
    const std::string_view type =
        element.attribute("type").as_string("application/x-fmu-sharedlibrary");
    if (type == "application/x-fmu-sharedlibrary") return read_component(document, element, name);
    if (type != "application/x-ssp-definition" && type != "application/x-ssp-package") {
      throw base::Error("unsupported",
                        fmt::format("components of the type {} are not supported", type),
                        document.place(element));
    }
    const Document inner = open(document.locate(element));
    read_system(inner, system_of(inner), name, depth + 1);
    bind(document, element, name);
  }

  void read_reference(const Document& document, Element element, const std::string& name) {
    const std::string wanted = document.text(element, "dictionary");
    const auto found = std::find_if(dictionaries_.rbegin(), dictionaries_.rend(),
                                    [&](const auto& entry) { return entry.first == wanted; });
    if (found == dictionaries_.rend())
      throw document.error(element, "there is no signal dictionary " + wanted);
    connectors_.declare_reference(document, element, name, base::qualified(found->second, wanted));
  }

  void read_component(const Document& document, Element element, const std::string& name) {
    const Location location = document.locate(element);
    PartDescription part = {.name = name,
                            .source = location.path,
                            .source_place = document.place(element),
                            .place = document.place(element)};
    const Element own = child(annotation(element, own_annotation), "Part");
    const std::string_view implementation = element.attribute("implementation").value();
    part.fmu = {.interface = implementation == "ModelExchange"  ? "model-exchange"
                             : implementation == "CoSimulation" ? "co-simulation"
                             : implementation == "ScheduledExecution"
                                 ? "scheduled-execution"
                                 : own.attribute("interface").value(),
                .step = document.number(own, "step"),
                .timeout = document.number(own, "timeout"),
                .isolate = fmi::flag(own, "isolate"),
                .uses_event_mode = optional_flag(own, "eventMode").value_or(true),
                .shown = location.shown,
                .is_certain = true};
    part.bindings = bindings_of(document, element);
    connectors_.declare(document, element, name, description_.parts.size());
    description_.parts.push_back(std::move(part));
  }

  std::vector<Binding> bindings_of(const Document& document, Element element) const {
    return read_bindings(document, element, [&] {
      Location location = document.locate(element);
      if (extension_of(location.path) == ".ssd") return location;
      const std::string folder =
          description_.session->scratch.unpack(location.path, location.shown);
      return Location{folder + "/.", location.shown + "/.", folder};
    });
  }

  /// A system's bindings come after those within it, and so override them.
  void bind(const Document& document, Element system, const std::string& name) {
    std::vector<Binding> ignored;
    for (const Binding& given : bindings_of(document, system)) {
      Binding binding = given;
      binding.name = base::qualified(name, given.name);
      if (!connectors_.bind(binding) && !bind_to_parts(binding)) ignored.push_back(given);
    }
    if (!ignored.empty())
      description_.warnings.push_back(ignored_values(ignored, name.empty() ? "the system" : name));
  }

  bool bind_to_parts(const Binding& binding) {
    bool is_taken = false;
    for (PartDescription& part : description_.parts) {
      if (!binding.name.starts_with(part.name + ".")) continue;
      part.bindings.emplace_back(binding).name.erase(0, part.name.size() + 1);
      is_taken = true;
    }
    return is_taken;
  }

  Description description_;
  Connectors connectors_;
  std::set<std::string> names_;
  /// Those in scope, each with the system that defines it.
  std::vector<std::pair<std::string, std::string>> dictionaries_;
};

}  // namespace

bool is_system(const std::string& path) {
  const std::string extension = extension_of(path);
  std::error_code ignored;
  return extension == ".ssp" || extension == ".ssd" ||
         (!path.empty() &&
          std::filesystem::is_regular_file(path + "/" + default_description, ignored));
}

Description read_system(const std::string& path, const std::string& variant,
                        std::shared_ptr<fmu::Session> session) {
  return SystemReader(std::move(session)).read(path, variant);
}

}  // namespace looprig::rig
