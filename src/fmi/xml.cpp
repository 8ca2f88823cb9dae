#include "fmi/xml.hpp"

#include <fmt/core.h>

#include "base/numbers.hpp"
#include "base/text_file.hpp"
#include "base/words.hpp"

namespace looprig::fmi {
namespace {

constexpr std::string_view white_space = " \t\r\n";

template <typename Number>
std::optional<Number> parse(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(white_space)));
  text = text.substr(0, text.find_last_not_of(white_space) + 1);
  return base::number_in<Number>(base::without_plus(text));
}

}  // namespace

XmlFile::XmlFile(const std::string& path, const std::string& shown, std::string code)
    : file_(shown, base::decode_text(base::read_bytes(path), shown)), code_(std::move(code)) {
  const pugi::xml_parse_result result = document_.load_buffer(
      file_.text().data(), file_.text().size(), pugi::parse_default, pugi::encoding_utf8);
  if (result) return;
  const auto offset = static_cast<std::uint32_t>(result.offset);
  throw base::Error(code_, fmt::format("{} is not valid XML: {}", shown, result.description()),
                    file_.locate(offset, offset));
}

base::Place XmlFile::place(Element element) const {
  constexpr std::size_t longest_excerpt = 400;
  const auto offset =
      static_cast<std::uint32_t>(std::max<std::ptrdiff_t>(0, element.offset_debug()));
  base::Place place = file_.locate(offset, offset + std::string_view(element.name()).size());
  if (place.excerpt.size() > longest_excerpt) place.excerpt.clear();
  return place;
}

base::Error XmlFile::error(Element element, std::string message) const {
  return {code_, std::move(message), place(element)};
}

std::string XmlFile::text(Element element, const char* attribute) const {
  if (const pugi::xml_attribute found = element.attribute(attribute)) return found.value();
  throw error(element, fmt::format("{} lacks the attribute {}", name_of(element), attribute));
}

std::optional<double> XmlFile::number(Element element, const char* attribute) const {
  const pugi::xml_attribute found = element.attribute(attribute);
  if (!found) return std::nullopt;
  if (const auto number = parse_real(found.value())) return number;
  throw error(element, fmt::format("{} must be a number, not '{}'", attribute, found.value()));
}

std::optional<std::uint32_t> XmlFile::index(Element element, const char* attribute) const {
  const pugi::xml_attribute found = element.attribute(attribute);
  if (!found) return std::nullopt;
  if (const auto number = parse<std::uint32_t>(found.value())) return number;
  throw error(element,
              fmt::format("{} must be a whole number, not '{}'", attribute, found.value()));
}

std::vector<std::uint32_t> XmlFile::indices(Element element, const char* attribute) const {
  std::vector<std::uint32_t> numbers;
  for (const std::string& word : base::words_of(element.attribute(attribute).value())) {
    const auto number = parse<std::uint32_t>(word);
    if (!number) {
      throw error(element, fmt::format("{} must list whole numbers, not '{}'", attribute, word));
    }
    numbers.push_back(*number);
  }
  return numbers;
}

std::optional<base::Unit> XmlFile::unit(Element element) const {
  const Element definition = child(element, "BaseUnit");
  if (!definition) return std::nullopt;
  base::Unit unit = {.factor = number(definition, "factor").value_or(1),
                     .offset = number(definition, "offset").value_or(0)};
  for (std::size_t i = 0; i < base_unit_symbols.size(); ++i) {
    unit.powers[i] = definition.attribute(base_unit_symbols[i]).as_int();
  }
  return unit.factor != 0 ? std::optional(unit) : std::nullopt;
}

std::string_view name_of(Element element) {
  const std::string_view name = element.name();
  return name.substr(name.find(':') + 1);
}

Element child(Element parent, std::string_view name) {
  return parent.find_child([&](Element element) { return name_of(element) == name; });
}

std::vector<Element> children(Element parent, std::string_view name) {
  std::vector<Element> found;
  for (const Element element : parent) {
    if (element.type() == pugi::node_element && (name.empty() || name_of(element) == name)) {
      found.push_back(element);
    }
  }
  return found;
}

bool flag(Element element, const char* attribute) { return element.attribute(attribute).as_bool(); }

std::optional<double> parse_real(std::string_view text) { return parse<double>(text); }

}  // namespace looprig::fmi
