#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "base/suggest.hpp"
#include "base/words.hpp"
#include "chart/read.hpp"
#include "chart/scxml/content.hpp"

namespace looprig::chart {
namespace scxml {
namespace {

using syntax::Node;
using Scope = Variable::Scope;

constexpr StateId root = 1;
constexpr auto language = syntax::Language::ecmascript;

/// The names that a document declares and assigns.
struct Usage {
  struct Declared {
    const Section* element;
    StateId state;
  };
  std::vector<Declared> data;
  std::set<std::string> in_scripts;
  std::set<std::string> assigned;
};

void note_assignments(const Node& node, std::set<std::string>& names) {
  const bool assigns = node.kind == Node::Kind::assignment || node.kind == Node::Kind::postfix ||
                       node.kind == Node::Kind::declaration;
  if (assigns && node[0].kind == Node::Kind::name) names.insert(node[0].text);
  for (const Node& child : node.children) note_assignments(child, names);
}

class Reader {
 public:
  Reader(Document& document, Knowledge& knowledge, const ReadOptions& options)
      : document_(document), options_(options), script_(chart_, knowledge, states_) {}

  Chart read() {
    chart_.semantics = Chart::Semantics::scxml;
    chart_.states.push_back({.name = "", .kind = State::Kind::parallel});
    elements_.push_back(nullptr);
    add_state(document_.root(), 0);
    chart_.connect();
    if (chart_.states[root].children.empty())
      throw invalid("there is no state", document_.root().span);
    list_events();
    note_usage(document_.root(), root);
    add_data();
    for (const Section* code : document_.root().all("script")) {
      content_.append_element(*code, chart_.states[root].entry);
    }
    for (StateId id = root; id < chart_.states.size(); ++id) add_behaviour(id);
    add_step();
    return std::move(chart_);
  }

  const std::vector<base::Diagnostic>& warnings() const { return content_.warnings(); }

 private:
  void require_new(const std::string& name, const Section& element) const {
    if (!states_.contains(name) && !histories_.contains(name)) return;
    throw invalid(fmt::format("the id `{}` is used twice", name), element.span);
  }

  void add_state(const Section& element, StateId parent) {
    const auto id = static_cast<StateId>(chart_.states.size());
    std::string name(element.text(id == root ? "name" : "id"));
    if (name.empty() && id != root) name = fmt::format("{}#{}", element.name, id - root);
    if (id != root) require_new(name, element);
    if (id != root) states_[name] = id;
    const State::Kind kind = element.name == "parallel" ? State::Kind::parallel
                             : element.name == "final"  ? State::Kind::final
                                                        : State::Kind::exclusive;
    chart_.states.push_back({.name = name, .parent = parent, .kind = kind, .span = element.span});
    elements_.push_back(&element);
    for (const Section* history : element.all("history")) {
      const std::string own(required(*history, "id").value);
      require_new(own, *history);
      histories_[own] = chart_.histories.size();
      chart_.states[id].histories.push_back(chart_.histories.size());
      chart_.histories.push_back({id, choice_of(*history, "type", "shallow", "deep")});
    }
    for (const Section& child : element.children) {
      if (is_state(child)) add_state(child, id);
    }
  }

  /// Whether an attribute has the second of its two values.
  static bool choice_of(const Section& element, std::string_view attribute, std::string_view usual,
                        std::string_view other) {
    const std::string_view value = element.text(attribute, usual);
    if (value == usual || value == other) return value == other;
    throw invalid(fmt::format("`{}` is {} or {}", attribute, usual, other),
                  required(element, attribute).span);
  }

  /// An event that transitions wait for is a port, unless the chart makes it itself.
  void list_events() {
    std::set<std::string> events = document_.own_events();
    events.insert({"error.execution", "error.communication"});
    for (StateId id = root + 1; id < chart_.states.size(); ++id) {
      if (can_be_done(id)) events.insert("done.state." + chart_.states[id].name);
    }
    for (const std::string& descriptor : document_.descriptors()) {
      const auto own = events.lower_bound(descriptor + ".");
      const bool is_own =
          events.contains(descriptor) || (own != events.end() && matches(descriptor, *own));
      if (!descriptor.empty() && !is_own && !matches("error", descriptor) &&
          !matches("done.state", descriptor)) {
        ports_.insert(descriptor);
      }
    }
    std::set<std::string> data;
    list_data(document_.root(), data);
    for (const std::string& name : options_.event_ports) {
      const auto takes = [&](const std::string& descriptor) { return matches(descriptor, name); };
      if (!data.contains(name) && std::ranges::any_of(document_.descriptors(), takes))
        ports_.insert(name);
    }
    events.insert(ports_.begin(), ports_.end());
    for (const ReadOptions::TimedEvent& event : options_.events) events.insert(event.name);
    chart_.events.insert(chart_.events.end(), events.begin(), events.end());
    std::sort(chart_.events.begin() + 1, chart_.events.end(), event_order);
  }

  static void list_data(const Section& element, std::set<std::string>& names) {
    if (element.name == "data") names.emplace(element.text("id"));
    for (const Section& child : element.children) list_data(child, names);
  }

  bool can_be_done(StateId id) const {
    return chart_.states[id].kind == State::Kind::parallel ||
           elements_[id]->child("final") != nullptr;
  }

  void note_usage(const Section& element, StateId state) {
    if (element.name == "data") usage_.data.push_back({&element, state});
    if (element.name == "assign") {
      for (std::string& word : base::words_of(element.text("location")))
        usage_.assigned.insert(std::move(word));
    }
    const Property* code = element.name == "script" ? document_.content_of(element) : nullptr;
    if (code != nullptr)
      note_assignments(syntax::Parser(*code, language).statements(), usage_.in_scripts);
    for (const Property& attribute : element.properties) {
      const bool is_expression = attribute.name == "cond" || attribute.name.ends_with("expr");
      if (!is_expression || syntax::Parser(attribute, language).at_end()) continue;
      note_assignments(syntax::parse_expression(attribute, language), usage_.assigned);
    }
    StateId next = state + 1;
    for (const Section& child : element.children) {
      note_usage(child, is_state(child) ? next : state);
      if (is_state(child)) next = chart_.states[next].end;
    }
  }

  std::optional<Node> setting_of(const std::string& name) const {
    const auto found = std::ranges::find(options_.settings, name, &ReadOptions::Setting::name);
    if (found == options_.settings.end()) return std::nullopt;
    return syntax::parse_expression({"", found->value, {}}, language);
  }

  /// Whether an initial value is a literal, so that the datum holds it from the very start.
  static bool is_literal(const std::optional<Node>& node) {
    return node &&
           (node->kind == Node::Kind::number || node->is_name("true") || node->is_name("false") ||
            (node->kind == Node::Kind::unary && node->text == "-" && is_literal((*node)[0])));
  }

  std::optional<Node> initial_value_of(const Section& element) {
    std::optional<Node> set = setting_of(std::string(element.text("id")));
    if (set && !is_literal(set)) {
      throw base::Error(
          "invalid-parameter",
          fmt::format("{} must be set to a number, true or false", element.text("id")));
    }
    try {
      return set ? set : content_.value_of(element);
    } catch (const ExecutionError&) {
      return std::nullopt;
    }
  }

  /// Data that the chart assigns or computes are outputs, and the others inputs.
  void add_data() {
    const bool is_late = choice_of(document_.root(), "binding", "early", "late");
    std::set<std::string> names;
    std::vector<Usage::Declared> computed;
    for (const Usage::Declared& datum : usage_.data) {
      const std::string name(required(*datum.element, "id").value);
      const std::optional<Node> value = initial_value_of(*datum.element);
      const bool is_preset = is_literal(value) && (!is_late || datum.state == root);
      const bool is_assigned = usage_.assigned.contains(name) || usage_.in_scripts.contains(name);
      if (!names.insert(name).second) {
        throw invalid(fmt::format("the id `{}` is used twice", name), datum.element->span);
      }
      script_.declare(name, is_preset && !is_assigned ? Scope::input : Scope::output, is_preset);
      if (!is_preset || !value || !script_.initialise(name, *value)) computed.push_back(datum);
      if (!is_preset && setting_of(name) && value) late_settings_[datum.element] = *value;
    }
    for (const std::string& name : usage_.in_scripts) {
      if (!script_.is_declared(name) && !name.starts_with('_'))
        script_.declare(name, Scope::output, false);
    }
    require_known_settings(options_, names);
    for (const Usage::Declared& datum : computed)
      bind(*datum.element, is_late ? datum.state : root);
  }

  /// A datum gets its value when its state is first entered.
  void bind(const Section& element, StateId state) {
    const ExprId is_bound = terms_.load(add_hidden(chart_, "is bound", Primitive::boolean));
    Block block = {assignment(is_bound, terms_.boolean(true))};
    if (const auto set = late_settings_.find(&element); set != late_settings_.end()) {
      const Node name = {Node::Kind::name, element.span, std::string(element.text("id"))};
      block.push_back(script_.assignment(name, set->second));
    } else {
      content_.append_element(element, block);
    }
    chart_.states[state].entry.push_back(branch(is_bound, {}, std::move(block)));
  }

  /// For each target, the state that stands for it: itself, or some child of a history's parent.
  std::vector<StateId> add_targets(const Property& list, Transition& transition) const {
    std::vector<StateId> places;
    for (const std::string& name : base::words_of(list.value)) {
      if (const auto history = histories_.find(name); history != histories_.end()) {
        transition.histories.push_back(history->second);
        places.push_back(chart_.histories[history->second].parent + 1);
      } else if (const auto state = states_.find(name); state != states_.end()) {
        transition.targets.push_back(state->second);
        places.push_back(state->second);
      } else {
        std::vector<std::string> known;
        for (const auto& entry : states_) known.push_back(entry.first);
        throw base::with_suggestion(invalid(fmt::format("there is no state `{}`", name), list.span),
                                    name, known);
      }
    }
    require_compatible(transition, list.span);
    return places;
  }

  void require_compatible(const Transition& transition, const base::Span& span) const {
    std::vector<StateId> tops = transition.targets;
    for (const std::uint32_t id : transition.histories) tops.push_back(chart_.histories[id].parent);
    for (std::size_t i = 0; i < tops.size(); ++i) {
      for (std::size_t k = 0; k < i; ++k) {
        const StateId common = chart_.common_ancestor(tops[i], tops[k]);
        if (chart_.states[common].kind == State::Kind::parallel && common != tops[i] &&
            common != tops[k]) {
          continue;
        }
        throw invalid("several targets must lie in different regions of a parallel state", span);
      }
    }
  }

  TransitionId add(Transition transition) {
    chart_.transitions.push_back(std::move(transition));
    return static_cast<TransitionId>(chart_.transitions.size() - 1);
  }

  /// That of `<initial>` or `<history>`, or else one to `fallback`.
  TransitionId add_default(StateId id, const Section* holder, const Property* list) {
    Transition transition = {.span = elements_[id]->span};
    const Section* element = holder == nullptr ? nullptr : holder->child("transition");
    if (element != nullptr) {
      if (holder->children.size() > 1 || element->find("event") != nullptr ||
          element->find("cond") != nullptr) {
        throw invalid(
            fmt::format("<{}> holds one transition, without event or condition", holder->name),
            holder->span);
      }
      list = &required(*element, "target");
      content_.append_block(*element, transition.action);
    }
    const State& state = chart_.states[id];
    if (list != nullptr) {
      for (const StateId place : add_targets(*list, transition)) {
        if (place > id && place < state.end) continue;
        throw invalid("a default must lie within its state", list->span);
      }
    }
    if (transition.targets.empty() && transition.histories.empty()) {
      transition.targets =
          state.kind == State::Kind::parallel ? state.children : std::vector{id + 1};
    }
    return add(std::move(transition));
  }

  void add_history_defaults(StateId id) {
    for (const Section* element : elements_[id]->all("history")) {
      if (chart_.states[id].children.empty()) {
        throw invalid("a history needs states beside it", element->span);
      }
      const TransitionId initial = add_default(id, element, nullptr);
      chart_.histories[histories_.at(std::string(element->text("id")))].initial = initial;
      for (const std::uint32_t other : chart_.transitions[initial].histories) {
        if (chart_.histories[other].parent != id) continue;
        throw syntax::unsupported("a history whose default is a history of the same state",
                                  element->span);
      }
    }
  }

  StateId domain_of(StateId source, const std::vector<StateId>& places, bool is_internal) const {
    const auto holds_all = [&](StateId outer) {
      const State::Kind kind = chart_.states[outer].kind;
      const bool is_parallel_domain =
          options_.parallel_domains && kind == State::Kind::parallel && outer != source;
      return (kind == State::Kind::exclusive || is_parallel_domain) &&
             std::ranges::all_of(places, [&](StateId place) {
               return place != outer && chart_.contains(outer, place);
             });
    };
    if (source == root) return root;
    StateId domain = is_internal && holds_all(source) ? source : chart_.states[source].parent;
    while (domain != root && !holds_all(domain)) domain = chart_.states[domain].parent;
    return domain;
  }

  void add_transition(StateId source, const Section& element) {
    Transition transition = {
        .source = source, .guard = content_.guard(element), .span = element.span};
    transition.is_eventless = descriptors_of(element).empty();
    const bool is_internal = choice_of(element, "type", "external", "internal");
    if (const Property* list = element.find("target")) {
      const std::vector<StateId> places = add_targets(*list, transition);
      if (!places.empty()) transition.scope = domain_of(source, places, is_internal);
    }
    content_.append_block(element, transition.action);
    chart_.states[source].outer.push_back(add(std::move(transition)));
  }

  void add_behaviour(StateId id) {
    const Section& element = *elements_[id];
    State& state = chart_.states[id];
    if (id != root && can_be_done(id))
      state.done = content_.event_named("done.state." + state.name);
    add_history_defaults(id);
    if (state.kind == State::Kind::exclusive && !state.children.empty()) {
      state.initial = {add_default(id, element.child("initial"), element.find("initial"))};
    } else if (element.child("initial") != nullptr || element.find("initial") != nullptr) {
      throw invalid("only a state that holds states can have an initial one", element.span);
    }
    for (const Section& child : element.children) {
      if (child.name == "onentry") content_.append_block(child, state.entry);
      if (child.name == "onexit") content_.append_block(child, state.exit);
      if (child.name == "transition") add_transition(id, child);
    }
  }

  Statement wake(EventId event) const {
    return {.kind = Statement::Kind::wake, .subject = root, .event = event};
  }

  /// A port sends its event when it becomes true.
  void add_step() {
    if (options_.period) chart_.step.push_back(at_ticks(chart_, {*options_.period}, {}));
    chart_.step.push_back(wake(no_event));
    std::vector<ReadOptions::TimedEvent> timed = options_.events;
    std::ranges::stable_sort(timed, {}, &ReadOptions::TimedEvent::time);
    for (const ReadOptions::TimedEvent& event : timed) {
      chart_.step.push_back(
          at_ticks(chart_, {0, event.time}, {wake(content_.event_named(event.name))}));
    }
    for (const std::string& event : ports_) {
      const std::string name = script_.is_declared(event) ? "event." + event : event;
      const ExprId level =
          terms_.load(add_variable(chart_, {name, Primitive::boolean, Scope::input}));
      const ExprId before = terms_.load(add_hidden(chart_, name + " before", Primitive::boolean));
      const ExprId rises = terms_.both(level, terms_.apply(ir::Op::logical_not, before));
      chart_.step.push_back(branch(rises, {wake(content_.event_named(event))}));
      chart_.step.push_back(assignment(before, level));
    }
  }

  Document& document_;
  const ReadOptions& options_;
  Chart chart_;
  Terms terms_{chart_};
  std::map<std::string, StateId> states_;
  std::map<std::string, std::uint32_t> histories_;
  Script script_;
  Content content_{chart_, document_, script_};
  std::vector<const Section*> elements_;
  Usage usage_;
  std::map<const Section*, Node> late_settings_;
  std::set<std::string> ports_;
};

void warn_of_unheard_events(const Document& document, const ReadOptions& options) {
  const std::set<std::string>& descriptors = document.descriptors();
  std::set<std::string> seen;
  for (const ReadOptions::TimedEvent& event : options.events) {
    const auto takes = [&](const std::string& descriptor) {
      return matches(descriptor, event.name);
    };
    if (!seen.insert(event.name).second || std::ranges::any_of(descriptors, takes)) continue;
    const base::Error unheard = base::with_suggestion(
        {"unknown-event", "no transition waits for the event " + event.name, event.place},
        event.name, {descriptors.begin(), descriptors.end()});
    base::Diagnostic warning = unheard.diagnostic();
    warning.severity = base::Severity::warning;
    options.warn(warning);
  }
}

}  // namespace
}  // namespace scxml

Chart read_scxml(const std::string& path, const ReadOptions& options) {
  const auto document = std::make_shared<scxml::Document>(path);
  scxml::Knowledge knowledge;
  for (;;) {
    knowledge.has_grown = false;
    scxml::Reader reader(*document, knowledge, options);
    Chart chart = reader.read();
    if (knowledge.has_grown) continue;
    for (const base::Diagnostic& warning : reader.warnings()) {
      if (options.warn) options.warn(warning);
    }
    if (options.warn) scxml::warn_of_unheard_events(*document, options);
    std::string& name = chart.states[scxml::root].name;
    if (name.empty()) name = std::filesystem::path(path).stem();
    chart.name = name;
    chart.sources = document;
    add_outputs(chart, options.outputs);
    return chart;
  }
}

}  // namespace looprig::chart
