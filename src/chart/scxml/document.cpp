#include "chart/scxml/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "base/suggest.hpp"
#include "base/text_file.hpp"
#include "base/words.hpp"
#include "chart/syntax/parser.hpp"

namespace looprig::chart::scxml {
namespace {

constexpr std::string_view scxml_namespace = "http://www.w3.org/2005/07/scxml";

struct Rule {
  std::string_view element;
  std::string_view attributes;
  std::string_view children = {};
  bool holds_actions = false;
};
constexpr std::string_view actions = "raise if log assign script send cancel";
constexpr std::array<Rule, 19> rules = {{
    {"scxml", "initial name version datamodel binding profile exmode",
     "state parallel final datamodel script transition"},
    {"state", "id initial",
     "onentry onexit transition initial state parallel final history datamodel"},
    {"parallel", "id", "onentry onexit transition state parallel history datamodel"},
    {"final", "id", "onentry onexit"},
    {"initial", "id", "transition"},
    {"history", "id type", "transition"},
    {"transition", "event cond target type", "", true},
    {"onentry", "", "", true},
    {"onexit", "", "", true},
    {"datamodel", "", "data"},
    {"data", "id expr src"},
    {"raise", "event"},
    {"if", "cond", "elseif else", true},
    {"elseif", "cond"},
    {"else", ""},
    {"log", "label expr"},
    {"assign", "location expr"},
    {"script", "src type"},
    {"cancel", "sendid sendidexpr"},
}};
constexpr Rule send_rule = {"send",
                            "event eventexpr target targetexpr type typeexpr id delay delayexpr"};
constexpr std::string_view unsupported_names =
    "invoke finalize foreach donedata param content idlocation namelist";

bool lists(std::string_view list, std::string_view word) {
  for (std::size_t at = 0; (at = list.find(word, at)) != std::string_view::npos; ++at) {
    const std::size_t end = at + word.size();
    if ((at == 0 || list[at - 1] == ' ') && (end == list.size() || list[end] == ' ')) return true;
  }
  return false;
}

const Rule& rule_of(const Section& element) {
  const auto* rule = std::ranges::find(rules, element.name, &Rule::element);
  return rule == rules.end() ? send_rule : *rule;
}

using Namespaces = std::map<std::string_view, std::string_view>;

/// Takes in the element's declarations, drops its prefix, and says whether it is of SCXML.
bool resolve_name(Section& element, Namespaces& namespaces) {
  for (const Property& attribute : element.properties) {
    if (attribute.name == "xmlns") namespaces[""] = attribute.value;
    if (attribute.name.starts_with("xmlns:"))
      namespaces[attribute.name.substr(6)] = attribute.value;
  }
  const std::size_t colon = element.name.find(':');
  const bool has_prefix = colon != std::string_view::npos;
  const auto found = namespaces.find(has_prefix ? element.name.substr(0, colon) : "");
  if (found == namespaces.end() ? has_prefix : found->second != scxml_namespace) return false;
  if (has_prefix) element.name.remove_prefix(colon + 1);
  return true;
}

void check_attributes(const Section& element) {
  const Rule& rule = rule_of(element);
  for (const Property& attribute : element.properties) {
    const std::string_view name = attribute.name;
    if (name == "#text" || name == "xmlns" || name.find(':') != std::string_view::npos ||
        lists(rule.attributes, name)) {
      continue;
    }
    if (lists(unsupported_names, name)) {
      throw syntax::unsupported(fmt::format("`{}` of <{}>", name, element.name), attribute.span);
    }
    throw base::with_suggestion(
        invalid(fmt::format("<{}> has no attribute `{}`", element.name, name), attribute.span),
        name, base::words_of(rule.attributes));
  }
}

}  // namespace

Document::Document(const std::string& path) {
  const base::SourceFile& file = storage_.files.emplace_back(path, base::read_text(path));
  root_ = tree::parse_xml({&file, 0, static_cast<std::uint32_t>(file.text().size())}, storage_,
                          "invalid-chart");
  Namespaces namespaces;
  if (!resolve_name(root_, namespaces) || root_.name != "scxml") {
    throw invalid(fmt::format("the root is not <scxml> of the namespace {}", scxml_namespace),
                  root_.span);
  }
  const Property* model = root_.find("datamodel");
  if (model != nullptr && model->value != "ecmascript" && model->value != "null") {
    throw syntax::unsupported(fmt::format("the data model `{}`", model->value), model->span);
  }
  check(root_, namespaces);
}

void Document::check(Section& element, const Namespaces& namespaces) {
  check_attributes(element);
  note_events(element);
  const Rule& rule = rule_of(element);
  std::vector<Section> kept;
  for (Section& child : element.children) {
    if (element.name == "data" || element.name == "assign") {
      throw syntax::unsupported("XML as a value", child.span);
    }
    Namespaces inner = namespaces;
    const bool is_own = resolve_name(child, inner);
    // Editors keep the geometry of a transition within it, under names such as these.
    const bool is_layout = child.name.ends_with("editorinfo") || child.name.ends_with("geometry") ||
                           child.name.ends_with("metadata");
    if (!is_own && (!rule.holds_actions || is_layout)) continue;
    if (!is_own || lists(unsupported_names, child.name)) {
      throw syntax::unsupported(fmt::format("<{}>", child.name), child.span);
    }
    if (!lists(rule.children, child.name) && !(rule.holds_actions && lists(actions, child.name))) {
      throw invalid(fmt::format("<{}> cannot stand in <{}>", child.name, element.name), child.span);
    }
    check(child, inner);
    kept.push_back(std::move(child));
  }
  element.children = std::move(kept);
}

void Document::note_events(const Section& element) {
  if (element.name == "transition") {
    for (std::string& descriptor : descriptors_of(element))
      descriptors_.insert(std::move(descriptor));
  } else if (const Property* event = element.find("event")) {
    own_events_.emplace(event->value);
  } else if (const Property* computed = element.find("eventexpr")) {
    std::string name;
    for (const syntax::Token& token : syntax::tokenise(*computed, syntax::Language::ecmascript)) {
      if (token.kind == syntax::Token::Kind::text) name += token.text;
    }
    own_events_.insert(name);
  }
}

const Property* Document::content_of(const Section& element) {
  const Property* source = element.find("src");
  if (source == nullptr) {
    const Property* first = element.find("#text");
    if (std::ranges::count(element.properties, "#text", &Property::name) < 2) return first;
    std::string joined;
    for (const Property& piece : element.properties)
      joined += piece.name == "#text" ? piece.value : "";
    return &(included_[&element] = {"#text", storage_.texts.emplace_back(joined), first->span});
  }
  if (const auto known = included_.find(&element); known != included_.end()) return &known->second;
  std::string_view name = source->value;
  if (name.starts_with("file:")) name.remove_prefix(name.starts_with("file://") ? 7 : 5);
  if (name.find("://") != std::string_view::npos) {
    throw syntax::unsupported("a source that is not a file", source->span);
  }
  const std::string path =
      std::filesystem::path(storage_.files.front().path()).parent_path() / name;
  if (!std::filesystem::is_regular_file(path)) {
    throw base::Error("file-not-found", "there is no file " + path, source->span);
  }
  const base::SourceFile& file = storage_.files.emplace_back(path, base::read_text(path));
  const base::Span whole = {&file, 0, static_cast<std::uint32_t>(file.text().size())};
  return &(included_[&element] = {"#text", file.text(), whole});
}

std::vector<std::string> descriptors_of(const Section& transition) {
  std::vector<std::string> descriptors = base::words_of(transition.text("event"));
  for (std::string& descriptor : descriptors) {
    if (descriptor == "*" || descriptor.ends_with(".*")) descriptor.pop_back();
    if (descriptor.ends_with('.')) descriptor.pop_back();
  }
  return descriptors;
}

bool matches(std::string_view descriptor, std::string_view event) {
  return descriptor.empty() ||
         (event.starts_with(descriptor) &&
          (event.size() == descriptor.size() || event[descriptor.size()] == '.'));
}

bool is_state(const Section& element) {
  return element.name == "state" || element.name == "parallel" || element.name == "final";
}

base::Error invalid(std::string message, const base::Span& span) {
  return {"invalid-chart", std::move(message), span};
}

const Property& required(const Section& element, std::string_view attribute) {
  if (const Property* found = element.find(attribute)) return *found;
  throw invalid(fmt::format("<{}> needs the attribute `{}`", element.name, attribute),
                element.span);
}

}  // namespace looprig::chart::scxml
