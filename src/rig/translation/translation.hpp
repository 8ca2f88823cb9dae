#pragma once

#include <string>
#include <vector>

#include "equations/compile.hpp"
#include "rig/description.hpp"

namespace looprig::equations {
class Choices;
}

namespace looprig::rig {

/// A Modelica part as a step program.
struct Translation {
  std::string model;
  equations::Compiled compiled;
  equations::Experiment experiment;
  std::vector<std::string> inputs_without_default;
  std::vector<std::string> variable_names;  ///< Only if one of `tapped` names nothing.
};

/// Every variable within one of `tapped` becomes an output, so that a wire can start there.
/// `adjust` may change the flat model.
Translation translate(const PartDescription& part, const std::vector<std::string>& libraries,
                      const std::vector<std::string>& tapped, const base::Reporter& warn,
                      void (*adjust)(equations::Model&) = nullptr);

/// The same from the part's flat model. `choices` learns which values the result holds for.
Translation translate_flat(equations::Model model, const PartDescription& part,
                           const std::vector<std::string>& tapped,
                           equations::Choices* choices = nullptr);

}  // namespace looprig::rig
