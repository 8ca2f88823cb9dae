#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/diagnostic.hpp"
#include "modelica/syntax/ast.hpp"

namespace looprig::modelica::syntax {

/// The folders to search for libraries, in order: Looprig's own `library/`, then `requested`
/// (from `--lib`, each of which must exist), then those of `MODELICAPATH`.
std::vector<std::string> library_roots(const std::vector<std::string>& requested);

/// Finds classes in files and folders, and parses each file when it is first asked for. It owns
/// every tree and source that it hands out; their addresses never change.
class Loader {
 public:
  /// A root holds `Name/`, `Name.mo`, `Name 1.2.3/` or `Name 1.2.3.mo`, or is itself the folder of
  /// a package. `reporter` hears of a library whose version is not the one asked for.
  explicit Loader(const std::vector<std::string>& roots, base::Reporter reporter = {});
  Loader(const Loader&) = delete;
  Loader& operator=(const Loader&) = delete;
  ~Loader();

  /// Loads the user's `.mo` file or package folder, whose classes hide libraries of the same name.
  /// A file that is `within` a package brings that package with it, and libraries that lie beside
  /// the source are found too. Returns the full names of the classes at the top of the file.
  std::vector<Name> load(const std::string& path);

  /// The same for a text that is in no file; `path` is its name in messages.
  std::vector<Name> load_text(std::string path, std::string text);

  /// The top-level class of this name, or null. Of several versions it is the one that the first
  /// `uses` annotation loaded so far asks for, and otherwise the newest in the first root that has
  /// one.
  const Class* find_top_level(std::string_view name);

  /// The member of `package` that has a file or folder of its own, or null. Members written in
  /// the package's own text are in its `elements` and are not found here.
  const Class* find_stored(const Class& package, std::string_view name);

  /// All names for which the two functions above find a class, sorted. No file is parsed.
  std::vector<std::string> top_level_names();
  std::vector<std::string> stored_names(const Class& package);

  /// The absolute path that a `modelica://` or `file://` URI names, whether or not it exists.
  /// Other text is a path and is only made absolute. Empty when the URI's package is unknown.
  std::optional<std::string> resolve_uri(std::string_view uri);

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace looprig::modelica::syntax
