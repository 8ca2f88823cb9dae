#include "fmi/model_description.hpp"
#include "harness/harness.hpp"

namespace looprig::fuzz {

void fuzz_fmi(std::string_view input) {
  const fmi::ModelDescription model =
      fmi::read_model_description(scratch_file("in.xml", input), "modelDescription.xml");
  const auto require_variables = [&](const std::vector<std::size_t>& indices) {
    for (const std::size_t index : indices)
      require(index < model.variables.size(), "an index names a variable");
  };
  require(model.version >= 1 && model.version <= 3, "the version is known");
  require_variables(model.derivatives);
  require_variables(model.indicators);
  for (const fmi::Variable& variable : model.variables) {
    require_variables(variable.clocks);
    if (variable.dependencies) require_variables(*variable.dependencies);
    if (variable.derivative_of) require_variables({*variable.derivative_of});
    for (const fmi::Dimension& dimension : variable.dimensions) {
      if (dimension.parameter) require_variables({*dimension.parameter});
    }
  }
}

}  // namespace looprig::fuzz
