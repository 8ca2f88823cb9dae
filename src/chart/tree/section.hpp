#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "base/source.hpp"

namespace looprig::chart::tree {

/// Sections may nest this deep.
constexpr int deepest_section = 500;

struct Property {
  std::string_view name;
  std::string_view value;  ///< Without quotes, and with escapes and entities resolved.
  base::Span span;         ///< Of the value as it is written.
};

/// A brace section of an `.mdl` file, or an XML element. An element's properties are its
/// attributes, its text as `#text`, and in Simulink's XML its `<P Name="...">` children.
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

/// What a tree's views and spans point into.
struct Storage {
  std::deque<base::SourceFile> files;
  std::deque<std::string> texts;
};

/// For each byte of the value, and for its end, the offset in the file at which it is written.
std::vector<std::uint32_t> offsets_of(const Property& property);

/// The root element of the XML document in `part`. Its faults are errors with the given code.
Section parse_xml(const base::Span& part, Storage& storage, const char* code);

}  // namespace looprig::chart::tree
