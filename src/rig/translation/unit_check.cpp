#include "rig/translation/unit_check.hpp"

#include <algorithm>

#include "rig/kinds/kind.hpp"
#include "rig/translation/flat_model.hpp"

namespace looprig::rig {

std::vector<modelica::InferredUnit> check_units(const Source& source, const base::Reporter& warn) {
  const Description description = describe(source);
  std::vector<base::Place> reported;
  const base::Reporter once = [&](const base::Diagnostic& warning) {
    if (std::ranges::count(reported, warning.place) > 0) return;
    reported.push_back(warning.place);
    if (warn) warn(warning);
  };
  std::vector<modelica::InferredUnit> all;
  for (const PartDescription& part : description.parts) {
    const std::string& kind = kind_of(part).name;
    if (kind != "modelica" && (kind != "fpga" || extension_of(part.source) != ".mo")) continue;
    for (modelica::InferredUnit& inferred :
         modelica::check_units(request_of(part, description.libraries), once)) {
      if (!part.name.empty()) inferred.variable = part.name + "." + inferred.variable;
      all.push_back(std::move(inferred));
    }
  }
  return all;
}

}  // namespace looprig::rig
