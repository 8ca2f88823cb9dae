#include "chart/tree/section.hpp"

#include <algorithm>
#include <charconv>

namespace looprig::chart::tree {
namespace {

/// The bytes of UTF-8 that the entity at the start of `text` stands for.
std::size_t entity_length(std::string_view text) {
  if (!text.starts_with("&#")) return 1;
  const bool hexadecimal = text.starts_with("&#x");
  unsigned code = 0;
  std::from_chars(text.data() + (hexadecimal ? 3 : 2), text.data() + text.size(), code,
                  hexadecimal ? 16 : 10);
  return code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
}

}  // namespace

const Property* Section::find(std::string_view property) const {
  const auto found = std::ranges::find(properties, property, &Property::name);
  return found == properties.end() ? nullptr : &*found;
}

std::string_view Section::text(std::string_view property, std::string_view otherwise) const {
  const Property* found = find(property);
  return found != nullptr ? found->value : otherwise;
}

const Section* Section::child(std::string_view section) const {
  const auto found = std::ranges::find(children, section, &Section::name);
  return found == children.end() ? nullptr : &*found;
}

std::vector<const Section*> Section::all(std::string_view section) const {
  std::vector<const Section*> found;
  for (const Section& candidate : children) {
    if (candidate.name == section) found.push_back(&candidate);
  }
  return found;
}

std::vector<std::uint32_t> offsets_of(const Property& property) {
  std::vector<std::uint32_t> offsets;
  const base::Span& span = property.span;
  if (span.file != nullptr && !property.value.empty()) {
    const std::string_view text = span.file->text();
    const char before = span.begin > 0 ? text[span.begin - 1] : ' ';
    const bool quoted = text[span.begin] == '"' && before != '>' && before != '\'';
    for (std::size_t at = span.begin + (quoted ? 1 : 0); at < span.end;) {
      if (quoted && text[at] == '"') {
        at = std::min<std::size_t>(text.find('"', at + 1), span.end) + 1;
      } else if (!quoted && text[at] == '&') {
        offsets.insert(offsets.end(), entity_length(text.substr(at)), at);
        at = std::min<std::size_t>(text.find(';', at), span.end) + 1;
      } else {
        offsets.push_back(at);
        at += quoted && text[at] == '\\' ? 2 : 1;
      }
    }
    offsets.push_back(span.end - (quoted ? 1 : 0));
  }
  offsets.resize(property.value.size() + 1, span.end);
  return offsets;
}

}  // namespace looprig::chart::tree
