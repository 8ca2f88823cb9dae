#pragma once

#include "parts/fmu/fmu.hpp"
#include "rig/description.hpp"

namespace looprig::rig {

/// The start values of a part, first from its SSP and then from the rig and --set. Throws
/// `base::Error`.
std::vector<fmu::Start> starts_of(const PartDescription& part, const fmi::ModelDescription& model,
                                  const base::Reporter& warn);

/// The standard says to ignore a value that names nothing, but it may be misspelt.
base::Diagnostic ignored_values(const std::vector<Binding>& bindings, const std::string& owner);

/// The variable of this name, or the array that has an element of this name.
std::optional<std::size_t> find_variable(const fmi::ModelDescription& model,
                                         const std::string& name);

Route::End end_at(const fmi::ModelDescription& model, const fmi::Variable& variable,
                  std::string shown);

}  // namespace looprig::rig
