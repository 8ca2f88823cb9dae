#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/source.hpp"

namespace looprig::chart::simulink {

struct Property {
  std::string_view name;
  std::string_view value;  ///< Without quotes, and with escapes and entities resolved.
  base::Span span;         ///< Of the value as it is written.
};

/// A brace section of an `.mdl` file, or an element of an `.slx` file. An element's attributes and
/// its `<P Name="...">` children are its properties.
struct Section {
  std::string_view name;
  base::Span span;
  std::vector<Property> properties = {};
  std::vector<Section> children = {};

  /// Null if there is none.
  const Property* find(std::string_view property) const;
  std::string_view text(std::string_view property, std::string_view otherwise = {}) const;
  /// The first child of that name, or null.
  const Section* child(std::string_view section) const;
  std::vector<const Section*> all(std::string_view section) const;
};

/// A Simulink model as one tree: from `.mdl` text, from an `.slx` archive, from the text form of
/// such an archive that newer releases save as `.mdl`, or from an XML export. The content decides.
/// Whatever the form, the root has a child `Model` (or `Library`), and `Stateflow` if there are
/// charts. References between the files of an archive are resolved.
class File {
 public:
  /// Throws `base::Error`.
  explicit File(const std::string& path);
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  const Section& root() const { return root_; }
  const Section& model() const;
  /// The top level of the block diagram; null if there is none.
  const Section* system() const { return model().child("System"); }

  /// A block's own parameter, or else the file's default for its type; null if neither is there.
  const Property* parameter(const Section& block, std::string_view name) const;
  /// A solver setting, such as `StopTime` or `FixedStep`; null if the file does not state it.
  const Property* solver_setting(std::string_view name) const;

  /// What the tree's views and spans point into.
  struct Storage {
    std::deque<base::SourceFile> files;
    std::deque<std::string> texts;
  };

 private:
  Storage storage_;
  Section root_;
};

/// For each byte of the value, and for its end, the offset in the file at which it is written.
std::vector<std::uint32_t> offsets_of(const Property& property);

/// One end of a line. `kind` is `in`, `out`, `trigger`, `enable` or another of Simulink's words.
struct Terminal {
  const Section* block = nullptr;
  std::string_view kind;
  int number = 1;  ///< From 1.
};

struct Wire {
  Terminal from;
  Terminal to;
  const Section* line = nullptr;
};

/// The lines of one `System`, one wire for each branch. Loose ends are left out.
std::vector<Wire> wires_of(const Section& system);

}  // namespace looprig::chart::simulink
