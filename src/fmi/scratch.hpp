#pragma once

#include <sys/types.h>

#include <string>

#include "base/archive.hpp"
#include "base/process.hpp"

namespace looprig::fmi {

/// Where a run's archives are unpacked. A watching process removes it even if this one is killed.
class Scratch {
 public:
  /// The limits hold for all archives together, so that nesting does not multiply them.
  explicit Scratch(const base::ArchiveLimits& limits = {});
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  /// Returns a new folder that holds the archive's files, by its absolute path.
  std::string unpack(const std::string& path, const std::string& shown);
  /// Likewise, an empty one.
  std::string make_folder();

 private:
  base::TemporaryFolder folder_;
  std::string root_;
  base::ArchiveLimits room_;
  int folder_count_ = 0;
  pid_t watcher_ = -1;
  int lifeline_ = -1;
};

}  // namespace looprig::fmi
