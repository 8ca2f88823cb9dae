#include <fmt/core.h>

#include <pugixml.hpp>

#include "base/diagnostic.hpp"
#include "chart/simulink/syntax.hpp"

namespace looprig::chart::simulink {
namespace {

/// The document is parsed in place in a copy of the text, so a string's address gives its offset.
class Converter {
 public:
  Converter(const base::SourceFile& file, std::size_t begin, const char* copy)
      : file_(file), begin_(begin), copy_(copy) {}

  Section convert(pugi::xml_node element, int depth) const {
    const std::string_view name = element.name();
    Section section{name, span(element.name(), name.size())};
    if (depth > deepest_section) {
      throw base::Error("bad-simulink-file", "elements are nested too deeply", section.span);
    }
    for (const pugi::xml_attribute attribute : element.attributes()) {
      section.properties.push_back(property(attribute.name(), attribute.value(), '"', section));
    }
    for (const pugi::xml_node child : element.children()) {
      if (child.type() != pugi::node_element) continue;
      if (std::string_view(child.name()) == "P") {
        section.properties.push_back(
            property(child.attribute("Name").value(), child.child_value(), '<', section));
      } else {
        section.children.push_back(convert(child, depth + 1));
      }
    }
    return section;
  }

 private:
  base::Span span(const char* text, std::size_t length) const {
    const auto offset = static_cast<std::uint32_t>(begin_ + (text - copy_));
    return {&file_, offset, static_cast<std::uint32_t>(offset + length)};
  }

  Property property(const char* name, const char* value, char closer, const Section& owner) const {
    if (*value == '\0') return {name, {}, owner.span};
    base::Span where = span(value, 0);
    where.end = std::min(file_.text().find(closer, where.begin), file_.text().size());
    return {name, value, where};
  }

  const base::SourceFile& file_;
  std::size_t begin_;
  const char* copy_;
};

}  // namespace

Section parse_xml(const base::SourceFile& file, std::size_t begin, std::size_t end,
                  File::Storage& storage) {
  std::string& copy = storage.texts.emplace_back(file.text(), begin, end - begin);
  pugi::xml_document document;
  const pugi::xml_parse_result result = document.load_buffer_inplace(
      copy.data(), copy.size(), pugi::parse_default, pugi::encoding_utf8);
  if (!result) {
    const auto offset = static_cast<std::uint32_t>(std::min(begin + result.offset, end));
    throw base::Error("bad-simulink-file", fmt::format("bad XML: {}", result.description()),
                      file.locate(offset, offset));
  }
  return Converter(file, begin, copy.data()).convert(document.document_element(), 0);
}

}  // namespace looprig::chart::simulink
