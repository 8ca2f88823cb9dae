#include "rig/ssp/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "base/words.hpp"

namespace looprig::rig {
namespace {

namespace fs = std::filesystem;
using fmi::child;
using fmi::children;
using fmi::Element;

/// Tools on Windows write backslashes.
std::string path_of(std::string uri) {
  std::ranges::replace(uri, '\\', '/');
  return base::percent_decoded(uri);
}

std::string beside(const std::string& file, const std::string& relative) {
  return (fs::path(file).parent_path() / relative).lexically_normal();
}

std::vector<std::string> values_of(const Document& document, Element typed) {
  std::vector<std::string> values;
  for (const Element value : children(typed, "Value"))
    values.push_back(document.text(value, "value"));
  if (!values.empty()) return values;
  const std::string_view type = fmi::name_of(typed);
  const std::string text = document.text(typed, "value");
  return type == "String" || type == "Binary" || type == "Enumeration" ? std::vector{text}
                                                                       : base::words_of(text);
}

std::vector<Binding> read_set(const Document& document, Element set, const std::string& prefix) {
  std::vector<Binding> bindings;
  for (const Element parameter : children(child(set, "Parameters"), "Parameter")) {
    const std::vector<Element> parts = children(parameter);
    if (parts.empty()) throw document.error(parameter, "this parameter has no value");
    bindings.push_back({prefix + document.text(parameter, "name"),
                        values_of(document, parts.front()),
                        {document.unit_of(parts.front())},
                        document.place(parameter)});
  }
  return bindings;
}

/// A value that no entry names is dropped.
std::vector<Binding> mapped(const std::vector<Binding>& bindings, const Document& document,
                            Element mapping) {
  std::multimap<std::string, Element> entries;
  for (const Element entry : children(mapping, "MappingEntry"))
    entries.emplace(document.text(entry, "source"), entry);
  std::vector<Binding> result;
  for (const Binding& binding : bindings) {
    for (auto [entry, end] = entries.equal_range(binding.name); entry != end; ++entry) {
      Binding& renamed = result.emplace_back(binding);
      renamed.name = document.text(entry->second, "target");
      renamed.route.legs = {document.leg_of(entry->second)};
    }
  }
  return result;
}

/// Calls `use` with the content of a binding or a mapping, which is in a file or in line.
template <typename Use>
std::vector<Binding> with_content(const Document& document, Element holder, Element in_line,
                                  std::string_view name, const std::function<Location()>& component,
                                  Use use) {
  const std::string_view type = holder.attribute("type").value();
  if (!type.empty() && !type.starts_with("application/x-ssp-parameter-")) {
    throw base::Error("unsupported",
                      fmt::format("parameters of the type {} are not supported", type),
                      document.place(holder));
  }
  if (!holder.attribute("source")) return use(document, child(in_line, name));
  const bool is_within = std::string_view(holder.attribute("sourceBase").value()) == "component";
  const Document file(is_within ? document.locate(holder, component()) : document.locate(holder),
                      name);
  return use(file, file.root());
}

}  // namespace

Document::Document(Location location, std::string_view root_name)
    : XmlFile(location.path, location.shown, "invalid-ssp"), location_(std::move(location)) {
  if (fmi::name_of(root()) != root_name)
    throw error(root(), fmt::format("this should be a {}", root_name));
}

Location Document::locate(Element element, const Location& base) const {
  const std::string uri = text(element, "source");
  const std::size_t mark = std::min(uri.find('#'), uri.size());
  std::string relative = path_of(uri.substr(0, mark));
  if (relative.starts_with("file:")) relative.erase(0, relative.starts_with("file://") ? 7 : 5);
  if (relative.find(':') < relative.find('/')) {
    throw base::Error("unsupported", fmt::format("{} is no local file, and is not fetched", uri),
                      place(element));
  }
  // A bare fragment names another file of the same package.
  const std::string fragment = path_of(uri.substr(std::min(mark + 1, uri.size())));
  if (relative.empty()) relative = fragment;
  Location found = {beside(base.path, relative), beside(base.shown, relative), base.package,
                    mark > 0 ? fragment : ""};
  if (!base.package.empty() && !found.path.starts_with(base.package + "/")) {
    throw base::Error("unsafe-archive", fmt::format("{} lies outside the package", uri),
                      place(element));
  }
  std::error_code ignored;
  if (!fs::exists(found.path, ignored))
    throw base::Error("file-not-found", "there is no file " + found.shown, place(element));
  return found;
}

NamedUnit Document::unit_of(Element element) const {
  NamedUnit named = {element.attribute("unit").value()};
  // Some tools write a unit in brackets.
  if (named.name.starts_with('[') && named.name.ends_with(']'))
    named.name = named.name.substr(1, named.name.size() - 2);
  for (Element scope = element; scope && !named.name.empty() && !named.definition;
       scope = scope.parent()) {
    if (fmi::name_of(scope) != "ParameterSet" && scope != root()) continue;
    const Element definition =
        child(scope, "Units").find_child_by_attribute("name", named.name.c_str());
    named.definition = unit(definition);
  }
  return named;
}

Route::Leg Document::leg_of(Element element) const {
  Route::Leg leg = {.converts_units = !fmi::flag(element, "suppressUnitConversion")};
  for (const Element transformation : children(element)) {
    if (fmi::name_of(transformation) == "LinearTransformation") {
      leg.linear = {number(transformation, "factor").value_or(1),
                    number(transformation, "offset").value_or(0)};
    }
    for (const Element entry : children(transformation, "MapEntry")) {
      leg.mapping.emplace_back(text(entry, "source"), text(entry, "target"));
    }
  }
  return leg;
}

std::vector<Binding> read_bindings(const Document& document, Element element,
                                   const std::function<Location()>& component) {
  std::vector<Binding> all;
  for (const Element binding : children(child(element, "ParameterBindings"), "ParameterBinding")) {
    std::vector<Binding> values =
        with_content(document, binding, child(binding, "ParameterValues"), "ParameterSet",
                     component, [&](const Document& file, Element set) {
                       return read_set(file, set, binding.attribute("prefix").value());
                     });
    if (const Element mapping = child(binding, "ParameterMapping")) {
      values = with_content(
          document, mapping, mapping, "ParameterMapping", component,
          [&](const Document& file, Element entries) { return mapped(values, file, entries); });
    }
    all.insert(all.end(), values.begin(), values.end());
  }
  return all;
}

}  // namespace looprig::rig
