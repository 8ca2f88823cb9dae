#pragma once

#include "rig/assembly.hpp"

namespace looprig::rig {

/// Applies the options to a description's coupling. Where there are FMUs and no fixed-step solver,
/// the run's step becomes the communication step.
void override_coupling(Description& description, const RunOptions& options);

/// `make_experiment`, with the coupling of the parts that take communication steps. Throws
/// `base::Error` if the settings cannot be run.
sim::Experiment make_coupled_experiment(const Description& description, const Assembly& assembly);

/// Throws `base::Error` if there is no such scheme.
sim::CouplingSettings::Scheme scheme_named(const CouplingOptions& options,
                                           const base::Place& place = {});

/// For the summary: what moves time in this run.
std::string method_name(const Description& description, const Assembly& assembly);

}  // namespace looprig::rig
