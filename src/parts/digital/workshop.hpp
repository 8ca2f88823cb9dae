#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"
#include "base/hash.hpp"
#include "base/process.hpp"
#include "foreign/artefact.hpp"

namespace looprig::digital {

/// The user's files of a design, and what to make of them.
struct Sources {
  std::vector<std::string> files;  ///< The first is the part's `source`.
  std::string top = {};            ///< Empty if the files leave no doubt.
  std::vector<std::string> include_folders = {};
  std::vector<std::string> defines = {};  ///< `NAME` or `NAME=TEXT`.
  std::vector<std::pair<std::string, std::string>> parameters = {};
  base::Place place = {};
};

/// A temporary folder in which tools run. Its methods throw `base::Error`.
class Workshop {
 public:
  explicit Workshop(base::Place place) : place_(std::move(place)) {}

  const base::TemporaryFolder& folder() const { return folder_; }
  std::string path(const std::string& name) const { return folder_.path() + "/" + name; }

  /// A tool that is missing is an error that names `package`.
  base::Finished try_to_run(const std::vector<std::string>& command,
                            const std::string& package) const;
  /// Returns what it printed. If it fails, that is the error, at the first place that it names.
  std::string run(const std::vector<std::string>& command, const std::string& package) const;
  /// Runs `$LOOPRIG_CXX`, or `c++`, through ccache if there is one.
  std::string compile(const std::vector<std::string>& arguments) const;

  /// `error[design-build]`, from what a tool printed.
  base::Error failure(const std::string& tool, const std::string& output) const;

 private:
  base::Place place_;
  base::TemporaryFolder folder_;
};

/// From the user's cache, or else from `build`, which notes all files that it reads. The same texts
/// in another folder are the same design, unless they bring in further files. `recipe` holds all
/// else that the result depends on.
std::string cached_build(const Sources& sources, base::Hasher recipe,
                         const std::function<foreign::Artefact()>& build);

/// Without `.` and `..`. Never starts with a dash, so no tool takes it for an option.
std::string absolute_path(const std::string& path);
std::string folder_of(const std::string& path);

/// One of the files for a tool that reads only plain bytes, as `base::plain_source` gives it.
std::string plain_file(const std::string& path, const Sources& sources,
                       const base::TemporaryFolder& folder);

}  // namespace looprig::digital
