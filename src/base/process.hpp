#pragma once

#include <optional>
#include <string>
#include <vector>

namespace looprig::base {

struct Finished {
  int status = 0;      ///< The exit status, or 128 plus the number of the signal that ended it.
  std::string output;  ///< Standard output and standard error, as they came.
};

/// Runs a program, found on `PATH`, to its end, with no input. No shell sees the arguments.
/// It works in `folder`, if that is given. Nothing if it cannot be started.
std::optional<Finished> run_process(const std::vector<std::string>& command,
                                    const std::string& folder = {});

/// A new private folder, removed with all it holds. Throws `base::Error` if none can be made.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  const std::string& path() const { return path_; }
  /// Writes a file in it, and the folders on the way. Returns the file's path.
  std::string write(const std::string& name, std::string_view bytes) const;

 private:
  std::string path_;
};

}  // namespace looprig::base
