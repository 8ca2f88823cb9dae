#pragma once

#include "analysis/tolerance/enclosure.hpp"
#include "rig/analysis/outcome.hpp"
#include "rig/rig.hpp"

namespace looprig::rig {

struct ToleranceOptions {
  RunOptions run = {};
  /// Patterns of parameters, each with `5%`, `+-0.1` or `9:11`. They override the rig's own.
  std::vector<Assignment> tolerances = {};
  int order = 0;  ///< Of the forms; 0 to choose.
};

/// An enclosure, with the names of what it is about.
struct Tolerances {
  struct Parameter {
    std::string name;
    std::string tolerance;  ///< As given.
  };
  struct Signal {
    std::string name;
    std::string unit;
  };

  std::string name = {};
  std::vector<Parameter> parameters = {};
  std::vector<Signal> signals = {};
  int order = 1;
  double stop = 0;
  analysis::tolerance::Enclosure enclosure = {};
};

/// Encloses the recorded signals of a model, or of a rig of models, charts and tables.
Tolerances enclose(const ToleranceOptions& options, const base::Reporter& warn);

/// The same, as tables, plots and JSON. An enclosure that ends early is reported to `warn` too.
Outcome analyse_tolerance(const ToleranceOptions& options, const base::Reporter& warn);

}  // namespace looprig::rig
