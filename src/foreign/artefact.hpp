#pragma once

#include <map>
#include <optional>
#include <string>

#include "base/cache.hpp"

namespace looprig::foreign {

/// What the C compiler made, and the files that it read to do so.
struct Artefact {
  std::string bytes;
  std::map<std::string, std::string> inputs = {};  ///< The hash of each, by its path.

  void add_input(const std::string& path);
};

/// Nothing if there is none, or if one of its inputs has changed.
std::optional<Artefact> recall(const base::Cache& cache, const std::string& key);
void remember(const base::Cache& cache, const std::string& key, const Artefact& artefact);

/// Empty if the file cannot be read.
std::string contents_of(const std::string& path);

}  // namespace looprig::foreign
