#pragma once

#include <array>
#include <optional>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "base/diagnostic.hpp"
#include "base/units.hpp"

namespace looprig::fmi {

using Element = pugi::xml_node;

/// In the order of `base::Unit::powers`.
inline constexpr std::array base_unit_symbols = {"m", "kg", "s", "A", "K", "mol", "cd", "rad"};

/// An XML file of the user's, whose faults are errors with a place.
class XmlFile {
 public:
  /// `shown` is the file's name in messages, and `code` that of its errors.
  XmlFile(const std::string& path, const std::string& shown, std::string code);

  Element root() const { return document_.document_element(); }
  base::Place place(Element element) const;
  base::Error error(Element element, std::string message) const;

  /// An attribute that must be there.
  std::string text(Element element, const char* attribute) const;
  std::optional<double> number(Element element, const char* attribute) const;
  std::optional<std::uint32_t> index(Element element, const char* attribute) const;
  /// A list of indices, separated by white space.
  std::vector<std::uint32_t> indices(Element element, const char* attribute) const;

  /// The meaning of a `Unit` of FMI or SSP, if it has a `BaseUnit`.
  std::optional<base::Unit> unit(Element element) const;

 private:
  base::SourceFile file_;
  std::string code_;
  pugi::xml_document document_;
};

/// Without the namespace's prefix, which a file is free to choose. So are the names below.
std::string_view name_of(Element element);
/// Null if there is none.
Element child(Element parent, std::string_view name);
/// All of them if `name` is empty.
std::vector<Element> children(Element parent, std::string_view name = {});

bool flag(Element element, const char* attribute);

/// In the syntax of XML Schema, whatever the locale.
std::optional<double> parse_real(std::string_view text);

}  // namespace looprig::fmi
