#pragma once

#include "rig/assembly.hpp"

/// The stages of `run`, for callers that change something in between or bring a master of their
/// own. All throw `base::Error`.
namespace looprig::rig {

/// Reads the source, and lets the options override it. Nothing is translated yet.
Description describe_run(const RunOptions& options);

/// A rig that is ready for a master.
struct Prepared {
  Description description;
  Assembly assembly;
  sim::Experiment experiment;
  double translation_seconds = 0;

  /// All of a summary that is known before the run.
  Summary summary() const;
};

/// Translates and wires. `engine` is as in `RunOptions`, and `kept` as in `AssemblyOptions`.
Prepared prepare(Description description, const std::string& engine, const base::Reporter& warn,
                 Translations* kept = nullptr);

class Supervisor;

/// Runs to the end on the sequential master.
Summary simulate(Prepared& prepared, std::span<sim::Observer* const> observers,
                 const Hooks& hooks = {}, Supervisor* supervisor = nullptr);

}  // namespace looprig::rig
