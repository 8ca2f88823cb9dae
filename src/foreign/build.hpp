#pragma once

#include <span>
#include <string>

#include "base/cache.hpp"
#include "foreign/libraries.hpp"
#include "ir/program.hpp"

namespace looprig::foreign {

/// A shared object that exports `wrapper_name(i)` for each of `externals`, made from their
/// `Include` texts, the archives among `libraries`, and those C sources that define what is still
/// lacking. No compiler runs if the cache has it. Throws `base::Error` if it cannot be made.
std::string build_shared_object(std::span<const ir::External* const> externals,
                                const Libraries& libraries, const base::Cache& cache);

}  // namespace looprig::foreign
