#pragma once

#include <string>
#include <vector>

#include "base/archive.hpp"
#include "base/diagnostic.hpp"
#include "csource/layout.hpp"
#include "foreign/artefact.hpp"

namespace looprig::csource {

/// All that the external functions of a program need. Names are relative to the model's source.
struct ExternalCode {
  /// One that comes without sources.
  struct Library {
    std::string path;
    bool is_archive = false;
    bool is_installed = false;  ///< It is the system's, and is not copied.

    std::string file_name() const { return path.substr(path.rfind('/') + 1); }
  };

  std::vector<base::ArchiveEntry> files;
  std::vector<std::string> sources;  ///< Those of `files` that are compiled.
  std::vector<std::string> include_folders;
  std::vector<std::string> macros;  ///< Each is defined as 1.
  std::vector<Library> libraries;
  std::vector<foreign::Artefact> objects;  ///< `sources`, compiled for this machine.
};

/// Finds the sources that define what the program calls, by compiling them. Libraries serve only
/// for what has no source. Throws `base::Error` if something is missing or does not compile.
ExternalCode gather_external_code(const Layout& layout);

}  // namespace looprig::csource
