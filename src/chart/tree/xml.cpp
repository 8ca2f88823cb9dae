#include <fmt/core.h>

#include <pugixml.hpp>

#include "base/diagnostic.hpp"
#include "chart/tree/section.hpp"

namespace looprig::chart::tree {
namespace {

/// The document is parsed in place in a copy of the text, so a string's address gives its offset.
class Converter {
 public:
  Converter(const base::Span& part, const char* copy, const char* code)
      : part_(part), copy_(copy), code_(code) {}

  Section convert(pugi::xml_node element, int depth) const {
    const std::string_view name = element.name();
    Section section{name, span(element.name(), name.size())};
    if (depth > deepest_section) {
      throw base::Error(code_, "elements are nested too deeply", section.span);
    }
    for (const pugi::xml_attribute attribute : element.attributes()) {
      section.properties.push_back(property(attribute.name(), attribute.value(), section));
    }
    for (const pugi::xml_node child : element.children()) {
      if (child.type() != pugi::node_element) {
        section.properties.push_back(property("#text", child.value(), section));
      } else if (std::string_view(child.name()) == "P" && !child.attribute("Name").empty()) {
        const pugi::xml_attribute reference = child.attribute("Ref");
        const char* value = reference.empty() ? child.child_value() : reference.value();
        section.properties.push_back(property(child.attribute("Name").value(), value, section));
      } else {
        section.children.push_back(convert(child, depth + 1));
      }
    }
    return section;
  }

 private:
  base::Span span(const char* text, std::size_t length) const {
    const auto offset = static_cast<std::uint32_t>(part_.begin + (text - copy_));
    return {part_.file, offset, static_cast<std::uint32_t>(offset + length)};
  }

  Property property(const char* name, const char* value, const Section& owner) const {
    if (*value == '\0') return {name, {}, owner.span};
    base::Span where = span(value, 0);
    const std::string& text = part_.file->text();
    const std::string_view opener = std::string_view(text).substr(where.begin - 1, 1);
    const std::string_view closer = opener == ">" ? "<" : opener == "[" ? "]]>" : opener;
    where.end = std::min<std::size_t>(text.find(closer, where.begin), part_.end);
    return {name, value, where};
  }

  base::Span part_;
  const char* copy_;
  const char* code_;
};

}  // namespace

Section parse_xml(const base::Span& part, Storage& storage, const char* code) {
  std::string& copy =
      storage.texts.emplace_back(part.file->text(), part.begin, part.end - part.begin);
  pugi::xml_document document;
  const pugi::xml_parse_result result = document.load_buffer_inplace(
      copy.data(), copy.size(), pugi::parse_default, pugi::encoding_utf8);
  if (!result) {
    const std::uint32_t offset = std::min<std::uint32_t>(part.begin + result.offset, part.end);
    throw base::Error(code, fmt::format("bad XML: {}", result.description()),
                      part.file->locate(offset, offset));
  }
  return Converter(part, copy.data(), code).convert(document.document_element(), 0);
}

}  // namespace looprig::chart::tree
