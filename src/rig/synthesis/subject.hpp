#pragma once

#include <functional>

#include "fixedpoint/discretise/validation.hpp"
#include "rig/translation/translation.hpp"

namespace looprig::rig {

/// A part as a step program, to be made into hardware.
struct Subject {
  Translation translation;
  /// It steps at each clock edge, and knows no time.
  bool is_clocked = false;
  std::map<std::string, fixedpoint::Bounds> bounds = {};  ///< The declared `min` and `max`.
  std::vector<std::string> observed = {};  ///< Variables that become outputs beside the ports.
  double cycle = 0;  ///< Of a clocked subject: the seconds that one step stands for.

  const ir::Program& program() const { return translation.compiled.program; }
  std::vector<const ir::Signal*> inputs() const;
};

/// Turns each part of the kind `fpga` back into its model, and returns their names.
std::vector<std::string> use_models(Description& description);

/// `wants` says which further variables to make outputs of. If there is then no output, the states
/// are. `step` is for a chart, which otherwise steps at its sample time.
Subject make_subject(const Description& description, const PartDescription& part,
                     const std::function<bool(const std::string&)>& wants,
                     std::optional<double> step, const base::Reporter& warn);

/// Throws `base::Error` if the hardware would give nothing.
void require_outputs(const Subject& subject);

}  // namespace looprig::rig
