#include "chart/stateflow/objects.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <tuple>
#include <unordered_map>

namespace looprig::chart::stateflow {
namespace {

using Kind = Object::Kind;
using syntax::unsupported;

std::string_view inner_text(const Section& section, std::string_view child, std::string_view name) {
  const Section* inner = section.child(child);
  return inner == nullptr ? "" : inner->text(name);
}

std::optional<Kind> kind_of(const Section& section) {
  const std::string_view name = section.name;
  const std::string_view type = section.text("type");
  // The pieces of a transition across the border of a subchart only draw it.
  if (section.text("isNoteBox") == "1" || inner_text(section, "comment", "xplicit") == "1" ||
      (name == "transition" && type == "SUB")) {
    return std::nullopt;
  }
  if (name == "state") {
    return type == "FUNC_STATE" ? Kind::function : type == "GROUP_STATE" ? Kind::box : Kind::state;
  }
  if (name == "message" || (name == "data" && inner_text(section, "message", "isMessage") == "1")) {
    return Kind::message;
  }
  if (name == "chart") return Kind::chart;
  if (name == "data") return Kind::data;
  if (name == "event") return Kind::event;
  if (name == "junction") return Kind::junction;
  return name == "transition" ? std::optional(Kind::transition) : std::nullopt;
}

/// The first name of a label; of a function, the first after its results.
std::string name_in(std::string_view label, bool is_function) {
  if (is_function) {
    const std::string_view head = label.substr(0, label.find('('));
    if (head.find('=') != std::string_view::npos) label.remove_prefix(head.find('=') + 1);
  }
  label.remove_prefix(std::min(label.find_first_not_of(" \t\n."), label.size()));
  return std::string(label.substr(0, label.find_first_of(" \t\r\n/(%;")));
}

double number_of(const Object& object, std::string_view property, std::size_t position = 0) {
  const std::vector<double> numbers = numbers_in(object.text(property));
  return position < numbers.size() ? numbers[position] : 0;
}

int depth_of(const Object* object) { return object == nullptr ? 0 : 1 + depth_of(object->parent); }

/// Files older than explicit priorities rank by the target's level, then by the label, then
/// clockwise from the upper left corner of a state or the top of a junction.
std::tuple<double, int, int, double> rank_of(const Object* transition) {
  if (transition->section->find("executionOrder") != nullptr) {
    return {number_of(*transition, "executionOrder"), 0, 0, 0};
  }
  std::string_view label = transition->text("labelString");
  label = label.substr(0, label.find_first_of("{/"));
  const bool has_event = label.find_first_not_of(" \n?") < label.find('[');
  const bool has_condition = label.find('[') != std::string_view::npos;
  const bool is_default = transition->source == nullptr;
  std::vector<double> end =
      numbers_in(inner_text(*transition->section, is_default ? "dst" : "src", "intersection"));
  end.resize(4);
  const Object& on = *(is_default ? transition->destination : transition->source);
  const double angle = std::atan2(end[1], -end[2]);
  const double turn =
      on.kind == Kind::junction ? (angle <= 0 ? angle + 7 : angle) : end[0] + end[3];
  return {0, depth_of(transition->destination), (has_event ? 0 : 2) + (has_condition ? 0 : 1),
          turn};
}

void sort_by_priority(std::vector<Object*>& transitions) {
  if (transitions.size() > 1) std::ranges::stable_sort(transitions, {}, rank_of);
}

void refuse_unsupported(const Object& object) {
  const Section& section = *object.section;
  const auto refuse_if = [&](bool applies, std::string_view what) {
    if (applies) throw unsupported(what, object.span());
  };
  if (object.kind == Kind::chart) {
    refuse_if(object.text("updateMethod") == "CONTINUOUS", "continuous time");
    refuse_if(object.flag("enableNonTerminalStates"), "super step semantics");
    refuse_if(object.text("stateMachineType").starts_with("MOORE"), "Moore semantics");
    refuse_if(object.text("type") == "DES_CHART", "discrete-event semantics");
    refuse_if(object.text("type").starts_with("REACTIVE_TESTING"), "a test sequence");
  }
  refuse_if(inner_text(section, "truthTable", "isTruthTable") == "1", "a truth table");
  refuse_if(inner_text(section, "simulink", "isSimulinkFcn") == "1", "a Simulink function");
  refuse_if(!inner_text(section, "simulink", "blockName").empty() ||
                inner_text(section, "simulink", "isComponent") == "1",
            "an atomic subchart or Simulink-based state");
  refuse_if(object.kind == Kind::data && section.find("outputState") != nullptr,
            "active state data");
  const std::string_view type = section.text("type", "CONNECTIVE_JUNCTION");
  refuse_if(
      object.kind == Kind::junction && type != "CONNECTIVE_JUNCTION" && type != "HISTORY_JUNCTION",
      fmt::format("a junction of the type {}", type));
}

/// What follows tells objects by their place and their scope, as well as by their kind.
void require_fitting(const Object& object) {
  const bool is_data = object.kind == Kind::data || object.kind == Kind::message;
  const bool is_declared = is_data || object.kind == Kind::event;
  const Kind holder = object.parent->kind;
  if (holder > Kind::function ||
      (!is_declared && (object.kind == Kind::chart) != (holder == Kind::machine))) {
    throw invalid(fmt::format("this {} cannot lie in a {}", object.section->name,
                              object.parent->section->name),
                  object.span());
  }
  const std::string_view scope = object.text("scope");
  if (scope.empty() || (is_declared && scope.ends_with(is_data ? "_DATA" : "_EVENT"))) return;
  throw invalid(fmt::format("this {} cannot have the scope {}", object.section->name, scope),
                object.span());
}

void index_ends(Object& object, std::map<std::string_view, Object*>& ends) {
  refuse_unsupported(object);
  if (object.kind == Kind::state || object.kind == Kind::junction) {
    ends[object.section->text("SSID", object.text("id"))] = &object;
  }
  for (Object* child : object.children) index_ends(*child, ends);
}

void sort_all(Object& object) {
  sort_by_priority(object.outgoing);
  sort_by_priority(object.inner);
  sort_by_priority(object.defaults);
  for (Object* child : object.children) sort_all(*child);
}

Object* follow(Object& start, std::string_view path, bool to_state) {
  const std::size_t dot = std::min(path.find('.'), path.size());
  const auto find_in = [&](const auto& names) {
    const auto found = names.find(path.substr(0, dot));
    return found == names.end() ? nullptr : found->second;
  };
  Object* state = find_in(start.states);
  if (dot == path.size()) return to_state ? state : find_in(start.members);
  Object* holder = state != nullptr ? state : find_in(start.members);
  return holder == nullptr ? nullptr : follow(*holder, path.substr(dot + 1), to_state);
}

Object* follow_outwards(Object& scope, std::string_view path, bool to_state) {
  for (Object* level = &scope; level != nullptr; level = level->parent) {
    if (Object* found = follow(*level, path, to_state)) return found;
  }
  return nullptr;
}

void collect_states(Object& from, std::string_view path, std::vector<Object*>& found) {
  if (Object* match = follow(from, path, true)) found.push_back(match);
  for (Object* child : from.children) collect_states(*child, path, found);
}

}  // namespace

const Property* Object::nested(std::initializer_list<std::string_view> path) const {
  const Section* inner = section;
  for (const auto* name = path.begin(); inner != nullptr && name + 1 != path.end(); ++name) {
    inner = inner->child(*name);
  }
  const Property* found = inner == nullptr ? nullptr : inner->find(*(path.end() - 1));
  return found == nullptr || found->value.empty() ? nullptr : found;
}

base::Span Object::span() const {
  const Property* label = nested({"labelString"});
  if (label == nullptr) label = nested({"name"});
  return label != nullptr ? label->span : section->span;
}

Object& Object::owner() {
  return kind <= Kind::state || kind == Kind::function ? *this : parent->owner();
}
Object& Object::chart() { return kind <= Kind::chart ? *this : parent->chart(); }

std::vector<Object*> Object::substates() const {
  std::vector<Object*> states;
  for (Object* child : children) {
    if (child->kind == Kind::state) states.push_back(child);
    if (child->kind != Kind::box) continue;
    for (Object* boxed : child->substates()) states.push_back(boxed);
  }
  if (states.empty() || states.front()->text("type") != "AND_STATE") return states;
  std::ranges::stable_sort(states, {}, [](const Object* state) {
    return std::tuple(number_of(*state, "executionOrder"), number_of(*state, "position", 1),
                      number_of(*state, "position", 0));
  });
  return states;
}

Objects::Objects(const simulink::File& file) {
  const Section* stateflow = file.root().child("Stateflow");
  const Section* machine = stateflow == nullptr ? nullptr : stateflow->child("machine");
  all_.push_back({Kind::machine, machine != nullptr ? machine : &file.root()});
  if (machine == nullptr) return;
  add_nested(*machine, &all_.front());
  add_numbered(*stateflow);
}

Object* Objects::add(const Section& section, Object* parent) {
  const std::optional<Kind> kind = kind_of(section);
  if (!kind) return nullptr;
  Object& object =
      all_.emplace_back(Object{*kind, &section, std::string(section.text("name")), parent});
  if (section.name == "state")
    object.name = name_in(section.text("labelString"), kind == Kind::function);
  require_fitting(object);
  parent->children.push_back(&object);
  if (!object.name.empty() && kind != Kind::chart)
    (kind == Kind::state ? parent->states : parent->members).emplace(object.name, &object);
  return &object;
}

void Objects::add_nested(const Section& section, Object* parent) {
  const Section* children = section.child("Children");
  if (children == nullptr) return;
  for (const Section& child : children->children) {
    if (Object* object = add(child, parent)) add_nested(child, object);
  }
}

/// In an `.mdl` file, the first number of `treeNode` or `linkNode` is the parent's.
void Objects::add_numbered(const Section& stateflow) {
  std::unordered_map<double, std::vector<const Section*>> children;
  for (const Section& section : stateflow.children) {
    const std::vector<double> links =
        numbers_in(section.name == "chart" ? machine().text("id")
                                           : section.text("treeNode", section.text("linkNode")));
    if (!links.empty()) children[links.front()].push_back(&section);
  }
  for (std::size_t next = 0; next < all_.size() && !children.empty(); ++next) {
    Object& parent = all_[next];
    const auto own = children.extract(number_of(parent, "id"));
    if (own.empty()) continue;
    if (depth_of(&parent) > tree::deepest_section / 2) {
      throw invalid("states are nested too deeply", parent.span());
    }
    for (const Section* section : own.mapped()) add(*section, &parent);
  }
}

std::vector<Object*> Objects::charts() {
  std::vector<Object*> charts;
  for (Object* child : machine().children) {
    if (child->kind == Kind::chart && child->text("type") != "EML_CHART") charts.push_back(child);
  }
  return charts;
}

void Objects::prepare(Object& chart) {
  std::map<std::string_view, Object*> ends;
  index_ends(chart, ends);
  link(chart, ends);
  sort_all(chart);
}

void Objects::link(Object& object, const std::map<std::string_view, Object*>& ends) {
  for (Object* child : object.children) link(*child, ends);
  if (object.kind != Kind::transition) return;
  const auto key_of = [&](std::string_view side) {
    const std::string_view key = inner_text(*object.section, side, "SSID");
    return key.empty() ? inner_text(*object.section, side, "id") : key;
  };
  if (key_of("dst").empty()) throw invalid("this transition ends nowhere", object.span());
  // One that touches a commented-out state is commented out with it.
  const auto source = ends.find(key_of("src"));
  const auto destination = ends.find(key_of("dst"));
  if (destination == ends.end() || (source == ends.end() && !key_of("src").empty())) return;
  object.destination = destination->second;
  if (source == ends.end()) return object.parent->owner().defaults.push_back(&object);
  object.source = source->second;
  (&object.parent->owner() == object.source ? object.source->inner : object.source->outgoing)
      .push_back(&object);
}

syntax::Language language_of(Object& chart) {
  const std::string_view language = chart.text("actionLanguage");
  if (language == "2") return syntax::Language::matlab;
  return language == "1" ? syntax::Language::c_bits : syntax::Language::c;
}

bool is_matlab_function(const Object& function) {
  return inner_text(*function.section, "eml", "isEML") == "1";
}

const Property& source_of(const Object& function) {
  const Property* source = is_matlab_function(function) ? function.nested({"eml", "script"})
                                                        : function.nested({"labelString"});
  if (source == nullptr) throw invalid("this function has no text", function.span());
  return *source;
}

Object* look_up(Object& scope, std::string_view path) {
  return follow_outwards(scope, path, false);
}

/// Failing all enclosing levels, a state anywhere in the chart will do if it is the only one.
Object* look_up_state(Object& scope, std::string_view path) {
  if (Object* found = follow_outwards(scope, path, true)) return found;
  if (scope.kind == Kind::machine) return nullptr;
  std::vector<Object*> states;
  collect_states(scope.chart(), path, states);
  return states.size() == 1 ? states.front() : nullptr;
}

std::vector<std::string> visible_names(const Object& scope) {
  std::vector<std::string> names;
  for (const Object* level = &scope; level != nullptr; level = level->parent) {
    for (const auto& member : level->members) names.push_back(member.first);
  }
  return names;
}

std::vector<double> numbers_in(std::string_view text) {
  if (text.find('[') != std::string_view::npos) text.remove_prefix(text.find('['));
  std::vector<double> numbers;
  for (const char *at = text.data(), *end = at + text.size(); at < end;) {
    double number = 0;
    const std::from_chars_result result = std::from_chars(at, end, number);
    if (result.ec == std::errc() && !std::isnan(number)) numbers.push_back(number);
    at = std::max(result.ptr, at + 1);
  }
  return numbers;
}

base::Error invalid(std::string message, const base::Span& span) {
  return {"invalid-chart", std::move(message), span};
}

}  // namespace looprig::chart::stateflow
