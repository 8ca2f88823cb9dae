#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <vector>

#include "base/archive.hpp"
#include "base/text_file.hpp"

namespace looprig::support {

/// The description and the archive of one of the models in `tests/fmu/kit`.
struct TestFmu {
  struct Variable {
    std::string name;
    int reference = 0;
    std::string causality = "local";
    std::string type = "Float64";
    std::string attributes = {};  ///< Of its type.
    std::string content = {};
    const char* dependencies = nullptr;  ///< References, if they are declared.
  };

  std::string model;
  int version = 2;
  std::vector<Variable> variables = {};
  std::vector<std::string> interfaces = {"CoSimulation", "ModelExchange"};
  std::string capabilities =
      R"(canHandleVariableCommunicationStepSize="true" canGetAndSetFMUstate="true"
      canGetAndSetFMUState="true" canSerializeFMUstate="true" canSerializeFMUState="true")";
  std::string definitions = {};

  TestFmu can(const std::string& only) && {
    capabilities = only;
    return std::move(*this);
  }
  TestFmu also(const std::string& more) && {
    capabilities += " " + more;
    return std::move(*this);
  }
  Variable& operator[](const std::string& name) {
    return *std::ranges::find(variables, name, &Variable::name);
  }

  std::string description() const {
    std::string text = fmt::format(
        R"(<fmiModelDescription fmiVersion="{0}.0" modelName="{1}" modelIdentifier="kit" guid="{1}"
           instantiationToken="{1}" numberOfEventIndicators="{2:d}">)",
        version, model, model == "ball");
    if (version == 1) {
      text += "<Implementation><CoSimulation_StandAlone><Capabilities " + capabilities +
              "/></CoSimulation_StandAlone></Implementation>";
    }
    for (const std::string& name : version == 1 ? std::vector<std::string>() : interfaces) {
      text += fmt::format("<{} modelIdentifier=\"kit\" {}/>\n", name, capabilities);
    }
    text += definitions + "<ModelVariables>\n";
    for (const Variable& variable : variables) text += declaration(variable);
    return text + "</ModelVariables><ModelStructure>" + structure() +
           "</ModelStructure></fmiModelDescription>";
  }

  std::vector<base::ArchiveEntry> files() const {
    return {{"modelDescription.xml", description()},
            {version == 3 ? "binaries/x86_64-linux/kit.so" : "binaries/linux64/kit.so",
             base::read_bytes(LOOPRIG_KIT_LIBRARY)},
            {"resources/größe 1.txt", "42.5"}};
  }

 private:
  std::string declaration(const Variable& variable) const {
    const bool is_old_parameter = version == 1 && variable.causality == "parameter";
    const std::string head =
        fmt::format(R"(name="{}" valueReference="{}" {}="{}")", variable.name, variable.reference,
                    is_old_parameter ? "variability" : "causality", variable.causality);
    if (version == 3)
      return fmt::format("<{0} {1} {2}>{3}</{0}>\n", variable.type, head, variable.attributes,
                         variable.content);
    const std::string type = variable.type == "Float64" ? "Real"
                             : variable.type == "Int32" ? "Integer"
                                                        : variable.type;
    return fmt::format("<ScalarVariable {}><{} {}/></ScalarVariable>\n", head, type,
                       variable.attributes);
  }

  /// Where dependencies matter, a variable's index is its reference plus one.
  std::string structure() const {
    std::string outputs;
    std::string derivatives;
    for (std::size_t i = 0; i < variables.size(); ++i) {
      const Variable& variable = variables[i];
      std::string key = version == 3 ? fmt::format("valueReference=\"{}\"", variable.reference)
                                     : fmt::format("index=\"{}\"", i + 1);
      if (const char* on = variable.dependencies) {
        key +=
            fmt::format(" dependencies=\"{}\"",
                        *on == '\0' ? "" : std::to_string(std::stoi(on) + (version == 3 ? 0 : 1)));
      }
      if (variable.causality == "output")
        outputs += (version == 3 ? "<Output " : "<Unknown ") + key + "/>";
      if (variable.name.starts_with("der("))
        derivatives += (version == 3 ? "<ContinuousStateDerivative " : "<Unknown ") + key + "/>";
    }
    if (version == 3)
      return outputs + derivatives +
             (model == "ball" ? "<EventIndicator valueReference=\"0\"/>" : "");
    return "<Outputs>" + outputs + "</Outputs><Derivatives>" + derivatives + "</Derivatives>";
  }
};

inline std::string derivative_of(int reference, int version) {
  return fmt::format("derivative=\"{}\"", reference + (version == 3 ? 0 : 1));
}

/// x' = a x + b u + g and y = c x + d u + q u^2, where b and c are 1 unless they are set.
inline TestFmu linear(int version = 2) {
  TestFmu fmu = {"linear",
                 version,
                 {{"x", 0, "output", "Float64", R"(start="0")", "", ""},
                  {"der(x)", 1, "local", "Float64", derivative_of(0, version)},
                  {"u", 2, "input", "Float64", R"(start="0")"},
                  {"y", 3, "output", "Float64", "", "", "2"}}};
  for (const char* name : {"a", "b", "c", "d", "g", "q", "steps", "thread", "process", "pause",
                           "fault_time", "longest", "resource"}) {
    const int reference = static_cast<int>(fmu.variables.size());
    const bool is_local = (reference >= 10 && reference <= 12) || reference == 16;
    fmu.variables.push_back({name, reference, is_local ? "local" : "parameter", "Float64",
                             is_local ? "" : R"(start="0")"});
  }
  fmu.variables.push_back({"above", 17, "output", "Boolean", "", "", ""});
  fmu.variables.push_back({"fault", 18, "parameter", "String", R"(start="")"});
  return fmu;
}

/// It lands at 1, 2, 2.5, 2.75... and counts the times 0.75, 1.75... in `seconds`.
inline TestFmu ball(int version) {
  return {"ball",
          version,
          {{"h", 0, "output", "Float64", R"(start="5" unit="m")", "", ""},
           {"der(h)", 1, "local", "Float64", derivative_of(0, version)},
           {"v", 2, "output", "Float64", R"(start="0")", "", ""},
           {"der(v)", 3, "local", "Float64", derivative_of(2, version)},
           {"bounces", 4, "output", "Int32"},
           {"last", 5, "parameter", "Int32", R"(start="100")"},
           {"seconds", 7, "output", "Int32"}}};
}

/// Each `in.TYPE` reappears as `out.TYPE`.
inline TestFmu echo(int version) {
  TestFmu fmu = {"echo", version};
  std::vector<std::string> types = {"Float64", "Int32", "Boolean", "String", "Enumeration"};
  if (version == 3)
    types.insert(types.end(), {"Float32", "Int8", "UInt8", "Int16", "UInt16", "UInt32", "Int64",
                               "UInt64", "Binary"});
  for (int i = 0; i < static_cast<int>(types.size()); ++i) {
    const std::string own = types[i] == "Enumeration" ? R"(declaredType="Gear")"
                            : types[i] == "Float32"   ? R"(variability="discrete")"
                                                      : "";
    fmu.variables.push_back({"in." + types[i], i, "input", types[i], own});
    fmu.variables.push_back({"out." + types[i], i + 16, "output", types[i], own});
  }
  const std::string items = R"(<Item name="low" value="1"/><Item name="top gear" value="2"/>)";
  fmu.definitions = version == 3 ? R"(<TypeDefinitions><EnumerationType name="Gear">)" + items +
                                       "</EnumerationType></TypeDefinitions>"
                                 : R"(<TypeDefinitions><SimpleType name="Gear"><Enumeration>)" +
                                       items + "</Enumeration></SimpleType></TypeDefinitions>";
  if (version < 3) return fmu;
  const std::string sized = R"(<Dimension valueReference="32"/>)";
  fmu.variables.insert(fmu.variables.end(),
                       {{"n", 32, "structuralParameter", "UInt32", R"(start="2")"},
                        {"u", 33, "input", "Float64", R"(start="0")", sized},
                        {"y", 34, "output", "Float64", "", sized},
                        {"gains", 35, "parameter", "Float64", R"(start="1 1")", sized}});
  return fmu;
}

/// Samples `input` every 0.1 s. With every second sample `even` ticks, and 30 ms later it rings.
inline TestFmu clocked() {
  TestFmu fmu = {
      "clocked",
      3,
      {{"periodic", 0, "input", "Clock", R"(intervalVariability="constant" intervalDecimal="0.1")"},
       {"triggered", 1, "input", "Clock", R"(intervalVariability="triggered" priority="1")"},
       {"countdown", 2, "input", "Clock", R"(intervalVariability="countdown" priority="2")"},
       {"even", 3, "output", "Clock", R"(intervalVariability="triggered")"},
       {"input", 4, "input", "Float64", R"(variability="discrete" clocks="0" start="0")"},
       {"sample", 5, "output", "Float64", R"(variability="discrete" clocks="0")"},
       {"samples", 6, "output", "Int32"},
       {"triggers", 7, "output", "Int32"},
       {"rung_at", 8, "output", "Float64", R"(variability="discrete")"}},
      {"CoSimulation", "ModelExchange", "ScheduledExecution"}};
  return std::move(fmu).also(R"(hasEventMode="true")");
}

}  // namespace looprig::support
