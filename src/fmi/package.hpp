#pragma once

#include <string>

#include "base/cache.hpp"
#include "fmi/model_description.hpp"
#include "fmi/scratch.hpp"

namespace looprig::fmi {

/// An FMU, unpacked.
struct Package {
  std::string shown;  ///< Its name in messages.
  std::string folder;
  ModelDescription model;
};

/// Whether `path` is the folder of an unpacked FMU.
bool is_unpacked_fmu(const std::string& path);

/// `path` is an archive or such a folder. Throws `base::Error`.
Package open_package(const std::string& path, const std::string& shown, Scratch& scratch);

/// The path of the shared library for an interface. If the FMU has none for this machine, its
/// sources are compiled, or found in the cache. Throws `base::Error` if that is impossible.
std::string library_of(const Package& package, Kind kind, Scratch& scratch,
                       const base::Cache& cache);

}  // namespace looprig::fmi
