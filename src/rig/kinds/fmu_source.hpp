#pragma once

#include "equations/model.hpp"
#include "parts/fmu/fmu.hpp"
#include "rig/description.hpp"
#include "rig/selection.hpp"

namespace looprig::rig {

/// An archive or an unpacked folder.
bool is_fmu(const PartDescription& part);

/// What a rig knows of one of its FMUs.
struct FmuFacts {
  fmu::FmuPart* part = nullptr;
  fmi::Kind kind = fmi::Kind::co_simulation;
  std::vector<fmu::Start> starts = {};
  equations::Experiment experiment = {};
  std::optional<double> step = {};  ///< The communication step that it suggests.
  bool varies_step = false;

  /// The variable that a port is, or is an element of.
  const fmi::Variable& variable_of(const std::string& port) const;
  Route::End end_of(const std::string& port, std::string shown) const;
};

struct FmuSource {
  std::unique_ptr<fmu::FmuPart> part;
  FmuFacts facts;
  std::vector<std::pair<std::string, std::string>> summary;  ///< For `check`.
};

/// Every variable within one of `tapped` becomes an output. Throws `base::Error`.
FmuSource load_fmu(const PartDescription& part, const Description& description,
                   const std::vector<std::string>& tapped, Selection& selection,
                   const base::Reporter& warn);

/// As a rig file names it.
const char* name_of(fmi::Kind kind);

}  // namespace looprig::rig
