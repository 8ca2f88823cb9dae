#pragma once

#include "fixedpoint/discretise/discretise.hpp"

namespace looprig::fixedpoint {

/// The outputs of the model itself under one drive, from a variable-step solver.
struct Reference {
  std::vector<double> times;
  std::map<std::string, std::vector<double>> outputs;  ///< One value for each time.
};

/// How far an output of the kernel, in double precision, is from the reference. Both figures are
/// shares of the span that the reference covers, and the worst of all drives.
struct Fidelity {
  std::string output;
  double largest = 0;
  double root_mean_square = 0;
};

struct Validated {
  Discretised discretised;
  std::vector<Fidelity> outputs;
};

/// Discretises, and holds the kernel against one reference for each drive. The counts of `settings`
/// are raised where that brings it closer. A step that is unstable is `error[unstable-step]`, with
/// one that is not; one that is merely inaccurate is a warning.
Validated discretise_and_validate(const ir::Program& program, Discretisation settings,
                                  std::span<const Reference> references,
                                  const base::Reporter& warn = {});

}  // namespace looprig::fixedpoint
