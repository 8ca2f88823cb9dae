#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "base/archive.hpp"
#include "ir/program.hpp"

/// Writes a step program as C99 that needs nothing of Looprig.
namespace looprig::csource {

/// Times are in seconds.
struct Experiment {
  double start = 0;
  double stop = 1;
  double interval = 0.002;
  double tolerance = 1e-6;
};

/// What is exported.
struct Subject {
  ir::Program program;  ///< Follows `ir/protocol.hpp`. Not yet optimised.
  Experiment experiment = {};
  std::vector<std::uint32_t> signals = {};  ///< Those that can be read or set from outside.
  /// For some signals, the signal of a parameter that holds their value at the start.
  std::map<std::uint32_t, std::uint32_t> starts = {};
};

struct Package {
  std::vector<base::ArchiveEntry> files;           ///< For C source, the header comes first.
  std::vector<std::string> needed_libraries = {};  ///< Those that come without sources.
  std::vector<std::string> resources = {};         ///< Data files that were copied in.
};

/// A routine of the program that takes `count` steps of `step` ticks from `tick`, and with `trial`
/// set stores the guards and accepts nothing.
struct FixedStepping {
  std::string method;
  double length = 0;  ///< In seconds; the default of the example program.
  ir::RoutineId routine = ir::absent;
  ir::SlotId tick = ir::absent;
  ir::SlotId step = ir::absent;
  ir::SlotId count = ir::absent;
  ir::SlotId trial = ir::absent;
};

/// Sources with fixed steps and no heap. Runs the C compiler only if there are external functions.
Package make_c_package(Subject subject, const FixedStepping& stepping);

struct FmuOptions {
  int version = 3;                      ///< 2 or 3.
  std::vector<std::string> flags = {};  ///< For the C compiler, after our own.
  /// Whether a text of the program is the path of a file that should travel with the FMU.
  std::function<bool(const std::string&)> is_resource = {};
};

/// The contents of an FMU for Model Exchange and Co-Simulation, with sources and a Linux binary.
Package make_fmu_package(Subject subject, const FmuOptions& options);

}  // namespace looprig::csource
