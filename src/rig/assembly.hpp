#pragma once

#include <string>
#include <vector>

#include "jit/engine.hpp"
#include "rig/experiment.hpp"
#include "rig/kinds/fmu_source.hpp"
#include "sim/network.hpp"

namespace looprig::rig {

class Translations;

struct AssemblyOptions {
  SolverChoice solver = {"dopri", solver::Method::dormand_prince};
  jit::Mode engine = jit::Mode::interpreter;
  bool print_programs = false;
  Translations* kept = nullptr;  ///< If not null, the Modelica parts come from it.
};

/// A rig that is translated and wired.
struct Assembly {
  struct TableSpan {
    std::string path;
    double first_time = 0;
    double last_time = 0;
  };

  sim::Network network;
  Structure structure;
  std::vector<equations::Experiment> experiments;
  std::vector<TableSpan> tables;
  std::map<sim::PartId, FmuFacts> fmus;
};

/// Throws `base::Error` for all that is wrong with the parts, the wires or the patterns to record.
Assembly assemble(const Description& description, const AssemblyOptions& options,
                  const base::Reporter& warn);

}  // namespace looprig::rig
