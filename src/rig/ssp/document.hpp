#pragma once

#include "fmi/xml.hpp"
#include "rig/description.hpp"

namespace looprig::rig {

/// A file that a system refers to.
struct Location {
  std::string path;  ///< As the process can open it.
  std::string shown;
  std::string package;  ///< The folder of the unpacked SSP that it must stay within, if any.
  std::string fragment = {};
};

/// An SSD, SSV or SSM file. Its methods throw `base::Error`.
class Document : public fmi::XmlFile {
 public:
  /// `root_name` is that of the element that it must consist of.
  Document(Location location, std::string_view root_name);

  /// The file that an element's `source` refers to, which exists.
  Location locate(fmi::Element element) const { return locate(element, location_); }
  Location locate(fmi::Element element, const Location& base) const;

  /// The `unit` of an element, as the nearest `Units` around it define it.
  NamedUnit unit_of(fmi::Element element) const;

  /// What a connection or a mapping entry does to its value.
  Route::Leg leg_of(fmi::Element element) const;

 private:
  Location location_;
};

/// The values that an element's `ParameterBindings` give, the weakest first, by their names within
/// it. `component` is where its own files lie, for bindings that are relative to those.
std::vector<Binding> read_bindings(const Document& document, fmi::Element element,
                                   const std::function<Location()>& component);

}  // namespace looprig::rig
