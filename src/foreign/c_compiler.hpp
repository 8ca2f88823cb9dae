#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/cache.hpp"
#include "base/process.hpp"
#include "base/source.hpp"
#include "foreign/artefact.hpp"

namespace looprig::foreign {

/// Drives `$LOOPRIG_CC`, or `cc`. Throws `base::Error` at `place` if it cannot be started.
class CCompiler {
 public:
  CCompiler(base::Cache cache, base::Place place);

  /// Differs when the same input may give another result.
  static std::string identity();

  /// An object file, from the cache if possible. Nothing if it does not compile.
  std::optional<Artefact> compile_file(const std::string& path,
                                       const std::vector<std::string>& options);
  std::optional<Artefact> compile_text(const std::string& text,
                                       const std::vector<std::string>& options);

  /// A shared object that exports only `exported`, a wildcard pattern, and holds only what those
  /// symbols need. An object overrides an archive. Symbols may remain undefined.
  std::optional<Artefact> link(const std::vector<Artefact>& objects,
                               const std::vector<std::string>& archives, std::string_view exported);

  /// A shared object that exports nothing and keeps all it has, from the cache if possible. Unlike
  /// `link`, it refuses a symbol that is undefined or defined twice. All its data stay writable.
  std::optional<std::string> link_program(const std::vector<Artefact>& objects,
                                          const std::vector<std::string>& libraries);

  /// The path of a static library of the system.
  std::optional<std::string> system_archive(const std::string& name);

  /// What the last step printed.
  const std::string& output() const { return output_; }

 private:
  std::optional<Artefact> compile(const std::string& path, std::string_view source_key,
                                  const std::vector<std::string>& options);
  bool run(std::vector<std::string> arguments);

  base::Cache cache_;
  base::Place place_;
  base::TemporaryFolder folder_;
  std::string output_;
};

}  // namespace looprig::foreign
